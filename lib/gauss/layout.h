/* Cuts an axis into overlapping pieces, a few correlation scales long. */
#ifndef SV_GAUSS_LAYOUT_H
#define SV_GAUSS_LAYOUT_H

#include "base/axis.h"
#include "base/memory.h"

enum { SV_EAST, SV_NORTH, SV_TIME, SV_AXES };

/* On an axis that wraps, indices run beyond its ends. */
typedef struct {
    long first; /* the points whose observations are used */
    int count;
    int skip, targets;     /* among those, the ones that are mapped */
    const double *points;  /* [count] */
    const double *weights; /* [targets]: over the pieces, a point's add up to 1 */
} sv_piece;

typedef struct {
    long count;
    sv_piece *pieces;
    int most_points, most_targets; /* in a piece */
} sv_layout;

/* Pieces whose targets cover `range`. Longitudes that go round the globe wrap. The arrays belong to `pool`.
 */
int sv_layout_init(sv_layout *layout, const sv_axis *axis, sv_range range, bool longitudes, double scale,
                   sv_pool *pool, sv_error *error);

/* A single piece that uses and maps `count` points, without weights. `points` is NULL on failure. */
sv_piece sv_piece_of(const sv_axis *axis, long first, long count, sv_pool *pool);

static inline long sv_wrap(long index, long count)
{
    return (index % count + count) % count;
}

#endif
