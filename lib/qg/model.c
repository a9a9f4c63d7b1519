/* A field holds the top layer as its real part and the bottom one as its imaginary part, so that one
 * transform serves both. Lengths are counted in cells and times in steps, which keeps values well within
 * float32. */
#include "qg/model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "qg/fourier.h"

enum { ORDER = 3 };
static const float ADAMS_BASHFORTH[ORDER][ORDER] = {
    {1}, {3.0F / 2, -1.0F / 2}, {23.0F / 12, -16.0F / 12, 5.0F / 12}};

/* The arrays that each step transforms. U and V come back as the fluxes (U + u) q and v q, and C_EAST and C
 * as those of the tracer. */
enum { U, V, Q, C, C_EAST, WORK };

/* A transform of fewer values is over before another core has fetched them. */
enum { LEAST_SHARED = 1 << 15 };

struct sv_qg {
    sv_pool pool;
    sv_fourier fourier;
    int nx, ny;
    long stride, length, step;
    double psi_unit, cell, time_step, radius;
    float coupling[SV_QG_LAYERS], gradient[SV_QG_LAYERS]; /* F, and the mean ∂q/∂y */
    float flow, drag;                                     /* U and r */
    float *k, *l;                                         /* [nx] and [ny] */
    float *filter, *inverse;           /* [ny][stride]; inverse = −1 / (K²(K² + F₁ + F₂)) */
    sv_complex *q, *tendencies[ORDER]; /* spectra; the tendencies are a ring */
    sv_complex *work[WORK], *scratch[WORK];
    sv_complex *mirror, *psi; /* [nx] */
    sv_complex *zonal;        /* [ny]: what the column k = 0 of q relaxes to */
    float relaxation;
    sv_complex *c, *c_tendencies[ORDER]; /* as q, in the real part; NULL without a tracer */
    float tracer_rate;
};

static void fill_wavenumbers(float *wavenumbers, int count)
{
    for (int i = 0; i < count; i++)
        wavenumbers[i] = (float)(2 * M_PI * (2 * i > count ? i - count : i) / count);
}

/* Cut to zero before it would make subnormal numbers. */
static double filter_at(double wavenumber)
{
    double value = exp(-23.6 * pow(fmax(wavenumber - 0.65 * M_PI, 0), 4));
    return value > 1e-8 ? value : 0;
}

static void tabulate(sv_qg *m, bool filtered)
{
    fill_wavenumbers(m->k, m->nx);
    fill_wavenumbers(m->l, m->ny);
    for (int y = 0; y < m->ny; y++)
        for (int x = 0; x < m->nx; x++) {
            double square = m->k[x] * m->k[x] + m->l[y] * m->l[y];
            if (square == 0 || 2 * x == m->nx || 2 * y == m->ny)
                continue;
            m->filter[y * m->stride + x] = (float)(filtered ? filter_at(sqrt(square)) : 1);
            m->inverse[y * m->stride + x] = (float)(-1 / square / (square + m->coupling[0] + m->coupling[1]));
        }
}

static int prepare(sv_qg *m, const sv_qg_physics *p, sv_error *error)
{
    double radius = p->radius / p->cell, top = 1 / ((1 + p->depth_ratio) * radius * radius);
    double flow = p->shear * p->time_step / p->cell, beta = p->beta * p->time_step * p->cell;
    *m = (sv_qg){.nx = p->nx,
                 .ny = p->ny,
                 .psi_unit = p->cell * p->cell / p->time_step,
                 .cell = p->cell,
                 .time_step = p->time_step,
                 .tracer_rate = (float)(p->tracer_rate * p->time_step),
                 .radius = radius,
                 .coupling = {(float)top, (float)(p->depth_ratio * top)},
                 .gradient = {(float)(beta + top * flow), (float)(beta - p->depth_ratio * top * flow)},
                 .flow = (float)flow,
                 .drag = (float)(p->drag * p->time_step)};
    if (sv_memory_check(150.0 * p->nx * p->ny, "the ocean", "lower --size", error) ||
        sv_fourier_init(&m->fourier, p->nx, p->ny, error))
        return -1;
    m->stride = m->fourier.stride;
    m->length = m->stride * m->ny;
    m->k = SV_NEW(&m->pool, float, m->nx);
    m->l = SV_NEW(&m->pool, float, m->ny);
    m->filter = SV_NEW(&m->pool, float, m->length);
    m->inverse = SV_NEW(&m->pool, float, m->length);
    m->mirror = SV_NEW(&m->pool, sv_complex, m->nx);
    m->psi = SV_NEW(&m->pool, sv_complex, m->nx);
    m->zonal = SV_NEW(&m->pool, sv_complex, m->ny);
    m->q = sv_fourier_array(&m->fourier, &m->pool);
    for (int i = 0; i < ORDER; i++)
        m->tendencies[i] = sv_fourier_array(&m->fourier, &m->pool);
    if (p->tracer_rate > 0)
        m->c = sv_fourier_array(&m->fourier, &m->pool);
    for (int i = 0; m->c && i < ORDER; i++)
        m->c_tendencies[i] = sv_fourier_array(&m->fourier, &m->pool);
    for (int i = 0; i < WORK; i++) {
        m->work[i] = sv_fourier_array(&m->fourier, &m->pool);
        m->scratch[i] = sv_fourier_array(&m->fourier, &m->pool);
    }
    if (m->pool.failed)
        return sv_fail_memory(error);
    tabulate(m, p->filtered);
    return 0;
}

