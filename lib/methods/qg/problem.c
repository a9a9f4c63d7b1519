/* The priors of qg's fields and of its residual. */
#include "methods/qg/problem.h"

#include <math.h>

#include "methods/qg/dynamics.h"
#include "methods/qg/settings.h"

/* --qg-length is for this radius, and grows with the square root of the block's. */
static const double REFERENCE_RADIUS = 30;
/* The shortest wavelengths of the eddies and of the residual, in cells. */
static const double EDDY_WAVELENGTH = 3.4, RESIDUAL_WAVELENGTH = 3.6;
/* This share of the eddies' variance lasts for so many days. A residual that lasts as long is a forcing. */
static const double SLOW_SHARE = 0.04, SLOW_TIME = 60;
static const double LARGE_TIME = 15, MEAN_LENGTH = 150;
/* The prior's sd follows the local one to this power, and the residual's follows it in full. */
static const double CONTRAST = 0.4;

/* variance (1 + k² length²)^−slope (1 + ω² time²)^−time_slope, with each factor scaled to sum to 1. */
typedef struct {
    double variance, length, slope, time, time_slope;
} spectrum;

static double squared_wavenumber(const sv_qg_modes *m, size_t mode)
{
    size_t east = (size_t)m->counts[SV_EAST];
    return pow(sv_qg_wavenumber(m, SV_EAST, (int)(mode % east)), 2) +
           pow(sv_qg_wavenumber(m, SV_NORTH, (int)(mode / east)), 2);
}

static double in_time(const sv_qg_modes *m, spectrum s, int k)
{
    return pow(1 + pow(sv_qg_wavenumber(m, SV_TIME, k) * s.time, 2), -s.time_slope);
}

static void add_spectrum(const sv_qg_modes *m, spectrum s)
{
    size_t plane = m->count / (size_t)m->counts[SV_TIME];
    double space = 0, time = 0;
    for (size_t i = 0; i < plane; i++)
        space += m->scaled[i] = (sv_real)pow(1 + squared_wavenumber(m, i) * s.length * s.length, -s.slope);
    for (int k = 0; k < m->counts[SV_TIME]; k++)
        time += in_time(m, s, k);
    for (int k = 0; k < m->counts[SV_TIME]; k++) {
        double share = s.variance * in_time(m, s, k) / time / space;
        for (sv_real *a = m->amplitudes + k * plane, *f = m->scaled; f < m->scaled + plane; a++, f++)
            *a = (sv_real)sqrt(*a * *a + share * *f);
    }
}

/* The weight of the residual's mode: that of the height's tendency, ρ / (k² + 1 / L²), which is white. */
static double tendency_weight(const sv_qg_problem *p, double k2)
{
    return 1 / (k2 + pow(p->radius, -2));
}

/* `error` is the sd of the tendency's mean over a day and a square of the eddies' length. */
static void weigh_residual(const sv_qg_problem *p, double error)
{
    const sv_qg_modes *m = &p->residual;
    size_t plane = m->count / (size_t)m->counts[SV_TIME];
    double density = 1 / pow(p->length * error, 2);
    for (int axis = 0; axis < SV_AXES; axis++)
        density *= m->axes[axis].spacing / m->axes[axis].count;
    for (size_t i = 0; i < plane; i++)
        m->scaled[i] = (sv_real)(sqrt(density) * tendency_weight(p, squared_wavenumber(m, i)));
    for (int k = 0; k < m->counts[SV_TIME]; k++) {
        double omega = sv_qg_wavenumber(m, SV_TIME, k), passed = omega / hypot(omega, 1 / SLOW_TIME);
        for (size_t i = 0; i < plane; i++)
            m->amplitudes[k * plane + i] = (sv_real)passed * m->scaled[i];
    }
}

/* Sets the problem's sd, and returns the local sd over it. The wide field has taken its share. */
static sv_real *relative_sd(sv_qg_problem *p, double large)
{
    const sv_block *block = p->mesh.block;
    sv_real *sd = sv_qg_from_block(&p->mesh, block->variance, block->metres * block->metres, &p->pool);
    double sum = 0;
    for (size_t cell = 0; sd && cell < p->mesh.cells; cell++)
        sum += sd[cell] = (sv_real)fmax(sd[cell] - large * large, 0.15 * sd[cell]);
    p->sd = sqrt(sum / (double)p->mesh.cells);
    for (size_t cell = 0; sd && cell < p->mesh.cells; cell++)
        sd[cell] = (sv_real)(sqrt((double)sd[cell]) / p->sd);
    return sd;
}

