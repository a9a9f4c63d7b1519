/* Ways to cut an axis into pieces, which tiling.h solves and blends. */
#ifndef SV_ASSIM_LAYOUT_H
#define SV_ASSIM_LAYOUT_H

#include "base/axis.h"
#include "grid/domain.h"

enum { SV_EAST, SV_NORTH, SV_TIME, SV_AXES };

/* Indices may run beyond the ends of an axis that wraps, and those of a window beyond the ends of time. */
typedef struct {
    long first; /* the points whose observations are used */
    int count;
    int skip, targets;     /* among those, the ones that are mapped */
    const double *points;  /* [count]: their coordinates, in a layout with halos */
    const double *weights; /* [targets], for blending */
    /* A piece of rows may have its own layout along x, which tiling.h then takes. */
    const struct sv_layout *east;
} sv_piece;

/* The arrays belong to the pool that the layout is made in; if that has failed, so has the layout. */
typedef struct sv_layout {
    long count;
    sv_piece *pieces;
    int most_points, most_targets; /* in a piece */
} sv_layout;

/* In the units of the axis: a piece maps its core, uses the observations within `halo` of that, and fades
 * into its neighbour over `blend` on each side of their border. */
typedef struct {
    double core, halo, blend;
} sv_overlap;

/* Pieces with halos, whose targets cover `range` with weights that add up to 1. Longitudes that go round the
 * globe wrap. */
sv_layout sv_layout_halos(const sv_axis *axis, sv_range range, bool longitudes, sv_overlap overlap,
                          sv_pool *pool);

/* The same for all the latitudes. In the tropics the size of eddies changes fast, and the maps of two pieces
 * differ more, so there they are blended over most of the halo. */
sv_layout sv_layout_latitudes(const sv_axis *axis, sv_overlap overlap, sv_pool *pool);

/* Tiles of one size, at most `side`, that overlap by a quarter and map all their cells. If the axis `closes`,
 * the last runs on across the seam. */
sv_layout sv_layout_tiles(int length, int side, bool closes, sv_pool *pool);

/* Windows that read `read` steps and map the central `mapped`, centred on every hop-th step and on the last.
 */
sv_layout sv_layout_windows(long steps, int hop, int read, int mapped, sv_pool *pool);

/* Nearly equal pieces of at most `length` that do not overlap, without weights. */
sv_layout sv_layout_even(sv_range range, int length, sv_pool *pool);

/* A single piece that uses and maps `count` points, without weights. */
sv_piece sv_piece_of(const sv_axis *axis, long first, long count, sv_pool *pool);

/* The weight of step t of a window: a triangle that is 1 at the centre. */
double sv_window_weight(int t, int steps);

/* The pieces of one block, counting along x first and along time last. */
static inline void sv_pieces_at(const sv_layout layouts[SV_AXES], long index, sv_piece pieces[SV_AXES])
{
    for (int axis = 0; axis < SV_AXES; index /= layouts[axis++].count)
        pieces[axis] = layouts[axis].pieces[index % layouts[axis].count];
}

/* Copies the targets of `count` fields [nt][ny][nx] of a block. */
void sv_pieces_copy_targets(const sv_piece pieces[SV_AXES], int count, const float *fields, float *targets);

static inline sv_box sv_pieces_box(const sv_piece *x, const sv_piece *y)
{
    return (sv_box){(int)x->first, (int)y->first, x->count, y->count};
}

/* The place in [nt][ny][nx] of all the points, of the ith of [nt][ny][nx] of the targets. */
static inline size_t sv_pieces_target(const sv_piece pieces[SV_AXES], size_t i)
{
    const sv_piece *x = &pieces[SV_EAST], *y = &pieces[SV_NORTH];
    const size_t row = i / x->targets, step = pieces[SV_TIME].skip + row / y->targets;
    return (step * y->count + y->skip + row % y->targets) * x->count + x->skip + i % x->targets;
}

static inline size_t sv_pieces_targets(const sv_piece pieces[SV_AXES])
{
    return (size_t)pieces[SV_EAST].targets * pieces[SV_NORTH].targets * pieces[SV_TIME].targets;
}

static inline long sv_wrap(long index, long count)
{
    return index >= 0 && index < count ? index : (index % count + count) % count;
}

#endif
