/* The ocean model against linear theory and the invariants of its equations. */
#include <complex.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "base/memory.h"
#include "qg/model.h"

enum { NX = 48, NY = 32, CELLS = NX * NY };

static const sv_qg_physics OCEAN = {
    NX, NY, 1e4, 2400, 3e4, 0.25, 0.1, 1.5e-11, 1 / (12 * 86400.0), .filtered = true};

static double coupling(const sv_qg_physics *p, int layer)
{
    return (layer ? p->depth_ratio : 1) / ((1 + p->depth_ratio) * p->radius * p->radius);
}

/* exp(i(kx + ly)) at a cell, with m and n waves across the domain. */
static double complex wave(int m, int n, int cell)
{
    int row = cell / NX;
    return cexp(2 * M_PI * I * ((double)m * (cell % NX) / NX + (double)n * row / NY));
}

static double complex amplitude(const double *field, int m, int n)
{
    double complex sum = 0;
    for (int cell = 0; cell < CELLS; cell++)
        sum += field[cell] * conj(wave(m, n, cell));
    return sum / CELLS;
}

/* The phase speed c of the faster-growing normal mode, and its ψ₂ / ψ₁, from the dispersion relation
 * ((U − c)(K² + F₁) − Q₁)(−c(K² + F₂) − Q₂ − irK²/k) + (U − c) c F₁F₂ = 0. */
static double complex normal_mode(const sv_qg_physics *p, double k, double l, double complex *ratio)
{
    double f1 = coupling(p, 0), f2 = coupling(p, 1), u = p->shear, square = k * k + l * l;
    double top = u * (square + f1) - (p->beta + f1 * u);
    double complex bottom = p->beta - f2 * u + I * p->drag * square / k;
    double complex a = (square + f1) * (square + f2) - f1 * f2, c = -top * bottom;
    double complex b = (square + f1) * bottom - top * (square + f2) + u * f1 * f2;
    double complex root = csqrt(b * b - 4 * a * c), speed = (-b + (cimag(root) > 0 ? root : -root)) / (2 * a);
    *ratio = (top - speed * (square + f1)) / ((u - speed) * f1);
    return speed;
}

/* Runs one mode for 20 days, and returns its growth over that time. */
static double check_mode(const sv_qg_physics *p, int m, int n)
{
    sv_error error;
    double psi[SV_QG_LAYERS][CELLS], k = 2 * M_PI * m / (NX * p->cell), l = 2 * M_PI * n / (NY * p->cell);
    double complex ratio, speed = normal_mode(p, k, l, &ratio);
    for (int cell = 0; cell < CELLS; cell++) {
        psi[0][cell] = 2 * creal(wave(m, n, cell));
        psi[1][cell] = 2 * creal(ratio * wave(m, n, cell));
    }
    sv_qg *model = sv_qg_new(p, &error);
    assert_non_null(model);
    sv_qg_set(model, (double *)psi);
    sv_qg_advance(model, 720, NULL);
    sv_qg_get(model, 0, psi[0]);
    sv_qg_free(model);
    double complex expected = cexp(-I * k * speed * 720 * p->time_step);
    assert_true(cabs(amplitude(psi[0], m, n) / expected - 1) < 1e-4);
    return cabs(expected);
}

static void waves_grow_and_travel_as_in_linear_theory(void **state)
{
    (void)state;
    sv_qg_physics p = OCEAN;
    assert_true(check_mode(&p, 2, 0) > 1.2);
    assert_true(check_mode(&p, 1, 1) > 1.05);
    check_mode(&p, 5, -3);
    p.drag = 0;
    assert_true(check_mode(&p, 2, 0) > 1.2);
    p.shear = 0.9 * p.beta / coupling(&p, 1); /* below Phillips' critical shear */
    assert_float_equal(check_mode(&p, 2, 0), 1, 1e-6);
}

typedef struct {
    double energy, enstrophy[SV_QG_LAYERS];
    double complex probe; /* one wave of ψ₁ */
} invariants;

static invariants measure(sv_qg *model, const sv_qg_physics *p)
{
    double psi[SV_QG_LAYERS][CELLS];
    sv_qg_get(model, 0, psi[0]);
    sv_qg_get(model, 1, psi[1]);
    invariants sums = {.probe = amplitude(psi[0], 1, 1)};
    for (int m = 0; m < NX / 2; m++)
        for (int n = m ? 1 - NY / 2 : 1; n < NY / 2; n++) {
            double square = pow(2 * M_PI / p->cell, 2) * (pow((double)m / NX, 2) + pow((double)n / NY, 2));
            double complex both[] = {amplitude(psi[0], m, n), amplitude(psi[1], m, n)};
            for (int i = 0; i < SV_QG_LAYERS; i++) {
                double complex q = coupling(p, i) * (both[1 - i] - both[i]) - square * both[i];
                sums.energy -= creal(conj(both[i]) * q) / coupling(p, i); /* a layer's depth goes as 1 / F */
                sums.enstrophy[i] += creal(conj(q) * q);
            }
        }
    return sums;
}

