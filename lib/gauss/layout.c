#include "gauss/layout.h"

#include <math.h>

/* In correlation scales: a piece maps its core, uses the observations within HALO of that, and fades into its
 * neighbour over BLEND on each side of their border. */
static const double CORE = 2, HALO = 1.75, BLEND = 0.4;

typedef struct {
    const sv_axis *axis;
    sv_range range;
    bool wraps;
    double scale;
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

/* Rises smoothly from 0 to 1 across a border. */
static double ramp(const cutting *c, double point, double border)
{
    return (1 + sin(M_PI / 2 * fmax(-1, fmin((point - border) / (BLEND * c->scale), 1)))) / 2;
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
    double halo = HALO * c->scale, blend = BLEND * c->scale;
    sv_range used = between(c, start - halo, end + halo, (sv_range){0, c->axis->count - 1});
    sv_range mapped = between(c, start - blend, end + blend, c->range);
    sv_piece piece = sv_piece_of(c->axis, used.first, SV_MAX(used.last - used.first + 1, 0), pool);
    piece.skip = (int)(mapped.first - used.first);
    piece.targets = (int)SV_MAX(mapped.last - mapped.first + 1, 0);
    double *weights = SV_NEW(pool, double, piece.targets);
    for (int i = 0; weights && piece.points && i < piece.targets; i++)
        weights[i] = ramp(c, piece.points[piece.skip + i], low) - ramp(c, piece.points[piece.skip + i], high);
    piece.weights = weights;
    return piece;
}

int sv_layout_init(sv_layout *layout, const sv_axis *axis, sv_range range, bool longitudes, double scale,
                   sv_pool *pool, sv_error *error)
{
    cutting c = {axis, range, false, fmax(scale, axis->step)};
    c.wraps = longitudes && fabs((double)axis->count * axis->step - 360) < 0.01 * axis->step &&
              (CORE + 2 * HALO) * c.scale < 360;
    double start = sv_axis_at(axis, range.first), end = c.wraps ? start + 360 : sv_axis_at(axis, range.last);
    /* A piece at an end of the axis has no halo there, so it can map that much more. */
    start += !c.wraps && range.first == 0 ? HALO * c.scale : 0;
    end -= !c.wraps && range.last == axis->count - 1 ? HALO * c.scale : 0;
    long count = (long)fmax(ceil((end - start) / (CORE * c.scale)), 1);
    double core = (end - start) / (double)count;
    *layout = (sv_layout){.pieces = SV_NEW(pool, sv_piece, count)};
    for (long i = 0; i < count && !pool->failed; i++) {
        sv_piece piece = cut(&c, i > 0 || c.wraps ? start + (double)i * core : -INFINITY,
                             i + 1 < count || c.wraps ? start + (double)(i + 1) * core : INFINITY, pool);
        if (piece.targets > 0)
            layout->pieces[layout->count++] = piece;
        layout->most_points = SV_MAX(layout->most_points, piece.count);
        layout->most_targets = SV_MAX(layout->most_targets, piece.targets);
    }
    return pool->failed ? sv_fail_memory(error) : 0;
}
