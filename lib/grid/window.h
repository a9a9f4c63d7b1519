/* The cells of a grid that the option --box names. */
#ifndef SV_GRID_WINDOW_H
#define SV_GRID_WINDOW_H

#include "base/axis.h"
#include "base/memory.h"

/* On a longitude-latitude grid the columns run eastwards from the box's west side, across the seam of the
 * grid if need be. */
typedef struct {
    sv_axis x, y;
    long *columns; /* [x.count]: their positions in the grid */
    long first_row, stride;
} sv_window;

/* The cells whose centres lie in `box`, W,E,S,N in any convention of longitudes; NULL is the whole grid.
 * The arrays belong to `pool`, or to the grid's axes. */
int sv_window_init(sv_window *window, const sv_axis *x, const sv_axis *y, bool geographic, const char *box,
                   sv_pool *pool, sv_error *error);

static inline size_t sv_window_cells(const sv_window *window)
{
    return (size_t)window->x.count * (size_t)window->y.count;
}

/* The position in a field of the whole grid. */
static inline size_t sv_window_cell(const sv_window *window, long column, long row)
{
    return (size_t)((window->first_row + row) * window->stride + window->columns[column]);
}

#endif
