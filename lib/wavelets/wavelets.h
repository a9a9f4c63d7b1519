/* A field [steps][ny][nx] as W a, a sum of wavelets whose amplitudes a are independent and standard normal:
 *
 *     scale(x, y) cos(k·s + φ) taper(x / width) taper(y / width) taper(t / lifetime),  taper(u) = cos(πu / 2)
 *
 * Each band has eight directions and two phases, on lattices in space and time. The four wavelets of a
 * direction and its mirror image span the products of a cosine or a sine in x with one in y. So W is a sum of
 * Kronecker products, and is applied by products of small matrices. */
#ifndef SV_WAVELETS_WAVELETS_H
#define SV_WAVELETS_WAVELETS_H

#include "wavelets/bands.h"

/* It holds scratch space, and so serves one thread. */
typedef struct {
    const sv_block *block;
    const float *scale; /* [ny][nx] */
    int count;
    struct sv_wavelet_band *bands;
    size_t size;                /* the number of amplitudes */
    float *amplitudes;          /* a */
    float *snapshots, *halfway; /* scratch */
} sv_wavelets;

/* The arrays belong to `pool`. If that has failed, so have they. */
sv_wavelets sv_wavelets_new(const sv_wave_spectrum *spectrum, const sv_block *block, const float *scale,
                            sv_pool *pool);

/* field = W a. */
void sv_wavelets_sum(const sv_wavelets *wavelets, float *field);

/* field = W Wᵀ field, which is their covariance. */
void sv_wavelets_convolve(const sv_wavelets *wavelets, float *field);

/* Sets a to a member's. Blocks that overlap in time or in x get nearly the same ones. */
void sv_wavelets_draw(const sv_wavelets *wavelets, uint64_t seed, int member);

#endif