sv_qg *sv_qg_new(const sv_qg_physics *physics, sv_error *error)
{
    sv_qg *model = malloc(sizeof *model);
    if (!model)
        (void)sv_fail_memory(error);
    else if (prepare(model, physics, error) == 0)
        return model;
    sv_qg_free(model);
    return NULL;
}

void sv_qg_free(sv_qg *m)
{
    if (!m)
        return;
    sv_fourier_free(&m->fourier);
    sv_pool_free(&m->pool);
    free(m);
}

static void to_field(void *context, long array, int worker)
{
    (void)worker;
    const sv_qg *m = context;
    sv_complex *spectra[] = {[U] = m->work[U], [V] = m->work[V], [Q] = m->q, [C] = m->c};
    sv_fourier_run(&m->fourier, SV_TO_FIELD, spectra[array], m->scratch[array], m->work[array]);
}

static void to_spectrum(void *context, long array, int worker)
{
    (void)worker;
    const sv_qg *m = context;
    sv_fourier_run(&m->fourier, SV_TO_SPECTRUM, m->work[array], m->scratch[array], m->work[array]);
}

/* Takes q from the spectra of ψ in work[U] and of (F₁(ψ₂ − ψ₁), F₂(ψ₁ − ψ₂)) in work[V], times `scale`. */
static void restart(sv_qg *m, double scale)
{
    m->step = 0;
    for (int y = 0; y < m->ny; y++)
        for (long x = 0, i = y * m->stride; x < m->nx; x++, i++) {
            float square = m->k[x] * m->k[x] + m->l[y] * m->l[y], factor = (float)scale * m->filter[i];
            m->q[i] = (sv_complex){factor * (m->work[V][i].re - square * m->work[U][i].re),
                                   factor * (m->work[V][i].im - square * m->work[U][i].im)};
        }
    for (int i = 0; i < ORDER; i++)
        memset(m->tendencies[i], 0, (size_t)m->length * sizeof(sv_complex));
}

static void set_cell(sv_qg *m, long cell, float top, float bottom)
{
    long i = cell / m->nx * m->stride + cell % m->nx;
    m->work[U][i] = (sv_complex){top, bottom};
    m->work[V][i] = (sv_complex){m->coupling[0] * (bottom - top), m->coupling[1] * (top - bottom)};
}

void sv_qg_set(sv_qg *m, const double *psi)
{
    long cells = (long)m->nx * m->ny;
    for (long cell = 0; cell < cells; cell++)
        set_cell(m, cell, (float)psi[cell], (float)psi[cells + cell]);
    sv_team_run(NULL, 2, to_spectrum, m);
    restart(m, 1 / (m->psi_unit * (double)cells));
}

void sv_qg_stir(sv_qg *m, uint64_t seed, double amplitude)
{
    uint64_t key = sv_random_key(seed, "qg-start", 0, 0);
    for (long cell = 0; cell < (long)m->nx * m->ny; cell++)
        set_cell(m, cell, (float)sv_random_normal(key, (uint64_t)cell), 0);
    sv_team_run(NULL, 2, to_spectrum, m);
    double squares = 0;
    for (int y = 0; y < m->ny; y++)
        for (long x = 0, i = y * m->stride; x < m->nx; x++, i++) {
            float size = 2 * (float)m->radius * hypotf(m->k[x], m->l[y]); /* about 1 at the peak */
            float shape = size * size / (1 + powf(size, 6));
            for (int array = U; array <= V; array++)
                m->work[array][i] = (sv_complex){shape * m->work[array][i].re, shape * m->work[array][i].im};
            squares += pow(m->work[U][i].re, 2) + pow(m->work[U][i].im, 2);
        }
    restart(m, amplitude / (m->psi_unit * sqrt(squares)));
}

