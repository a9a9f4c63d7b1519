#include "score/gaps.h"

#include <math.h>

enum { FAR = SV_WIDEST_GAP * SV_WIDEST_GAP + 1 };

sv_gaps sv_gaps_new(size_t cells, sv_pool *pool)
{
    sv_gaps gaps = {.squares = SV_NEW(pool, short, cells),
                    .along = SV_NEW(pool, short, cells),
                    .obs = SV_NEW(pool, double, cells),
                    .unseen = SV_NEW(pool, double, cells)};
    for (int i = 0; i < SV_GAP_STEPS; i++)
        gaps.planes[i] = SV_NEW(pool, short, cells);
    return gaps;
}

static void set_far(short *squares, size_t count)
{
    for (size_t i = 0; i < count; i++)
        squares[i] = FAR;
}

/* Takes in the distances of a row or a step that lies `offset` away. */
static void approach(short *restrict squares, const short *restrict from, size_t count, long offset)
{
    const short square = (short)(offset * offset);
    for (size_t i = 0; i < count; i++) {
        const short other = (short)(from[i] + square);
        squares[i] = (short)SV_MIN(squares[i], other);
    }
}

/* Takes in the distances along a row from an observation at x. */
static void mark(short *row, long nx, long x, bool wraps)
{
    for (long i = -SV_WIDEST_GAP; i <= SV_WIDEST_GAP; i++) {
        const bool inside = x + i >= 0 && x + i < nx;
        const long at = inside ? x + i : ((x + i) % nx + nx) % nx;
        if (inside || wraps)
            row[at] = (short)SV_MIN(row[at], i * i);
    }
}

static void measure_plane(const sv_gaps *g, const sv_header *grid, short *plane)
{
    long nx = grid->x.count, ny = grid->y.count;
    bool wraps = grid->geographic && sv_axis_closes(&grid->x);
    set_far(g->along, sv_header_cells(grid));
    for (long y = 0; y < ny; y++)
        for (long x = 0; x < nx; x++)
            if (!isnan(g->obs[y * nx + x]))
                mark(g->along + y * nx, nx, x, wraps);
    set_far(plane, sv_header_cells(grid));
    for (long y = 0; y < ny; y++)
        for (long j = SV_MAX(y - SV_WIDEST_GAP, 0); j <= SV_MIN(y + SV_WIDEST_GAP, ny - 1); j++)
            approach(plane + y * nx, g->along + j * nx, (size_t)nx, j - y);
}

int sv_gaps_measure(sv_gaps *g, sv_stage *stage, long t, sv_error *error)
{
    size_t cells = sv_header_cells(&stage->in);
    long first = SV_MAX(t - SV_WIDEST_GAP, 0), last = SV_MIN(t + SV_WIDEST_GAP, stage->in.time.count - 1);
    for (g->unread = SV_MAX(g->unread, first); g->unread <= last; g->unread++) {
        long needed = SV_MAX(SV_MIN(g->unread, t - 1), 0);
        if (sv_stage_emit(stage, needed, needed, error) ||
            sv_stage_get(stage, g->unread, "obs", g->obs, error) ||
            (g->withheld && sv_stage_get(stage, g->unread, "withheld_estimate", g->unseen, error)))
            return -1;
        for (size_t cell = 0; g->withheld && cell < cells; cell++)
            g->obs[cell] = isnan(g->unseen[cell]) ? g->obs[cell] : NAN;
        measure_plane(g, &stage->in, g->planes[g->unread % SV_GAP_STEPS]);
    }
    set_far(g->squares, cells);
    for (long step = first; step <= last; step++)
        approach(g->squares, g->planes[step % SV_GAP_STEPS], cells, step - t);
    return 0;
}
