/* The cost of qg: its gradient against finite differences, and its residual against closed forms. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/random.h"
#include "methods/qg/dynamics.h"
#include "methods/qg/method.h"
#include "methods/qg/problem.h"
#include "optim/large_lbfgs.h"

enum { NX = 21, NY = 18, STEPS = 6, CELLS = NX * NY, OBSERVATIONS = 60 };
static const double CELL = 15;

typedef struct {
    double widths[NY], latitudes[NY];
    unsigned char sea[CELLS];
    float mean[CELLS], variance[CELLS];
    sv_observation observations[OBSERVATIONS], slopes[OBSERVATIONS];
    sv_block block;
    sv_qg_problem problem;
    sv_real *v, *gradient, *direction;
} scene;

/* A rough one has an island, rows of different widths and a varying variance. */
static void set_up(scene *s, bool rough)
{
    sv_random random = {1, 0};
    sv_error error;
    memset(s, 0, sizeof *s);
    for (int cell = 0; cell < CELLS; cell++) {
        int x = cell % NX, y = cell / NX;
        s->widths[y] = rough ? CELL + 0.1 * (9 - y) : CELL;
        s->latitudes[y] = rough ? 37 + 0.13 * y : 38;
        s->sea[cell] = !rough || hypot(x - 7, y - 9) > 2;
        s->variance[cell] = rough ? 0.02F + 0.002F * (float)y : 0.04F;
        s->mean[cell] = rough ? 0.003F * (float)y : 0;
    }
    for (int i = 0; i < OBSERVATIONS; i++)
        s->observations[i] = (sv_observation){(float)(NX * sv_random_next(&random) - 0.5),
                                              (float)(NY * sv_random_next(&random) - 0.5),
                                              (float)(STEPS * sv_random_next(&random) - 0.5),
                                              (float)(0.2 * sv_random_normal(2, (uint64_t)i)),
                                              0.02F,
                                              .source = i % 2,
                                              .pass = i % 7 - 1};
    for (int i = 0; i < OBSERVATIONS; i++) {
        s->slopes[i] = s->observations[(i + 1) % OBSERVATIONS];
        s->slopes[i].kind = i % 2 ? SV_EAST_SLOPE : SV_NORTH_SLOPE;
        s->slopes[i].value /= 50;
        s->slopes[i].sd /= 50;
    }
    s->block = (sv_block){NX,
                          NY,
                          STEPS,
                          CELL,
                          CELL,
                          1,
                          s->widths,
                          s->latitudes,
                          s->sea,
                          1,
                          s->mean,
                          s->variance,
                          .count = OBSERVATIONS,
                          s->observations,
                          OBSERVATIONS,
                          s->slopes,
                          .grid_nx = NX};
    assert_int_equal(sv_qg_problem_init(&s->problem, sv_qg_defaults.values, &s->block, &error), 0);
    sv_real **vectors[] = {&s->v, &s->gradient, &s->direction};
    for (int k = 0; k < SV_COUNT(vectors); k++) {
        *vectors[k] = SV_NEW(&s->problem.pool, sv_real, s->problem.count);
        sv_random_normals(10 + (uint64_t)k, s->problem.count, 1, *vectors[k]);
    }
}

static double cost_at(scene *s, size_t first, size_t end, double step)
{
    sv_vectors_best()->add(end - first, step, s->direction + first, s->v + first);
    double cost = sv_qg_cost(&s->problem, s->v, s->gradient);
    sv_vectors_best()->add(end - first, -step, s->direction + first, s->v + first);
    return cost;
}

/* Each field and the offsets apart, so that a large term hides no small one. */
static void check_gradient(scene *s)
{
    const sv_qg_problem *p = &s->problem;
    for (int part = 0; part <= SV_QG_FIELDS; part++) {
        size_t first = p->first[part], end = part < SV_QG_FIELDS ? p->first[part + 1] : p->count;
        double step = 1e-4,
               difference = (cost_at(s, first, end, step) - cost_at(s, first, end, -step)) / (2 * step);
        cost_at(s, first, end, 0);
        double slope = sv_vectors_best()->dot(end - first, s->gradient + first, s->direction + first);
        assert_true(end > first && fabs(difference - slope) < 1e-6 * fabs(slope));
    }
}

static void gradient_matches_differences(void **state)
{
    scene s;
    sv_error error;
    (void)state;
    set_up(&s, true);
    check_gradient(&s);
    s.problem.form = SV_QG_NONLINEAR;
    check_gradient(&s);
    assert_int_equal(sv_qg_follow_flow(&s.problem, &error), 0);
    check_gradient(&s);
    s.problem.form = SV_QG_LINEARISED;
    sv_random_normals(3, s.problem.count, 1, s.problem.prior_noise);
    sv_random_normals(4, s.problem.residual.count, 1, s.problem.residual_noise);
    check_gradient(&s);
    sv_pool_free(&s.problem.pool);
}

