#include "assim/layout.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const sv_axis *axis;
    sv_range range;
    bool wraps;
    sv_overlap overlap;
    double tropics; /* borders nearer to 0 than this get a wide blend */
} cutting;

static double point_at(const sv_axis *axis, long index)
{
    long inside = sv_wrap(index, axis->count), turns = (index - inside) / axis->count;
    return sv_axis_at(axis, inside) + 360.0 * (double)turns;
}

/* The indices from coordinate `low` to `high`, within `limits` unless the axis wraps. */
static sv_range between(const cutting *c, double low, double high, sv_range limits)
{
    double first = ceil(sv_axis_locate(c->axis, low)), last = floor(sv_axis_locate(c->axis, high));
    if (c->wraps)
        return (sv_range){(long)first, (long)last};
    return (sv_range){(long)fmax(first, (double)limits.first), (long)fmin(last, (double)limits.last)};
}

static double blend_at(const cutting *c, double border)
{
    const double wide = 0.7 * c->overlap.halo;
    return fabs(border) < c->tropics ? fmax(c->overlap.blend, wide) : c->overlap.blend;
}

/* Rises smoothly from 0 to 1 across a border. */
static double ramp(const cutting *c, double point, double border)
{
    return (1 + sin(M_PI / 2 * fmax(-1, fmin((point - border) / blend_at(c, border), 1)))) / 2;
}

sv_piece sv_piece_of(const sv_axis *axis, long first, long count, sv_pool *pool)
{
    double *points = SV_NEW(pool, double, count);
    for (long i = 0; points && i < count; i++)
        points[i] = point_at(axis, first + i);
    return (sv_piece){.first = first, .count = (int)count, .targets = (int)count, .points = points};
}

/* The piece between two borders, which are infinite at the ends of the range. */
static sv_piece cut(const cutting *c, double low, double high, sv_pool *pool)
{
    double start = c->wraps ? low : fmax(low, sv_axis_at(c->axis, c->range.first));
    double end = c->wraps ? high : fmin(high, sv_axis_at(c->axis, c->range.last));
    double halo = c->overlap.halo;
    sv_range used = between(c, start - halo, end + halo, (sv_range){0, c->axis->count - 1});
    sv_range mapped = between(c, start - blend_at(c, low), end + blend_at(c, high), c->range);
    sv_piece piece = sv_piece_of(c->axis, used.first, SV_MAX(used.last - used.first + 1, 0), pool);
    piece.skip = (int)(mapped.first - used.first);
    piece.targets = (int)SV_MAX(mapped.last - mapped.first + 1, 0);
    double *weights = SV_NEW(pool, double, piece.targets);
    for (int i = 0; weights && piece.points && i < piece.targets; i++)
        weights[i] = ramp(c, piece.points[piece.skip + i], low) - ramp(c, piece.points[piece.skip + i], high);
    piece.weights = weights;
    return piece;
}

static sv_layout new_layout(long room, sv_pool *pool)
{
    return (sv_layout){.pieces = SV_NEW(pool, sv_piece, room)};
}

static void append(sv_layout *layout, sv_piece piece)
{
    if (piece.targets > 0)
        layout->pieces[layout->count++] = piece;
    layout->most_points = SV_MAX(layout->most_points, piece.count);
    layout->most_targets = SV_MAX(layout->most_targets, piece.targets);
}

static sv_layout cut_all(cutting c, sv_pool *pool)
{
    const sv_axis *axis = c.axis;
    const sv_range range = c.range;
    const sv_overlap overlap = c.overlap;
    double start = sv_axis_at(axis, range.first), end = c.wraps ? start + 360 : sv_axis_at(axis, range.last);
    /* A piece at an end of the axis has no halo there, so it can map that much more. */
    start += !c.wraps && range.first == 0 ? overlap.halo : 0;
    end -= !c.wraps && range.last == axis->count - 1 ? overlap.halo : 0;
    long count = (long)fmax(ceil((end - start) / overlap.core), 1);
    double core = (end - start) / (double)count;
    sv_layout layout = new_layout(count, pool);
    for (long i = 0; i < count && !pool->failed; i++)
        append(&layout, cut(&c, i > 0 || c.wraps ? start + (double)i * core : -INFINITY,
                            i + 1 < count || c.wraps ? start + (double)(i + 1) * core : INFINITY, pool));
    return layout;
}

