/* Vecchia's approximation of the observations' covariance C: taken in a random order, each depends on its
 * nearest earlier ones alone. That gives a likelihood, and a sparse U with UᵀU ≈ C⁻¹. */
#ifndef SV_WAVELETS_VECCHIA_H
#define SV_WAVELETS_VECCHIA_H

#include "wavelets/bands.h"

/* Start from {0}. Its arrays belong to the pool that it is made in. */
typedef struct {
    const sv_block *block;
    long count; /* of the block's data that it holds, from the first */
    struct sv_vecchia_point *points;
    int *neighbours;
    float *rows;        /* of U */
    int *columns;       /* the observation of each entry of those */
    double variance;    /* the mean of the block's */
    double slope_noise; /* as the spectrum's `noise` is for values; for the caller to set */
} sv_vecchia;

int sv_vecchia_init(sv_vecchia *vecchia, const sv_block *block, long count, sv_pool *pool, sv_error *error);

/* The local standard deviation at a cell, given the spectrum's `contrast`. */
double sv_vecchia_scale(const sv_vecchia *vecchia, size_t cell, double contrast);

/* The variance of an observation's error, given the spectrum's `noise`. */
static inline double sv_error_variance(double sd, double scale, double noise)
{
    return sd * sd + noise * scale * scale;
}

/* Minus the log-likelihood of a sample of the observations, which are as many at each density of the earlier
 * ones, so that all scales count. */
double sv_vecchia_nll(const sv_vecchia *vecchia, const sv_band_covariance *covariance,
                      const sv_wave_spectrum *spectrum);

void sv_vecchia_factor(const sv_vecchia *vecchia, const sv_band_covariance *covariance,
                       const sv_wave_spectrum *spectrum);

/* out = UᵀU in, in the order of the block's data. */
void sv_vecchia_solve(const sv_vecchia *vecchia, const double *in, double *out);

#endif