static sv_qg *with_eddies(const sv_qg_physics *p)
{
    sv_error error;
    double psi[SV_QG_LAYERS][CELLS];
    for (int cell = 0; cell < CELLS; cell++) {
        psi[0][cell] = 5e3 * creal(wave(1, 0, cell) + I * wave(2, 1, cell) + wave(1, 1, cell) / 2);
        psi[1][cell] = 3e3 * creal(wave(0, 1, cell) + wave(2, -1, cell));
    }
    sv_qg *model = sv_qg_new(p, &error);
    assert_non_null(model);
    sv_qg_set(model, (double *)psi);
    return model;
}

static void free_flow_keeps_its_energy_and_enstrophies(void **state)
{
    (void)state;
    sv_qg_physics p = {NX, NY, 1e4, 300, 3e4, 0.25, .filtered = false};
    sv_qg *model = with_eddies(&p);
    invariants before = measure(model, &p);
    sv_qg_advance(model, 1200, NULL);
    invariants after = measure(model, &p);
    sv_qg_free(model);
    assert_true(cabs(after.probe / before.probe - 1) > 0.2); /* the flow did change */
    assert_float_equal(after.energy / before.energy, 1, 1e-4);
    for (int i = 0; i < SV_QG_LAYERS; i++)
        assert_float_equal(after.enstrophy[i] / before.enstrophy[i], 1, 1e-4);
}

/* For ψ₁ = ψ₂ = A(cos kx + cos ly), ∂ψ/∂t = A² kl (k² − l²) / (k² + l²) sin kx sin ly at first. */
static void the_jacobian_has_the_right_sign_and_size(void **state)
{
    (void)state;
    sv_error error;
    sv_qg_physics p = {NX, NY, 1e4, 300, 3e4, 0.25, .filtered = false};
    double psi[SV_QG_LAYERS][CELLS], k = 2 * M_PI * 3 / (NX * p.cell), l = 2 * M_PI / (NY * p.cell), a = 5e3;
    for (int cell = 0; cell < CELLS; cell++)
        psi[0][cell] = psi[1][cell] = a * creal(wave(3, 0, cell) + wave(0, 1, cell));
    sv_qg *model = sv_qg_new(&p, &error);
    assert_non_null(model);
    sv_qg_set(model, (double *)psi);
    sv_qg_advance(model, 1, NULL);
    sv_qg_get(model, 0, psi[0]);
    sv_qg_free(model);
    double change = p.time_step * a * a * k * l * (k * k - l * l) / (k * k + l * l);
    assert_true(cabs(amplitude(psi[0], 3, -1) / (change / 4) - 1) < 1e-3);
}

/* With no β, q₁ + F₁Uy is conserved as the tracer c + y is. So
 * q₁ − F₁U c keeps the values that it had, which the flow stirs about: its mean square stays. */
static void the_tracer_is_carried_as_potential_vorticity_is(void **state)
{
    (void)state;
    sv_qg_physics p = {NX, NY, 1e4, 300, 3e4, 0.25, 0.3, .tracer_rate = 1e-20};
    double psi[SV_QG_LAYERS][CELLS], c[CELLS], squares[2] = {0}, stirred = 0;
    sv_qg *model = with_eddies(&p);
    for (int when = 0; when < 2; when++) {
        sv_qg_advance(model, 1200L * when, NULL);
        sv_qg_get(model, 0, psi[0]);
        sv_qg_get(model, 1, psi[1]);
        sv_qg_get_tracer(model, c);
        for (int m = 1 - NX / 2; m < NX / 2; m++)
            for (int n = 1 - NY / 2; n < NY / 2; n++) {
                double k2 = pow(2 * M_PI / p.cell, 2) * (pow((double)m / NX, 2) + pow((double)n / NY, 2));
                double complex top = amplitude(psi[0], m, n),
                               tracer = coupling(&p, 0) * p.shear * amplitude(c, m, n);
                squares[when] +=
                    pow(cabs(coupling(&p, 0) * (amplitude(psi[1], m, n) - top) - k2 * top - tracer), 2);
                stirred += pow(cabs(tracer), 2);
            }
    }
    sv_qg_free(model);
    assert_true(stirred > 0.1 * squares[0]);
    assert_float_equal(squares[1] / squares[0], 1, 1e-3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(waves_grow_and_travel_as_in_linear_theory),
        cmocka_unit_test(free_flow_keeps_its_energy_and_enstrophies),
        cmocka_unit_test(the_jacobian_has_the_right_sign_and_size),
        cmocka_unit_test(the_tracer_is_carried_as_potential_vorticity_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
