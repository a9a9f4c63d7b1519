#include "wavelets/interpolation.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "optim/search.h"

/* The fit starts from USUAL, and is drawn to it as by a prior with this sd in each logarithm. */
static const double PRIOR_SD = 1;
static const sv_wave_spectrum USUAL = {0.8, 300, 1.5, 3.7, 8, 1, 0.3, 0.1, 20, 0.8, 0.001};
static const sv_wave_spectrum LEAST = {1e-2, 10, 0.1, 0.5, 0.1, 0.02, 1e-2, 1e-3, 0.1, 0.01, 2e-4};
static const sv_wave_spectrum MOST = {10, 1e4, 6, 8, 1e4, 2, 100, 10, 1e4, 2, 10};

/* A factor on the fitted noise. The likelihood rewards a close fit along a pass, which overshoots in gaps. */
static const double CAUTION = 6;
/* The share of a slope's variance that the wavelets are taken to miss. */
static const double SLOPE_NOISE = 0.05;

enum { FITTED = sizeof USUAL / sizeof(double), ROUNDS = 4, MOST_ITERATIONS = 200 };

typedef union {
    sv_wave_spectrum spectrum;
    double values[FITTED];
} numbers;

/* The point is in logarithms over USUAL. */
static sv_wave_spectrum spectrum_at(const double *point)
{
    numbers n = {USUAL};
    for (int i = 0; i < FITTED; i++)
        n.values[i] *= exp(point[i]);
    return n.spectrum;
}

static int misfit(void *context, const double *point, double *value, sv_error *error)
{
    const sv_interpolation *oi = context;
    const sv_wave_spectrum spectrum = spectrum_at(point);
    (void)error;
    sv_band_covariance_set(&oi->covariance, &spectrum, oi->block);
    *value = sv_vecchia_nll(&oi->vecchia, &oi->covariance, &spectrum);
    for (int i = 0; i < FITTED; i++)
        *value += pow(point[i] / PRIOR_SD, 2) / 2;
    return 0;
}

static int fit(sv_interpolation *oi, sv_error *error)
{
    const numbers usual = {USUAL}, least = {LEAST}, most = {MOST};
    sv_search search = {FITTED, misfit, oi, .step = 0.4};
    double point[FITTED] = {0}, value = NAN;
    for (int i = 0; i < FITTED; i++) {
        search.low[i] = log(least.values[i] / usual.values[i]);
        search.high[i] = log(most.values[i] / usual.values[i]);
    }
    for (int round = 0; round < ROUNDS; round++) {
        if (sv_coordinate_sweep(&search, point, &value, error))
            return -1;
        search.step *= 0.7;
    }
    oi->spectrum = spectrum_at(point);
    oi->spectrum.noise *= CAUTION;
    return 0;
}

int sv_interpolation_init(sv_interpolation *oi, const sv_block *block, sv_pool *pool, sv_error *error)
{
    size_t cells = sv_block_cells(block);
    *oi = (sv_interpolation){block, .scale = SV_NEW(pool, float, cells),
                             .variances = SV_NEW(pool, double, sv_block_data(block)),
                             .scratch = SV_NEW(pool, double, 6 * sv_block_data(block)),
                             .covariance = sv_band_covariance_new(&USUAL, block, pool)};
    if (pool->failed)
        return sv_fail_memory(error);
    /* The spectrum is fitted to the values, and the preconditioner takes the slopes too. */
    return -(
        sv_vecchia_init(&oi->vecchia, block, block->count, pool, error) || fit(oi, error) ||
        (block->slope_count > 0 && sv_vecchia_init(&oi->vecchia, block, sv_block_data(block), pool, error)));
}

/* Of the wavelets along one axis, where the scale is 1. */
static double slope_variance(const sv_wave_spectrum *spectrum, const sv_block *block)
{
    sv_wave_band bands[SV_MOST_BANDS];
    double sum = 0;
    for (int b = sv_bands_of(spectrum, block, bands); b-- > 0;)
        sum += (bands[b].variances[0] + bands[b].variances[1]) * pow(bands[b].wavenumber, 2) / 2;
    return sum;
}