void sv_qg_maintain(sv_qg *m, const double *psi, double rate)
{
    long cells = (long)m->nx * m->ny;
    for (long cell = 0; cell < cells; cell++)
        set_cell(m, cell, (float)(psi[cell / m->nx] / (m->psi_unit * (double)cells)), 0);
    sv_team_run(NULL, 2, to_spectrum, m);
    for (int y = 0; y < m->ny; y++) {
        long i = y * m->stride;
        float square = m->l[y] * m->l[y];
        m->zonal[y] = (sv_complex){m->filter[i] * (m->work[V][i].re - square * m->work[U][i].re),
                                   m->filter[i] * (m->work[V][i].im - square * m->work[U][i].im)};
        m->q[i] = (sv_complex){m->q[i].re + m->zonal[y].re, m->q[i].im + m->zonal[y].im};
    }
    m->relaxation = (float)(rate * m->time_step);
}

/* Row y of the spectrum of ψ, into m->psi, and of the tendency −(∂q/∂y) ∂xψ − r∇²ψ. The spectrum Z of a field
 * holds those of its layers as (Z(k) + Z*(−k)) / 2 and (Z(k) − Z*(−k)) / 2i. */
static void invert_row(const sv_qg *m, int y, sv_complex *restrict tendency)
{
    const sv_complex *q = m->q + y * m->stride, *opposite = m->q + (m->ny - y) % m->ny * m->stride;
    sv_complex *restrict mirror = m->mirror, *restrict psi = m->psi;
    const float *k = m->k, *inverse = m->inverse + y * m->stride;
    float l = m->l[y], f1 = m->coupling[0], f2 = m->coupling[1];
    float g1 = m->gradient[0], g2 = m->gradient[1], drag = m->drag;
    mirror[0] = opposite[0];
    for (int x = 1; x < m->nx; x++)
        mirror[x] = opposite[m->nx - x];
    for (int x = 0; x < m->nx; x++) {
        float square = k[x] * k[x] + l * l, half = inverse[x] / 2;
        sv_complex q1 = {half * (q[x].re + mirror[x].re), half * (q[x].im - mirror[x].im)};
        sv_complex q2 = {half * (q[x].im + mirror[x].im), half * (mirror[x].re - q[x].re)};
        sv_complex shared = {f2 * q1.re + f1 * q2.re, f2 * q1.im + f1 * q2.im};
        sv_complex p1 = {square * q1.re + shared.re, square * q1.im + shared.im};
        sv_complex p2 = {square * q2.re + shared.re, square * q2.im + shared.im};
        psi[x].re = p1.re - p2.im;
        psi[x].im = p1.im + p2.re;
        tendency[x].re = k[x] * (g1 * p1.im + g2 * p2.re) - drag * square * p2.im;
        tendency[x].im = k[x] * (g2 * p2.im - g1 * p1.re) + drag * square * p2.re;
    }
}

/* Row y of the spectra of u = −∂ψ/∂y and v = ∂ψ/∂x. */
static void differentiate_row(const sv_qg *m, int y, sv_complex *restrict u, sv_complex *restrict v)
{
    const sv_complex *psi = m->psi;
    const float *k = m->k, l = m->l[y];
    for (int x = 0; x < m->nx; x++) {
        u[x].re = l * psi[x].im;
        u[x].im = -l * psi[x].re;
        v[x].re = -k[x] * psi[x].im;
        v[x].im = k[x] * psi[x].re;
    }
}

static void multiply_fluxes(const sv_qg *m, sv_complex *restrict u, sv_complex *restrict v)
{
    const sv_complex *q = m->work[Q];
    float flow = m->flow, scale = 1 / ((float)m->nx * (float)m->ny);
    for (long i = 0; i < m->length; i++) {
        u[i].re = (u[i].re + flow) * (scale * q[i].re);
        u[i].im *= scale * q[i].im;
        v[i].re *= scale * q[i].re;
        v[i].im *= scale * q[i].im;
    }
}

/* Takes the divergence of the fluxes from row y of the tendency, and steps that row of q. */
static void step_row(const sv_qg *m, int y, sv_complex *restrict now, sv_complex *restrict q)
{
    long row = y * m->stride;
    const sv_complex *u = m->work[U] + row, *v = m->work[V] + row;
    const sv_complex *old = m->tendencies[(m->step + 2) % ORDER] + row;
    const sv_complex *older = m->tendencies[(m->step + 1) % ORDER] + row;
    const float *w = ADAMS_BASHFORTH[SV_MIN(m->step, ORDER - 1)], *filter = m->filter + row, *k = m->k;
    float l = m->l[y];
    if (m->relaxation > 0) {
        now[0].re += m->relaxation * (m->zonal[y].re - q[0].re);
        now[0].im += m->relaxation * (m->zonal[y].im - q[0].im);
    }
    for (int x = 0; x < m->nx; x++) {
        now[x].re += k[x] * u[x].im + l * v[x].im;
        now[x].im -= k[x] * u[x].re + l * v[x].re;
        q[x].re = filter[x] * (q[x].re + (w[0] * now[x].re + w[1] * old[x].re + w[2] * older[x].re));
        q[x].im = filter[x] * (q[x].im + (w[0] * now[x].im + w[1] * old[x].im + w[2] * older[x].im));
    }
}

