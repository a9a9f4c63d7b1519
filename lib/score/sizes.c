#include "score/sizes.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

void sv_sizes_add(sv_sizes *sizes, double size, double first, double second, sv_pool *pool)
{
    /* A float's exponent and its next seven bits. */
    float rounded = fabsf((float)size);
    uint32_t bits;
    memcpy(&bits, &rounded, sizeof bits);
    sv_size_bin **octave = &sizes->octaves[bits >> 23];
    if (!*octave && !(*octave = SV_NEW(pool, sv_size_bin, SV_OCTAVE_BINS)))
        return;
    sv_size_bin *bin = *octave + (bits >> 16) % SV_OCTAVE_BINS;
    bin->count += 1;
    bin->sums[0] += first;
    bin->sums[1] += second;
}

const sv_size_bin *sv_sizes_next(const sv_sizes *sizes, int *at)
{
    while (*at < SV_OCTAVES * SV_OCTAVE_BINS) {
        const sv_size_bin *octave = sizes->octaves[*at / SV_OCTAVE_BINS];
        if (!octave)
            *at += SV_OCTAVE_BINS;
        else if (octave[(*at)++ % SV_OCTAVE_BINS].count > 0)
            return &octave[(*at - 1) % SV_OCTAVE_BINS];
    }
    return NULL;
}
