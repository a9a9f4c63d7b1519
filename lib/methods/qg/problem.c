/* The priors of qg's fields and of its residual. */
#include "methods/qg/problem.h"

#include <math.h>

#include "methods/qg/dynamics.h"
#include "methods/qg/settings.h"

/* --qg-length is for this radius, and grows with the square root of the block's. */
static const double REFERENCE_RADIUS = 30;
/* The shortest wavelengths of the eddies and of the residual, in cells. */
static const double EDDY_WAVELENGTH = 3.4, RESIDUAL_WAVELENGTH = 3.6;
/* The residual's shortest period, over the eddies'. */
static const double RESIDUAL_PERIOD = 0.85;
/* On the coarse mesh: its step, over the fine one's; and the eddies' shortest wave, in its own cells and
 * steps. */
static const double COARSE_STEP = 3, COARSE_WAVELENGTH = 3, COARSE_PERIOD = 2.6;
/* This share of the eddies' variance lasts for so many days. A residual that lasts as long is a forcing. */
static const double SLOW_SHARE = 0.04, SLOW_TIME = 60;
static const double LARGE_TIME = 15, MEAN_LENGTH = 150;
/* The prior's sd follows the local one to this power, and the residual's follows it in full. */
static const double CONTRAST = 0.4;

/* variance (1 + k² length²)^−slope (1 + ω² time²)^−time_slope, with each factor scaled to sum to 1. */
typedef struct {
    double variance, length, slope, time, time_slope;
} spectrum;

static double in_time(const sv_qg_modes *m, spectrum s, int k)
{
    return pow(1 + pow(sv_qg_wavenumber(m, SV_TIME, k) * s.time, 2), -s.time_slope);
}

static void add_spectrum(const sv_qg_modes *m, spectrum s)
{
    size_t plane = m->count / (size_t)m->counts[SV_TIME];
    double space = 0, time = 0;
    for (size_t i = 0; i < plane; i++)
        space += m->scaled[i] =
            (sv_real)pow(1 + sv_qg_squared_wavenumber(m, i) * s.length * s.length, -s.slope);
    for (int k = 0; k < m->counts[SV_TIME]; k++)
        time += in_time(m, s, k);
    for (int k = 0; k < m->counts[SV_TIME]; k++) {
        double share = s.variance * in_time(m, s, k) / time / space;
        for (sv_real *a = m->amplitudes + k * plane, *f = m->scaled; f < m->scaled + plane; a++, f++)
            *a = (sv_real)sqrt(*a * *a + share * *f);
    }
}

/* `error` is the sd of the tendency's mean over a day and a square of the eddies' length. */
static void weigh_residual(const sv_qg_problem *p, double error)
{
    const sv_qg_modes *m = &p->residual;
    size_t plane = m->count / (size_t)m->counts[SV_TIME];
    double density = 1 / pow(p->length * error, 2);
    for (int axis = 0; axis < SV_AXES; axis++)
        density *= m->axes[axis].spacing / m->lengths[axis];
    for (size_t i = 0; i < plane; i++)
        m->scaled[i] = (sv_real)(sqrt(density) * sv_qg_tendency_weight(p, sv_qg_squared_wavenumber(m, i)));
    for (int k = 0; k < m->counts[SV_TIME]; k++) {
        double omega = sv_qg_wavenumber(m, SV_TIME, k), passed = omega / hypot(omega, 1 / SLOW_TIME);
        for (size_t i = 0; i < plane; i++)
            m->amplitudes[k * plane + i] = (sv_real)passed * m->scaled[i];
    }
}

/* The sd of the wide field, which in a quiet sea must leave the eddies most of the variance. */
static double large_sd(const double *values, const sv_block *block)
{
    double sum = 0;
    for (size_t cell = 0; cell < sv_block_cells(block); cell++)
        sum += block->variance[cell];
    return fmin(values[SV_QG_LARGE],
                values[SV_QG_LARGE_SHARE] * block->metres * sqrt(sum / (double)sv_block_cells(block)));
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
        double row = taper(y, mesh->ny) / sv_qg_tendency_weight(p, k2) / (k2 + p->stencil.stretching[y]);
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
    for (int i = 0; i < SV_QG_FIELDS; i++)
        p->fields[i] = sv_qg_modes_new(mesh, steps[i], space[i], time[i], &p->pool);
    p->residual = sv_qg_modes_new(mesh, mesh->steps - 1, (sv_qg_band){RESIDUAL_WAVELENGTH * cell, 0},
                                  (sv_qg_band){RESIDUAL_PERIOD * period, 0}, &p->pool);
}

