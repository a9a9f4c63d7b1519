/* Dynamic interpolation (docs/baselines.md). */
#include <string.h>

#include "assim/blocks.h"
#include "methods/dynoi/propagator.h"
#include "wavelets/interpolation.h"

enum { RADIUS, DRIFT, MEMORY, LIFETIME, SIGNAL, FALL, FEEDBACK, MDT, TUNED, DAMPING = TUNED, CELL };

/* The share of the first map's covariance that stays in B. Without it, the solve takes twice as long. */
static const float STILL = 0.1F;
static const double TOLERANCE = 2 * SV_INTERPOLATION_TOLERANCE;

typedef struct {
    sv_interpolation oi;
    sv_block_layer dynamics;
    sv_propagator propagator;
    sv_wavelets forcing;
    float *still; /* scratch */
} dynoi;

/* B = STILL W Wᵀ + L F Fᵀ Lᵀ, for the wavelets W of the first map and F of the forcing. */
static void convolve(void *context, float *field)
{
    const dynoi *d = context;
    size_t size = sv_block_size(d->oi.block);
    memcpy(d->still, field, size * sizeof *field);
    sv_wavelets_convolve(&d->oi.wavelets, d->still);
    sv_propagator_apply(&d->propagator, true, field);
    sv_wavelets_convolve(&d->forcing, field);
    sv_propagator_apply(&d->propagator, false, field);
    for (size_t i = 0; i < size; i++)
        field[i] += STILL * d->still[i];
}

static int run(const double *values, const sv_block *block, float *field, sv_pool *pool, sv_error *error)
{
    const sv_block_layer_settings settings = {values[CELL], values[RADIUS], values[MDT], values[DRIFT],
                                              values[DAMPING]};
    dynoi d = {.still = SV_NEW(pool, float, sv_block_size(block))};
    float *offset = SV_NEW(pool, float, sv_block_size(block));
    double *departures = SV_NEW(pool, double, sv_block_data(block));
    if (sv_interpolation_init(&d.oi, block, pool, error) || sv_interpolation_prepare(&d.oi, pool, error) ||
        sv_block_layer_init(&d.dynamics, block, settings, pool, error) ||
        sv_propagator_init(&d.propagator, &d.dynamics, values[MEMORY], values[FEEDBACK], pool, error))
        return -1;

    /* A first map, and the model about it. */
    sv_interpolation_solve(&d.oi, NULL, TOLERANCE, field);
    if (sv_propagator_linearise(&d.propagator, field, error))
        return -1;
    sv_propagator_offset(&d.propagator, offset);

    /* What the model does not explain changes more slowly than the field itself. */
    sv_wave_spectrum spectrum = d.oi.spectrum;
    spectrum.lifetime *= values[LIFETIME];
    spectrum.signal *= values[SIGNAL];
    spectrum.fall *= values[FALL];
    d.forcing = sv_wavelets_new(&spectrum, block, d.oi.scale, pool);
    if (pool->failed)
        return sv_fail_memory(error);

    /* The second map, with the first one's preconditioner. */
    for (long i = 0; i < sv_block_data(block); i++) {
        const sv_observation *o = sv_block_datum(block, i);
        departures[i] = o->value - sv_block_observe(block, offset, o);
    }
    d.oi.convolve = convolve;
    d.oi.context = &d;
    sv_interpolation_solve(&d.oi, departures, TOLERANCE, field);
    for (size_t i = 0; i < sv_block_size(block); i++)
        field[i] += offset[i];
    return 0;
}

static int solve(const double *values, const sv_block *block, float *field, sv_error *error)
{
    sv_pool pool = {0};
    int status = run(values, block, field, &pool, error);
    sv_pool_free(&pool);
    return status;
}

static const sv_block_solver SOLVER;
static const sv_blocks DEFAULTS = {&SOLVER,
                                   {[RADIUS] = 1.15,
                                    [DRIFT] = 2,
                                    [MEMORY] = 8,
                                    [LIFETIME] = 2,
                                    [SIGNAL] = 3,
                                    [FALL] = 1.1,
                                    [FEEDBACK] = 0.35,
                                    [MDT] = 0.5,
                                    [DAMPING] = 0.7,
                                    [CELL] = 22}};

#define PARAMETER(name, index, ...) [index] = SV_REAL("--dynoi-" name, &DEFAULTS.values[index], __VA_ARGS__)
static const sv_option PARAMETERS[] = {
    PARAMETER("radius", RADIUS, "F", 0.2, 4, "a factor on the deformation radius"),
    PARAMETER("drift", DRIFT, "KM", 0.01, 50, "a day: a flow to the east that is not in the height"),
    PARAMETER("memory", MEMORY, "DAYS", 0.1, 30, "for which the flow carries an anomaly"),
    PARAMETER("lifetime", LIFETIME, "F", 0.1, 20, "the forcing's lifetimes, over the fitted ones"),
    PARAMETER("signal", SIGNAL, "F", 0.02, 30, "its variance, likewise"),
    PARAMETER("slope", FALL, "F", 0.2, 3, "its spectrum's slope at short wavelengths, likewise"),
    PARAMETER("feedback", FEEDBACK, "F", 0.01, 1, "a factor on the advection of the first map's vorticity"),
    PARAMETER("mdt", MDT, "F", 0.001, 2, "the share of mdt to add to the flow"),
    PARAMETER("damping", DAMPING, "F", 0, 1, "the model's, over that of third-order upwinding"),
    PARAMETER("cell", CELL, "KM", 1, 100, "the size of the model's cells"),
    {0},
};

static const sv_block_solver SOLVER = {
    .parameters = PARAMETERS, .tuned = TUNED, SV_INTERPOLATION_BLOCKS, .needs_height = true, .solve = solve};

const sv_method sv_dynoi_method = {
    .name = "dynoi",
    .summary = "sea level by interpolation whose covariances move with the flow",
    SV_BLOCKS_METHOD(DEFAULTS, PARAMETERS),
};
