/* The shape of a stencil: the offsets from a cell to the cells that it reads. */
#ifndef SV_SPARSE_PATTERN_H
#define SV_SPARSE_PATTERN_H

#include "base/memory.h"

enum { SV_MOST_REACH = 16, SV_PATTERN_SIDE = 2 * SV_MOST_REACH + 1 };
enum { SV_MOST_POINTS = SV_PATTERN_SIDE * SV_PATTERN_SIDE };

typedef struct {
    int x, y;
} sv_offset;

typedef struct {
    int count;
    sv_offset reach; /* the largest |x| and |y| */
    sv_offset offsets[SV_MOST_POINTS];
    short position[SV_PATTERN_SIDE][SV_PATTERN_SIDE]; /* one more than the point of an offset; 0 for none */
} sv_pattern;

typedef enum { SV_PLAIN = 1, SV_TRANSPOSED = -1 } sv_side; /* the sign that the offsets take */

/* Patterns belong to `pool`. A function that makes one returns NULL when memory runs out or when it is given
 * NULL, so a chain of calls needs one check. */
sv_pattern *sv_pattern_new(sv_pool *pool);

/* Appends an offset within SV_MOST_REACH, unless it is there. */
void sv_pattern_add(sv_pattern *pattern, sv_offset offset);

/* The square of offsets up to `reach`, x fastest. */
sv_pattern *sv_pattern_square(int reach, sv_pool *pool);

/* The pattern of op(A) B, in order of y and then x. The two reaches add up to SV_MOST_REACH at most. */
sv_pattern *sv_pattern_product(const sv_pattern *a, sv_side side, const sv_pattern *b, sv_pool *pool);

/* The offsets of a, then those that only b has. */
sv_pattern *sv_pattern_union(const sv_pattern *a, const sv_pattern *b, sv_pool *pool);

/* The point that has this offset, or -1. */
static inline int sv_pattern_find(const sv_pattern *pattern, int x, int y)
{
    if (x < -SV_MOST_REACH || x > SV_MOST_REACH || y < -SV_MOST_REACH || y > SV_MOST_REACH)
        return -1;
    return pattern->position[y + SV_MOST_REACH][x + SV_MOST_REACH] - 1;
}

/* The points of a layer of a block banded matrix: those of its diagonal block, and then those of its blocks
 * with each of the `lags` layers before. */
enum { SV_MOST_LAGS = 2 };
typedef struct {
    int lags;
    const sv_pattern *patterns[SV_MOST_LAGS + 1];
} sv_band;

static inline int sv_band_points(const sv_band *band)
{
    int points = 0;
    for (int lag = 0; lag <= band->lags; lag++)
        points += band->patterns[lag]->count;
    return points;
}

#endif
