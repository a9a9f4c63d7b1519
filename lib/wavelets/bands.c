#include "wavelets/bands.h"

#include <math.h>
#include <string.h>

static const double SHORTEST = 4;  /* wavelength, in rows */
static const double LONGEST = 900; /* km */
static const double WIDTH = 1.25;  /* in wavelengths: with this, bands that are √2 apart just overlap */
static const double SLOWNESS = 5;  /* of the slow wavelets */

enum { FEWEST_BANDS = 5 };

int sv_bands_of(const sv_wave_spectrum *s, const sv_block *block, sv_wave_band bands[SV_MOST_BANDS])
{
    double sum = 0;
    int count = 0;
    for (bool last = false; !last; count++) {
        double length = SHORTEST * block->dy * pow(M_SQRT2, count);
        double variance = 1 / (pow(length / s->peak, s->rise) + pow(s->peak / length, s->fall));
        double lifetime = s->lifetime * pow(length / 200, s->growth);
        last = (length > LONGEST && count >= FEWEST_BANDS) || count == SV_MOST_BANDS - 1;
        lifetime = fmax(fmin((last ? s->large_lifetime : lifetime) / block->dt, block->steps), 2);
        bands[count] = (sv_wave_band){last ? 0 : 2 * M_PI / length,
                                      last ? length : WIDTH * length,
                                      {last ? s->large : variance},
                                      {lifetime, SLOWNESS * lifetime}};
        sum += last ? 0 : variance;
    }
    for (sv_wave_band *band = bands; band < bands + count; band++) {
        band->variances[0] *= (band->wavenumber > 0 ? s->signal / sum : 1) / (1 + s->slow);
        band->variances[1] = s->slow * band->variances[0];
    }
    return count;
}

sv_band_covariance sv_band_covariance_new(const sv_wave_spectrum *spectrum, const sv_block *block,
                                          sv_pool *pool)
{
    sv_wave_band bands[SV_MOST_BANDS];
    int count = sv_bands_of(spectrum, block, bands);
    double diagonal = hypot(block->nx * block->dx, block->ny * block->dy);
    sv_band_covariance c = {(float)((SV_DISTANCES - 2) / sqrt(diagonal)),
                            SV_NEW(pool, float, (long)count *SV_DISTANCES),
                            SV_NEW(pool, float, (long)block->steps *SV_DISTANCES)};
    if (pool->failed)
        return c;
    /* Waves of all directions add up to a Bessel function. The Gaussian has the curvature of the taper's. */
    for (int b = 0; b < count; b++)
        for (int i = 0; i < SV_DISTANCES; i++) {
            double r = pow(i / (double)c.per_root, 2), exponent = pow(M_PI * r / bands[b].width, 2) / 8;
            c.shapes[b * SV_DISTANCES + i] =
                exponent < 30 ? (float)(j0(bands[b].wavenumber * r) * exp(-exponent)) : 0;
        }
    sv_band_covariance_set(&c, spectrum, block);
    return c;
}

/* Of the taper, at a lag in half widths. */
static double autocorrelation(double lag)
{
    return lag < 2 ? (1 - lag / 2) * cos(M_PI / 2 * lag) + sin(M_PI / 2 * lag) / M_PI : 0;
}

void sv_band_covariance_set(const sv_band_covariance *covariance, const sv_wave_spectrum *spectrum,
                            const sv_block *block)
{
    sv_wave_band bands[SV_MOST_BANDS];
    int count = sv_bands_of(spectrum, block, bands);
    memset(covariance->table, 0, sizeof(float) * SV_DISTANCES * (size_t)block->steps);
    for (long lag = 0; lag < block->steps; lag++)
        for (long b = 0; b < count; b++) {
            float *restrict row = covariance->table + lag * SV_DISTANCES, weight = 0;
            for (int k = 0; k < SV_SPEEDS; k++)
                weight +=
                    (float)(bands[b].variances[k] * autocorrelation((double)lag / bands[b].lifetimes[k]));
            for (int i = 0; i < SV_DISTANCES; i++)
                row[i] += weight * covariance->shapes[b * SV_DISTANCES + i];
        }
}