/* Steps the tracer, while work[U] and work[V] hold the flow and work[C] the tracer's field. */
static void step_tracer(sv_qg *m)
{
    sv_complex *east = m->work[C_EAST], *north = m->work[C], *now = m->c_tendencies[m->step % ORDER];
    const sv_complex *old = m->c_tendencies[(m->step + 2) % ORDER];
    const sv_complex *older = m->c_tendencies[(m->step + 1) % ORDER];
    const float *w = ADAMS_BASHFORTH[SV_MIN(m->step, ORDER - 1)], scale = 1 / ((float)m->nx * (float)m->ny);
    for (long i = 0; i < m->length; i++) {
        float c = scale * north[i].re;
        east[i] = (sv_complex){(m->work[U][i].re + m->flow) * c, 0};
        north[i] = (sv_complex){m->work[V][i].re * c, 0};
    }
    to_spectrum(m, C_EAST, 0);
    to_spectrum(m, C, 0);
    for (int y = 0; y < m->ny; y++)
        for (long x = 0, i = y * m->stride; x < m->nx; x++, i++) {
            sv_complex *c = &m->c[i];
            now[i].re += m->k[x] * east[i].im + m->l[y] * north[i].im - m->tracer_rate * c->re;
            now[i].im -= m->k[x] * east[i].re + m->l[y] * north[i].re + m->tracer_rate * c->im;
            c->re = m->filter[i] * (c->re + (w[0] * now[i].re + w[1] * old[i].re + w[2] * older[i].re));
            c->im = m->filter[i] * (c->im + (w[0] * now[i].im + w[1] * old[i].im + w[2] * older[i].im));
        }
}

/* The spectrum of −v in the top layer, from that of both layers in work[V]. */
static void stir_gradient(const sv_qg *m, sv_complex *tendency)
{
    for (int y = 0; y < m->ny; y++) {
        const sv_complex *v = m->work[V] + y * m->stride,
                         *opposite = m->work[V] + (m->ny - y) % m->ny * m->stride;
        for (int x = 0; x < m->nx; x++) {
            sv_complex mirror = opposite[x ? m->nx - x : 0];
            tendency[y * m->stride + x] =
                (sv_complex){-(v[x].re + mirror.re) / 2, -(v[x].im - mirror.im) / 2};
        }
    }
}

void sv_qg_advance(sv_qg *m, long steps, sv_team *team)
{
    if (m->length < LEAST_SHARED)
        team = NULL;
    for (long end = m->step + steps; m->step < end; m->step++) {
        sv_complex *tendency = m->tendencies[m->step % ORDER];
        for (int y = 0; y < m->ny; y++) {
            invert_row(m, y, tendency + y * m->stride);
            differentiate_row(m, y, m->work[U] + y * m->stride, m->work[V] + y * m->stride);
        }
        if (m->c)
            stir_gradient(m, m->c_tendencies[m->step % ORDER]);
        sv_team_run(team, m->c ? 4 : 3, to_field, m);
        if (m->c)
            step_tracer(m);
        multiply_fluxes(m, m->work[U], m->work[V]);
        sv_team_run(team, 2, to_spectrum, m);
        for (int y = 0; y < m->ny; y++)
            step_row(m, y, tendency + y * m->stride, m->q + y * m->stride);
    }
}

void sv_qg_get(sv_qg *m, int layer, double *psi)
{
    for (int y = 0; y < m->ny; y++) {
        invert_row(m, y, m->scratch[U]);
        memcpy(m->work[U] + y * m->stride, m->psi, (size_t)m->nx * sizeof *m->psi);
    }
    to_field(m, U, 0);
    for (int y = 0; y < m->ny; y++)
        for (long x = 0, i = y * m->stride; x < m->nx; x++, i++)
            *psi++ = m->psi_unit * (layer ? m->work[U][i].im : m->work[U][i].re);
}

void sv_qg_get_tracer(sv_qg *m, double *c)
{
    to_field(m, C, 0);
    for (int y = 0; y < m->ny; y++)
        for (long x = 0, i = y * m->stride; x < m->nx; x++, i++)
            *c++ = m->cell * m->work[C][i].re;
}
