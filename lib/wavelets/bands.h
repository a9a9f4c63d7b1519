/* How the variance of a field is shared among bands of wavelength, and how long each lasts. */
#ifndef SV_WAVELETS_BANDS_H
#define SV_WAVELETS_BANDS_H

#include "assim/blocks/block.h"

/* A band of wavelength λ has a variance in proportion to 1 / ((λ / peak)^rise + (peak / λ)^fall), and a
 * lifetime in proportion to λ^growth. Variances are shares of the local one. */
typedef struct {
    double signal;                /* the variance of all bands */
    double peak;                  /* km */
    double rise, fall;            /* powers */
    double lifetime;              /* days, at a wavelength of 200 km */
    double growth;                /* a power */
    double slow;                  /* the variance of a band's slow wavelets over that of its others */
    double large, large_lifetime; /* the variance of the large-scale part, and its lifetime */
    double contrast; /* the local variance is the block's mean one, times their ratio to this power */
    double noise;    /* that of the observations, besides their own errors */
} sv_wave_spectrum;

enum { SV_MOST_BANDS = 24, SV_SPEEDS = 2 };

typedef struct {
    double wavenumber, width; /* radians a km, 0 for the large-scale part; the taper's half width in km */
    /* Of its usual wavelets and its slow ones. A lifetime is the taper's half width, in steps. */
    double variances[SV_SPEEDS], lifetimes[SV_SPEEDS];
} sv_wave_band;

/* Returns their number. That, the wavenumbers and the widths depend on the block's cells alone. */
int sv_bands_of(const sv_wave_spectrum *spectrum, const sv_block *block, sv_wave_band bands[SV_MOST_BANDS]);

/* Nearly the covariance of their wavelets, and the same in all directions. */
enum { SV_DISTANCES = 512 };
typedef struct {
    float per_root; /* a distance of r km has the column per_root √r */
    float *shapes;  /* [bands][SV_DISTANCES] */
    float *table;   /* [steps][SV_DISTANCES], by the lag */
} sv_band_covariance;

/* The arrays belong to `pool`. If that has failed, so have they. */
sv_band_covariance sv_band_covariance_new(const sv_wave_spectrum *spectrum, const sv_block *block,
                                          sv_pool *pool);
void sv_band_covariance_set(const sv_band_covariance *covariance, const sv_wave_spectrum *spectrum,
                            const sv_block *block);

#endif