/* 0 on the two outermost nodes, where the stencils do not fit, and 1 from the fifth. */
static double taper(int node, int count)
{
    return fmin(fmax((SV_MIN(node, count - 1 - node) - 1) / 3.0, 0), 1);
}

/* The maps of the eddies, the mean and the residual. `sd` becomes the last. */
static void set_maps(sv_qg_problem *p, sv_real *sd, sv_real *contrast)
{
    const sv_qg_mesh *mesh = &p->mesh;
    double k2 = pow(p->length, -2);
    for (int y = 0, cell = 0; y < mesh->ny; y++) {
        /* Where the radius is smaller than in the middle row, the same tendency is a larger ρ. */
        double row = taper(y, mesh->ny) / tendency_weight(p, k2) / (k2 + p->stencil.stretching[y]);
        for (int x = 0; x < mesh->nx; x++, cell++) {
            contrast[cell] = (sv_real)pow(sd[cell], CONTRAST);
            sd[cell] = (sv_real)(row * taper(x, mesh->nx) / sd[cell]);
        }
    }
    p->fields[SV_QG_EDDY_FIELD].map = p->fields[SV_QG_MEAN_FIELD].map = contrast;
    p->residual.map = sd;
}

/* The prior mean and the stream's topography, less their average. Returns whether that varies. */
static bool set_known_mean(const sv_qg_problem *p, const sv_real *mdt)
{
    double sum = 0;
    bool varies = false;
    for (size_t cell = 0; cell < p->mesh.cells; cell++)
        sum += p->known_mean[cell] += mdt ? mdt[cell] : 0;
    for (size_t cell = 0; cell < p->mesh.cells; cell++) {
        p->known_mean[cell] -= (sv_real)(sum / (double)p->mesh.cells);
        varies |= fabs((double)p->known_mean[cell]) > 0.1 * p->sd;
    }
    return varies;
}

static void choose_modes(sv_qg_problem *p, const double *values, double cell)
{
    const sv_qg_mesh *mesh = &p->mesh;
    double dt = mesh->axes[SV_TIME].spacing, shortest = EDDY_WAVELENGTH * cell;
    double period = values[SV_QG_PERIOD] * dt, large = values[SV_QG_LARGE_LENGTH],
           deep = values[SV_QG_DEEP_LENGTH];
    const sv_qg_band space[] = {{shortest, p->length},
                                {fmax(1.2 * large, shortest), large / 2},
                                {fmax(1.8 * deep, shortest), p->length},
                                {shortest, 2 * p->length}};
    const sv_qg_band time[] = {
        {period, 10}, {2.5 * dt, 5}, {fmax(1.2 * values[SV_QG_DEEP_TIME], 3 * dt), 5}, {1, 0}};
    const int steps[] = {mesh->steps, mesh->steps, mesh->steps - 1, 1};
    for (int i = 0; i < SV_QG_FIELDS; i++) {
        p->fields[i] = sv_qg_modes_new(mesh, steps[i], space[i], time[i], &p->pool);
        p->first[i + 1] = p->first[i] + p->fields[i].count;
    }
    p->residual = sv_qg_modes_new(mesh, mesh->steps - 1, (sv_qg_band){RESIDUAL_WAVELENGTH * cell, 0},
                                  (sv_qg_band){0.85 * period, 0}, &p->pool);
    p->count = p->first[SV_QG_FIELDS] + (size_t)p->misfit.missions;
}

static void set_spectra(const sv_qg_problem *p, const double *values, bool has_mean)
{
    double variance = pow(values[SV_QG_SIGNAL] * p->sd, 2), slope = values[SV_QG_SMOOTHNESS];
    add_spectrum(&p->fields[SV_QG_EDDY_FIELD],
                 (spectrum){(1 - SLOW_SHARE) * variance, p->length, slope, values[SV_QG_TIME], 2});
    add_spectrum(&p->fields[SV_QG_EDDY_FIELD],
                 (spectrum){SLOW_SHARE * variance, p->length, slope, SLOW_TIME, 2});
    add_spectrum(&p->fields[SV_QG_LARGE_FIELD],
                 (spectrum){pow(values[SV_QG_LARGE], 2), values[SV_QG_LARGE_LENGTH], 2, LARGE_TIME, 1});
    add_spectrum(&p->fields[SV_QG_DEEP_FIELD],
                 (spectrum){pow(values[SV_QG_DEEP] * p->sd, 2), values[SV_QG_DEEP_LENGTH], 3,
                            values[SV_QG_DEEP_TIME], 2});
    add_spectrum(&p->fields[SV_QG_MEAN_FIELD],
                 (spectrum){has_mean ? 0 : pow(values[SV_QG_MEAN_FLOW] * p->sd, 2), MEAN_LENGTH, 2.25, 0, 0});
    weigh_residual(p, values[SV_QG_MODEL_ERROR] * p->sd);
}