static void set_spectra(const sv_qg_problem *p, const double *values)
{
    double variance = pow(values[SV_QG_SIGNAL] * p->sd, 2), slope = values[SV_QG_SMOOTHNESS];
    add_spectrum(&p->fields[SV_QG_EDDY_FIELD],
                 (spectrum){(1 - SLOW_SHARE) * variance, p->length, slope, values[SV_QG_TIME], 2});
    add_spectrum(&p->fields[SV_QG_EDDY_FIELD],
                 (spectrum){SLOW_SHARE * variance, p->length, slope, SLOW_TIME, 2});
    add_spectrum(&p->fields[SV_QG_LARGE_FIELD], (spectrum){pow(large_sd(values, p->mesh.block), 2),
                                                           values[SV_QG_LARGE_LENGTH], 2, LARGE_TIME, 1});
    add_spectrum(&p->fields[SV_QG_DEEP_FIELD],
                 (spectrum){pow(values[SV_QG_DEEP] * p->sd, 2), values[SV_QG_DEEP_LENGTH], 3,
                            values[SV_QG_DEEP_TIME], 2});
    add_spectrum(
        &p->fields[SV_QG_MEAN_FIELD],
        (spectrum){p->has_mean ? 0 : pow(values[SV_QG_MEAN_FLOW] * p->sd, 2), MEAN_LENGTH, 2.25, 0, 0});
}

/* All that follows from the mesh, the modes and the local sd, but the fields' amplitudes. */
static int complete(sv_qg_problem *p, const double *values, sv_real *sd, sv_error *error)
{
    sv_pool *pool = &p->pool;
    const sv_qg_mesh *mesh = &p->mesh;
    const sv_block *block = mesh->block;
    const double noise = values[SV_QG_NOISE] * p->sd;
    const sv_qg_errors errors = {noise, noise / p->length, values[SV_QG_PASS_ERROR], values[SV_QG_MDT]};
    p->misfit = sv_qg_misfit_new(mesh, errors, pool);
    for (int i = 0; i < SV_QG_FIELDS; i++)
        p->first[i + 1] = p->first[i] + p->fields[i].count;
    p->count = p->first[SV_QG_FIELDS] + (size_t)p->misfit.missions;
    /* The arrays. */
    const sv_real *mdt =
        block->mdt ? sv_qg_from_block(mesh, block->mdt, values[SV_QG_MDT] * block->metres, pool) : NULL;
    p->known_mean = sv_qg_from_block(mesh, block->mean, block->metres, pool);
    sv_real *contrast = SV_NEW(pool, sv_real, mesh->cells);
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
    p->has_mean = set_known_mean(p, mdt);
    weigh_residual(p, values[SV_QG_MODEL_ERROR] * p->sd);
    return 0;
}

/* In km. */
static double cell_of(const sv_qg_problem *p, const double *values, const sv_block *block)
{
    return values[SV_QG_CELL] * p->length *
           sv_block_coarsening(block, sv_qg_usual_radius(block, block->ny / 2));
}

int sv_qg_problem_init(sv_qg_problem *p, const double *values, const sv_block *block, sv_error *error)
{
    const double radius = sv_qg_usual_radius(block, block->ny / 2);
    p->radius = values[SV_QG_RADIUS] * radius;
    p->length = values[SV_QG_LENGTH] * sqrt(radius / REFERENCE_RADIUS);
    const double cell = cell_of(p, values, block);
    p->mesh = sv_qg_mesh_new(block, cell, 1);
    choose_modes(p, values, cell);
    if (complete(p, values, relative_sd(p, large_sd(values, p->mesh.block)), error))
        return -1;
    set_spectra(p, values);
    return 0;
}

int sv_qg_problem_coarsen(sv_qg_problem *p, const sv_qg_problem *finer, const double *values, sv_error *error)
{
    const double cell = values[SV_QG_COARSE] * cell_of(finer, values, finer->mesh.block);
    p->radius = finer->radius;
    p->length = finer->length;
    p->mesh = sv_qg_mesh_new(finer->mesh.block, cell, COARSE_STEP * finer->mesh.axes[SV_TIME].spacing);
    for (int i = 0; i < SV_QG_FIELDS; i++)
        p->fields[i] =
            sv_qg_modes_coarser(&finer->fields[i], &p->mesh, COARSE_WAVELENGTH, COARSE_PERIOD, &p->pool);
    p->residual = sv_qg_modes_coarser(&finer->residual, &p->mesh,
                                      COARSE_WAVELENGTH * RESIDUAL_WAVELENGTH / EDDY_WAVELENGTH,
                                      RESIDUAL_PERIOD * COARSE_PERIOD, &p->pool);
    if (complete(p, values, relative_sd(p, large_sd(values, p->mesh.block)), error))
        return -1;
    for (int i = 0; i < SV_QG_FIELDS; i++)
        sv_qg_transfer(&finer->fields[i], finer->fields[i].amplitudes, &p->fields[i],
                       p->fields[i].amplitudes);
    return 0;
}

void sv_qg_problem_transfer(const sv_qg_problem *from, const sv_real *v, const sv_qg_problem *to,
                            sv_real *out)
{
    for (int i = 0; i < SV_QG_FIELDS; i++)
        sv_qg_transfer(&from->fields[i], v + from->first[i], &to->fields[i], out + to->first[i]);
    for (int mission = 0; mission < to->misfit.missions; mission++)
        out[to->first[SV_QG_FIELDS] + mission] = v[from->first[SV_QG_FIELDS] + mission];
}
