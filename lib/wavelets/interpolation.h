/* Optimal interpolation of a block under a covariance of wavelets, whose spectrum is fitted to its own
 * observations. Conjugate gradients solve (H B Hᵀ + R) weights = y, and the map is B Hᵀ weights. */
#ifndef SV_WAVELETS_INTERPOLATION_H
#define SV_WAVELETS_INTERPOLATION_H

#include "wavelets/vecchia.h"
#include "wavelets/wavelets.h"

/* The fields of an sv_block_solver that uses it. */
#define SV_INTERPOLATION_BLOCKS                                                                              \
    .space = {.core = 1100, .halo = 250, .blend = 60}, .time = {.core = 50, .halo = 20, .blend = 4},         \
    .takes_slopes = true

/* Its arrays belong to the pool that it is made in. */
typedef struct {
    const sv_block *block;
    sv_wave_spectrum spectrum; /* as fitted; the caller may change it before sv_interpolation_prepare */
    /* field = B field. It is NULL for the wavelets' B, and another should be near that. */
    void (*convolve)(void *context, float *field);
    void *context;

    float *scale;
    double *variances; /* R */
    double *scratch;
    sv_band_covariance covariance;
    sv_vecchia vecchia;
    sv_wavelets wavelets;
} sv_interpolation;

/* Fits the spectrum. */
int sv_interpolation_init(sv_interpolation *oi, const sv_block *block, sv_pool *pool, sv_error *error);

/* Makes the wavelets and the preconditioner of its spectrum. */
int sv_interpolation_prepare(sv_interpolation *oi, sv_pool *pool, sv_error *error);

/* With this, a map's error is within 1 % of that of the exact one. */
#define SV_INTERPOLATION_TOLERANCE 0.002

/* Maps values [sv_block_data], or the block's own if that is NULL, to field [steps][ny][nx]. It stops when
 * the whitened residual is `tolerance` of the whitened values. */
void sv_interpolation_solve(sv_interpolation *oi, const double *values, double tolerance, float *field);

#endif
