/* Sums over values, kept apart by a size in bins of under 1 % of it, so that memory does not grow with the
 * values. */
#ifndef SV_SCORE_SIZES_H
#define SV_SCORE_SIZES_H

#include "base/memory.h"

enum { SV_OCTAVES = 256, SV_OCTAVE_BINS = 128 };

typedef struct {
    double count, sums[2];
} sv_size_bin;

/* Start from {0}. */
typedef struct {
    sv_size_bin *octaves[SV_OCTAVES]; /* [SV_OCTAVE_BINS] each, once it has a value */
} sv_sizes;

/* Adds two numbers to the bin of |size|; check `pool->failed`. */
void sv_sizes_add(sv_sizes *sizes, double size, double first, double second, sv_pool *pool);

/* The next bin that has a value, in increasing order, or NULL. `at` starts at 0. */
const sv_size_bin *sv_sizes_next(const sv_sizes *sizes, int *at);

#endif