int sv_interpolation_prepare(sv_interpolation *oi, sv_pool *pool, sv_error *error)
{
    const sv_block *block = oi->block;
    for (size_t cell = 0; cell < sv_block_cells(block); cell++)
        oi->scale[cell] = (float)sv_vecchia_scale(&oi->vecchia, cell, oi->spectrum.contrast);
    oi->wavelets = sv_wavelets_new(&oi->spectrum, block, oi->scale, pool);
    if (pool->failed)
        return sv_fail_memory(error);
    oi->vecchia.slope_noise = SLOPE_NOISE * slope_variance(&oi->spectrum, block);
    for (long i = 0; i < sv_block_data(block); i++) {
        const sv_observation *o = sv_block_datum(block, i);
        double noise = o->kind == SV_VALUE ? oi->spectrum.noise : oi->vecchia.slope_noise;
        oi->variances[i] = sv_error_variance(o->sd, oi->scale[o->cell], noise);
    }
    sv_band_covariance_set(&oi->covariance, &oi->spectrum, block);
    sv_vecchia_factor(&oi->vecchia, &oi->covariance, &oi->spectrum);
    return 0;
}

/* field = B Hᵀ weights. */
static void spread(const sv_interpolation *oi, const double *weights, float *field)
{
    const sv_block *block = oi->block;
    memset(field, 0, sv_block_size(block) * sizeof *field);
    for (long i = 0; i < sv_block_data(block); i++)
        sv_block_scatter(block, sv_block_datum(block, i), weights[i], field);
    if (oi->convolve)
        oi->convolve(oi->context, field);
    else
        sv_wavelets_convolve(&oi->wavelets, field);
}

/* out = (H B Hᵀ + R) in. */
static void multiply(const sv_interpolation *oi, const double *in, double *out, float *field)
{
    spread(oi, in, field);
    for (long i = 0; i < sv_block_data(oi->block); i++)
        out[i] = sv_block_observe(oi->block, field, sv_block_datum(oi->block, i)) + oi->variances[i] * in[i];
}

void sv_interpolation_solve(sv_interpolation *oi, const double *values, double tolerance, float *field)
{
    int n = (int)sv_block_data(oi->block);
    double *residual = oi->scratch, *whitened = residual + n, *direction = whitened + n,
           *image = direction + n;
    double *weights = image + n, *smoothed = weights + n, total = 0;
    memset(oi->scratch, 0, 6 * sizeof(double) * (size_t)n);
    for (int i = 0; i < n; i++)
        residual[i] = values ? values[i] : sv_block_datum(oi->block, i)->value;
    sv_vecchia_solve(&oi->vecchia, residual, whitened);
    double enough = tolerance * tolerance * cblas_ddot(n, residual, 1, whitened, 1), before = INFINITY;
    for (int iteration = 0;; iteration++) {
        sv_vecchia_solve(&oi->vecchia, residual, whitened);
        double size = cblas_ddot(n, residual, 1, whitened, 1);
        /* The residuals of conjugate gradients rise and fall, and the map's wide scales with them. The mean
         * of the iterates, weighed by 1 / size, has the least residual: it is that of MINRES. */
        total += 1 / size;
        double share = size > 0 ? 1 / (size * total) : 1;
        for (int i = 0; i < n; i++)
            smoothed[i] += share * (weights[i] - smoothed[i]);
        if (!(size > enough) || iteration == MOST_ITERATIONS)
            break;
        for (int i = 0; i < n; i++)
            direction[i] = whitened[i] + size / before * direction[i];
        multiply(oi, direction, image, field);
        double step = size / cblas_ddot(n, direction, 1, image, 1);
        cblas_daxpy(n, step, direction, 1, weights, 1);
        cblas_daxpy(n, -step, image, 1, residual, 1);
        before = size;
    }
    spread(oi, smoothed, field);
}