static void linearised_residual_is_the_derivative(void **state)
{
    scene s;
    (void)state;
    set_up(&s, true);
    sv_qg_problem *p = &s.problem;
    size_t count = p->residual.count;
    sv_real *difference = SV_NEW(&p->pool, sv_real, count);
    /* The residual is quadratic, so a centred difference is exact. */
    p->form = SV_QG_NONLINEAR;
    for (int step = -1; step <= 1; step += 2) {
        cost_at(&s, 0, p->count, step);
        sv_vectors_best()->add(count, step / 2.0, p->r, difference);
    }
    cost_at(&s, 0, p->count, 0);
    p->form = SV_QG_LINEARISED;
    sv_qg_cost(p, s.direction, s.gradient);
    sv_vectors_best()->add(count, -1, p->r, difference);
    assert_true(sv_vectors_best()->dot(count, difference, difference) <
                1e-20 * sv_vectors_best()->dot(count, p->r, p->r));
    sv_pool_free(&p->pool);
}

/* The sum of ρ² for a plane wave whose frequency is `factor` times a Rossby wave's. The mean slopes, and its
 * current advects the wave's relative vorticity; the deep flow advects all of it. */
static double wave_residual(scene *s, double factor)
{
    const sv_qg_problem *p = &s->problem;
    const sv_qg_mesh *mesh = &p->mesh;
    const double day = 86400, f = 2 * 7.2921e-5 * sin(38 * M_PI / 180) * day, g = 9.81e-6 * day * day;
    const double beta = f / tan(38 * M_PI / 180) / 6371, current = 8, deep_current = -5;
    const double k = 2 * M_PI / 700, l = 2 * M_PI / 900, k2 = k * k + l * l;
    const double omega = factor * (k * (current * k2 - beta) / (k2 + pow(p->radius, -2)) + k * deep_current);
    sv_real *x = p->eddies, *mean = p->mean, *rho = p->plane;
    for (size_t cell = 0; cell < mesh->cells; cell++) {
        size_t row = cell / mesh->nx;
        double east = (double)(cell % mesh->nx) * mesh->axes[SV_EAST].spacing;
        double north = (double)row * mesh->axes[SV_NORTH].spacing;
        for (int t = 0; t < 2; t++)
            x[t * mesh->cells + cell] = 0.1 * cos(k * east + l * north - omega * t);
        mean[cell] = -f / g * current * north;
        rho[cell] = -f / g * deep_current * north;
    }
    mesh->kernels->residual(&p->stencil, x, mean, (sv_qg_flow){p->psi, p->q}, false, rho);
    double sum = 0;
    for (int y = 2; y < mesh->ny - 2; y++)
        for (int i = 2; i < mesh->nx - 2; i++)
            sum += pow(rho[y * mesh->nx + i], 2);
    return sum;
}

static void a_rossby_wave_in_a_current_has_no_residual(void **state)
{
    scene s;
    (void)state;
    set_up(&s, false);
    assert_true(wave_residual(&s, 1) < 1e-3 * wave_residual(&s, 0));
    assert_true(wave_residual(&s, 1) < 0.1 * fmin(wave_residual(&s, 0.9), wave_residual(&s, 1.1)));
    sv_pool_free(&s.problem.pool);
}

static void a_slope_sees_the_derivative(void **state)
{
    scene s;
    (void)state;
    set_up(&s, false);
    const sv_qg_mesh *mesh = &s.problem.mesh;
    const sv_qg_axis *east = &mesh->axes[SV_EAST], *north = &mesh->axes[SV_NORTH];
    for (size_t i = 0; i < mesh->size; i++) {
        size_t row = i % mesh->cells / mesh->nx;
        double x = east->first + (double)(i % mesh->nx) * east->stride,
               y = north->first + (double)row * north->stride;
        s.problem.field[i] = x * x * y - y * y * y;
    }
    for (const sv_observation *o = s.slopes; o < s.slopes + OBSERVATIONS; o++) {
        const sv_qg_point point = sv_qg_observe(mesh, o);
        double x = o->x, y = o->y, expected = o->kind == SV_EAST_SLOPE ? 2 * x * y : x * x - 3 * y * y;
        assert_true(fabs(sv_qg_gather(mesh, &point, s.problem.field) - expected / CELL) < 1e-9);
    }
    sv_pool_free(&s.problem.pool);
}

static void the_balance_fades_at_the_equator(void **state)
{
    (void)state;
    assert_true(sv_qg_geostrophy(0) == 0 && sv_qg_geostrophy(-20) == -sv_qg_geostrophy(20));
    assert_true(sv_qg_geostrophy(1) < 0.1 * sv_qg_geostrophy(10));
}

