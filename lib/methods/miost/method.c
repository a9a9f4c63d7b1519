/* Multiscale interpolation by wavelets (docs/baselines.md). */
#include <math.h>

#include "assim/blocks.h"
#include "wavelets/interpolation.h"

enum { NOISE, LIFETIME, CONTRAST, FALL, PEAK, SLOW, TUNED };

static int prepare(const double *values, const sv_block *block, sv_interpolation *oi, sv_pool *pool,
                   sv_error *error)
{
    if (sv_interpolation_init(oi, block, pool, error))
        return -1;
    oi->spectrum.lifetime *= values[LIFETIME];
    oi->spectrum.peak *= values[PEAK];
    oi->spectrum.noise *= values[NOISE];
    oi->spectrum.fall *= values[FALL];
    oi->spectrum.contrast *= values[CONTRAST];
    oi->spectrum.slow *= values[SLOW];
    return sv_interpolation_prepare(oi, pool, error);
}

static int solve(const double *values, const sv_block *block, float *field, sv_error *error)
{
    sv_pool pool = {0};
    sv_interpolation oi;
    int status = prepare(values, block, &oi, &pool, error);
    if (!status)
        sv_interpolation_solve(&oi, NULL, SV_INTERPOLATION_TOLERANCE, field);
    sv_pool_free(&pool);
    return status;
}

/* A draw from the prior, less the map of noisy observations of it. */
static int draw(const double *values, const sv_block *block, const float *field, sv_members members,
                float *perturbations, sv_error *error)
{
    size_t size = sv_block_size(block), cells = sv_block_cells(block);
    sv_pool pool = {0};
    sv_interpolation oi;
    double *observed = SV_NEW(&pool, double, sv_block_data(block));
    float *map = SV_NEW(&pool, float, size);
    int status = prepare(values, block, &oi, &pool, error);
    (void)field;
    for (int k = 0; !status && k < members.count; k++, perturbations += size) {
        sv_wavelets_draw(&oi.wavelets, members.seed, members.first + k);
        sv_wavelets_sum(&oi.wavelets, perturbations);
        for (long i = 0; i < sv_block_data(block); i++) {
            const sv_observation *o = sv_block_datum(block, i);
            observed[i] = sv_block_observe(block, perturbations, o) +
                          sqrt(oi.variances[i]) * sv_block_noise(block, o, members.seed, members.first + k);
        }
        sv_interpolation_solve(&oi, observed, SV_INTERPOLATION_TOLERANCE, map);
        for (size_t i = 0; i < size; i++)
            perturbations[i] = block->sea[i % cells] ? perturbations[i] - map[i] : 0;
    }
    sv_pool_free(&pool);
    return status;
}

static const sv_block_solver SOLVER;
static const sv_blocks DEFAULTS = {
    &SOLVER, {[NOISE] = 1, [LIFETIME] = 1, [CONTRAST] = 1, [FALL] = 1, [PEAK] = 1, [SLOW] = 1}};

#define PARAMETER(name, index, ...) [index] = SV_REAL("--miost-" name, &DEFAULTS.values[index], __VA_ARGS__)
static const sv_option PARAMETERS[] = {
    PARAMETER("noise", NOISE, "F", 0.1, 1000, "a factor on the fitted variance of errors besides obs_sd"),
    PARAMETER("lifetime", LIFETIME, "F", 0.1, 10, "on the fitted lifetimes"),
    PARAMETER("contrast", CONTRAST, "F", 0.01, 3, "on the power of the local variance in the prior"),
    PARAMETER("slope", FALL, "F", 0.2, 3, "on the spectrum's slope at short wavelengths"),
    PARAMETER("peak", PEAK, "F", 0.1, 10, "on the wavelength of most variance"),
    PARAMETER("slow", SLOW, "F", 0.01, 100, "on the variance of the slow wavelets"),
    {0},
};

static const sv_block_solver SOLVER = {
    .parameters = PARAMETERS, .tuned = TUNED, SV_INTERPOLATION_BLOCKS, .solve = solve, .draw = draw};

const sv_method sv_miost_method = {
    .name = "miost",
    .summary = "a sum of wavelets, whose spectrum is fitted to the observations",
    SV_BLOCKS_METHOD(DEFAULTS, PARAMETERS),
    .draw = sv_blocks_draw,
};