int sv_qg_problem_init(sv_qg_problem *p, const double *values, const sv_block *block, sv_error *error)
{
    /* The scales, and a mesh that resolves them. */
    sv_pool *pool = &p->pool;
    double radius = sv_qg_usual_radius(block, block->ny / 2);
    p->radius = values[SV_QG_RADIUS] * radius;
    p->length = values[SV_QG_LENGTH] * sqrt(radius / REFERENCE_RADIUS);
    p->mesh = sv_qg_mesh_new(block, values[SV_QG_CELL] * p->length);
    const sv_qg_mesh *mesh = &p->mesh;
    sv_real *sd = relative_sd(p, values[SV_QG_LARGE]), *contrast = SV_NEW(pool, sv_real, mesh->cells);
    const double noise = values[SV_QG_NOISE] * p->sd;
    const sv_qg_errors errors = {noise, noise / p->length, values[SV_QG_PASS_ERROR], values[SV_QG_MDT]};
    p->misfit = sv_qg_misfit_new(mesh, errors, pool);
    choose_modes(p, values, values[SV_QG_CELL] * p->length);
    /* The arrays. */
    const sv_real *mdt =
        block->mdt ? sv_qg_from_block(mesh, block->mdt, values[SV_QG_MDT] * block->metres, pool) : NULL;
    p->known_mean = sv_qg_from_block(mesh, block->mean, block->metres, pool);
    sv_real **series[] = {&p->eddies, &p->psi, &p->q, &p->field},
            **planes[] = {&p->mean, &p->plane, &p->mean_pull};
    for (int i = 0; i < SV_COUNT(series); i++)
        *series[i] = SV_NEW(pool, sv_real, mesh->size);
    for (int i = 0; i < SV_COUNT(planes); i++)
        *planes[i] = SV_NEW(pool, sv_real, 2 * mesh->cells);
    p->prior_noise = SV_NEW(pool, sv_real, p->count);
    p->residual_noise = SV_NEW(pool, sv_real, p->residual.count);
    p->r = SV_NEW(pool, sv_real, p->residual.count);
    if (sv_qg_stencil_init(&p->stencil, mesh, values[SV_QG_RADIUS], pool, error))
        return -1;
    /* The priors. */
    set_maps(p, sd, contrast);
    set_spectra(p, values, set_known_mean(p, mdt));
    return 0;
}

void sv_qg_precondition(const sv_qg_problem *p, sv_real *metric)
{
    /* The curvature of ½ |r|² in a mode of the height's tendency; and the tendency, squared, that a stream
     * function of k = 1 gives to eddies of the usual slope. */
    const sv_qg_modes *r = &p->residual;
    const sv_block *block = p->mesh.block;
    size_t fastest = r->count - r->count / (size_t)r->counts[SV_TIME];
    double dynamics = pow(r->amplitudes[fastest] / tendency_weight(p, 0) * (double)p->mesh.size, 2);
    double carried = pow(sv_qg_geostrophy(block->latitudes[block->ny / 2]) * p->sd / p->length, 2) / 4;
    /* Observations and flow are uneven, and L-BFGS recovers sooner from too little curvature than from too
     * much. Hence the divisors. */
    double observed = p->misfit.precision / 10;
    dynamics = p->form == SV_QG_KINEMATIC ? 0 : dynamics;
    for (int which = 0; which < SV_QG_FIELDS; which++) {
        const sv_qg_modes *m = &p->fields[which];
        size_t plane = m->count / (size_t)m->counts[SV_TIME];
        for (size_t i = 0; i < plane; i++) {
            double advected = dynamics * carried * squared_wavenumber(m, i);
            double sloped = p->misfit.slope_precision / 20 * squared_wavenumber(m, i);
            for (int k = 0; k < m->counts[SV_TIME]; k++) {
                double omega = sv_qg_wavenumber(m, SV_TIME, k), amplitude = m->amplitudes[k * plane + i];
                const double curvatures[] = {(observed + sloped) / 2 + dynamics * (omega * omega + 0.01) / 6,
                                             observed + sloped, advected / 2, advected / 20 + sloped};
                metric[p->first[which] + k * plane + i] =
                    (sv_real)(1 / (1 + amplitude * amplitude * curvatures[which]));
            }
        }
    }
    for (size_t i = p->first[SV_QG_FIELDS]; i < p->count; i++)
        metric[i] = (sv_real)(1 / (1 + SV_QG_OFFSET_SD * SV_QG_OFFSET_SD * observed));
}