static void white_noise_has_unit_variance(void **state)
{
    scene s;
    sv_error error;
    (void)state;
    set_up(&s, true);
    for (int which = 0; which < SV_QG_FIELDS; which++) {
        const sv_qg_modes *modes = &s.problem.fields[which];
        double squares = 0, count = 0;
        for (uint64_t key = 0; count < 2e4; key++) {
            assert_int_equal(sv_qg_white(modes, key, s.v, &error), 0);
            squares += sv_vectors_best()->dot(modes->count, s.v, s.v);
            count += (double)modes->count;
        }
        assert_true(fabs(squares / count - 1) < 0.06);
    }
    sv_pool_free(&s.problem.pool);
}

static double rosenbrock(void *context, const sv_real *v, sv_real *gradient)
{
    double bend = v[1] - v[0] * v[0];
    (void)context;
    gradient[0] = -400 * v[0] * bend - 2 * (1 - v[0]);
    gradient[1] = 200 * bend;
    return 100 * bend * bend + pow(1 - v[0], 2);
}

static void the_minimiser_follows_a_bent_valley(void **state)
{
    sv_real v[] = {-1.2, 1};
    sv_error error;
    (void)state;
    const sv_large_lbfgs search = {2, rosenbrock, NULL, (sv_real[]){1, 1}, .iterations = 1000};
    assert_true(sv_large_lbfgs_minimise(&search, v, &error) > 0);
    assert_true(hypot(v[0] - 1, v[1] - 1) < 1e-6);
}

/* 1 + ½ Σ (1 + 9 (i mod 3)²) (v − 1)² has three curvatures. */
static double three_curvatures(void *context, const sv_real *v, sv_real *gradient)
{
    double value = 1;
    (void)context;
    for (int i = 0; i < 30; i++) {
        gradient[i] = (1 + 9 * pow(i % 3, 2)) * (v[i] - 1);
        value += gradient[i] * (v[i] - 1) / 2;
    }
    return value;
}

static void a_quadratic_takes_a_step_for_each_curvature_and_a_tolerance_ends_a_descent(void **state)
{
    sv_real v[30] = {0}, metric[30];
    sv_error error;
    (void)state;
    for (int i = 0; i < 30; i++)
        metric[i] = 1;
    sv_large_lbfgs search = {30, three_curvatures, NULL, metric, 3, .quadratic = true};
    assert_int_equal(sv_large_lbfgs_minimise(&search, v, &error), 3);
    for (int i = 0; i < 30; i++)
        assert_true(fabs(v[i] - 1) < 1e-9);
    search = (sv_large_lbfgs){2, rosenbrock, NULL, metric, 1000, .tolerance = 0.5};
    memcpy(v, (sv_real[]){-1.2, 1}, 2 * sizeof *v);
    assert_int_equal(sv_large_lbfgs_minimise(&search, v, &error), 10);
}

/* One slow cosine of each field, on both meshes. */
static void a_coarse_problem_holds_the_same_fields(void **state)
{
    scene s;
    sv_error error;
    sv_qg_problem coarse = {0};
    (void)state;
    set_up(&s, false);
    const sv_qg_problem *fine = &s.problem;
    assert_int_equal(sv_qg_problem_coarsen(&coarse, fine, sv_qg_defaults.values, &error), 0);
    assert_true(coarse.mesh.size < fine->mesh.size);
    sv_real *v = SV_NEW(&coarse.pool, sv_real, coarse.count);
    memset(s.v, 0, fine->count * sizeof *s.v);
    for (int which = SV_QG_EDDY_FIELD; which <= SV_QG_LARGE_FIELD; which++) {
        const int *counts = fine->fields[which].counts;
        s.v[fine->first[which] + (size_t)(counts[SV_NORTH] + 2) * counts[SV_EAST] + 1] = 1;
    }
    sv_qg_problem_transfer(fine, s.v, &coarse, v);
    sv_qg_height(fine, s.v);
    sv_qg_height(&coarse, v);
    double misses = 0, squares = 0;
    for (const sv_observation *o = s.observations; o < s.observations + OBSERVATIONS; o++) {
        const sv_qg_point here = sv_qg_observe(&fine->mesh, o), there = sv_qg_observe(&coarse.mesh, o);
        const double value = sv_qg_gather(&fine->mesh, &here, fine->field);
        misses += pow(sv_qg_gather(&coarse.mesh, &there, coarse.field) - value, 2);
        squares += value * value;
    }
    assert_true(misses < 1e-3 * squares);
    sv_pool_free(&coarse.pool);
    sv_pool_free(&s.problem.pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gradient_matches_differences),
        cmocka_unit_test(linearised_residual_is_the_derivative),
        cmocka_unit_test(a_rossby_wave_in_a_current_has_no_residual),
        cmocka_unit_test(a_slope_sees_the_derivative),
        cmocka_unit_test(the_balance_fades_at_the_equator),
        cmocka_unit_test(white_noise_has_unit_variance),
        cmocka_unit_test(the_minimiser_follows_a_bent_valley),
        cmocka_unit_test(a_quadratic_takes_a_step_for_each_curvature_and_a_tolerance_ends_a_descent),
        cmocka_unit_test(a_coarse_problem_holds_the_same_fields),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