sv_layout sv_layout_halos(const sv_axis *axis, sv_range range, bool longitudes, sv_overlap overlap,
                          sv_pool *pool)
{
    const bool wraps = longitudes && sv_axis_closes(axis) && overlap.core + 2 * overlap.halo < 360;
    return cut_all((cutting){axis, range, wraps, .overlap = overlap}, pool);
}

sv_layout sv_layout_latitudes(const sv_axis *axis, sv_overlap overlap, sv_pool *pool)
{
    return cut_all((cutting){axis, {0, axis->count - 1}, false, overlap, .tropics = 25}, pool);
}

sv_layout sv_layout_tiles(int length, int side, bool closes, sv_pool *pool)
{
    /* The fewest tiles, and the least side with which they cover the length. Round a globe the last one
     * overlaps the first, so there are two at least. */
    const int most_overlap = 24, overlap = SV_MIN(most_overlap, (closes ? SV_MIN(side, length) : side) / 4);
    const bool wraps = closes && overlap > 0;
    length += wraps ? overlap : 0;
    int count = length <= side ? 1 + wraps : 1 + (length - overlap - 1) / (side - overlap);
    side = (length + (count - 1) * (overlap + 1)) / count;
    sv_layout layout = new_layout(count, pool);
    double *weights = SV_NEW(pool, double, (long)count *side);
    for (long k = 0; k < count && !pool->failed; k++, weights += side) {
        /* The weights rise smoothly over the overlap, from each side that another tile covers. */
        long first = k * (length - side) / SV_MAX(count - 1, 1);
        for (int i = 0; i < side; i++) {
            int distance = SV_MIN(first > 0 || wraps ? i : overlap,
                                  first + side < length || wraps ? side - 1 - i : overlap);
            double rise = sin(M_PI / 2 * fmin((distance + 0.5) / SV_MAX(overlap, 1), 1));
            weights[i] = (float)(rise * rise * rise * rise);
        }
        append(&layout, (sv_piece){first, side, 0, side, .weights = weights});
    }
    return layout;
}

double sv_window_weight(int t, int steps)
{
    int half = steps / 2;
    return 1 - (double)abs(t - half) / (half + 1);
}

sv_layout sv_layout_windows(long steps, int hop, int read, int mapped, sv_pool *pool)
{
    long count = steps > 0 ? (steps - 1 + hop - 1) / hop + 1 : 0;
    sv_layout layout = new_layout(count, pool);
    double *weights = SV_NEW(pool, double, mapped);
    for (int t = 0; t < mapped && !pool->failed; t++)
        weights[t] = (float)pow(sv_window_weight(t, mapped), 3);
    for (long k = 0; k < count && !pool->failed; k++)
        append(&layout, (sv_piece){SV_MIN(k * hop, steps - 1) - read / 2, read, (read - mapped) / 2, mapped,
                                   .weights = weights});
    return layout;
}

sv_layout sv_layout_even(sv_range range, int length, sv_pool *pool)
{
    long whole = sv_range_length(range), count = (whole + length - 1) / length;
    sv_layout layout = new_layout(count, pool);
    for (long k = 0; k < count && !pool->failed; k++) {
        int size = (int)(whole * (k + 1) / count - whole * k / count);
        append(&layout, (sv_piece){range.first + whole * k / count, size, .targets = size});
    }
    return layout;
}

void sv_pieces_copy_targets(const sv_piece pieces[SV_AXES], int count, const float *fields, float *targets)
{
    const sv_piece *x = &pieces[SV_EAST], *y = &pieces[SV_NORTH], *time = &pieces[SV_TIME];
    for (size_t k = 0; k < (size_t)count; k++)
        for (int t = time->skip; t < time->skip + time->targets; t++)
            for (int row = y->skip; row < y->skip + y->targets; row++, targets += x->targets)
                memcpy(targets, fields + ((k * time->count + t) * y->count + row) * x->count + x->skip,
                       x->targets * sizeof *targets);
}
