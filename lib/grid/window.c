#include "grid/window.h"

#include <math.h>

#include "base/text.h"

/* A centre this share of a cell outside the box is in it, since coordinates are often rounded. */
static const double SLACK = 1e-3;

static sv_axis rows_within(const sv_axis *y, double south, double north, long *first)
{
    double low = fmax(ceil(sv_axis_locate(y, south) - SLACK), 0);
    double high = fmin(floor(sv_axis_locate(y, north) + SLACK), (double)y->count - 1);
    *first = low <= high ? (long)low : 0;
    return low <= high ? sv_axis_slice(y, *first, (long)(high - low) + 1) : (sv_axis){0};
}

static double east_of(double west, double x, bool geographic)
{
    return geographic ? x - 360 * floor((x - west) / 360) : x;
}

static void choose_columns(sv_window *window, const sv_axis *x, bool geographic, double west, double east,
                           double *values)
{
    double slack = SLACK * x->step;
    long start = 0, count = 0;
    west -= slack;
    for (long i = 1; i < x->count; i++)
        if (east_of(west, sv_axis_at(x, i), geographic) < east_of(west, sv_axis_at(x, start), geographic))
            start = i;
    for (long i = 0; i < x->count; i++) {
        long column = (start + i) % x->count;
        double value = east_of(west, sv_axis_at(x, column), geographic);
        if (value >= west && value <= east + slack && (count == 0 || value > values[count - 1] + slack)) {
            window->columns[count] = column;
            values[count++] = value;
        }
    }
    if (count == 0)
        window->x = (sv_axis){0};
    else if (window->columns[count - 1] - window->columns[0] == count - 1)
        window->x = sv_axis_slice(x, window->columns[0], count);
    else
        window->x = sv_axis_through(values, count, slack);
}

int sv_window_init(sv_window *window, const sv_axis *x, const sv_axis *y, bool geographic, const char *box,
                   sv_pool *pool, sv_error *error)
{
    double edges[4], *values = SV_NEW(pool, double, x->count);
    *window = (sv_window){*x, *y, SV_NEW(pool, long, x->count), 0, x->count};
    if (!values || !window->columns)
        return sv_fail_memory(error);
    for (long i = 0; i < x->count; i++)
        window->columns[i] = i;
    if (!box)
        return 0;
    if (!sv_parse_reals(box, ',', 4, edges) || edges[2] > edges[3] || (!geographic && edges[0] > edges[1]))
        return sv_fail_usage(error, "--box takes W,E,S,N, from west to east and south to north, not '%s'",
                             box);
    choose_columns(window, x, geographic, edges[0],
                   edges[1] < edges[0] ? east_of(edges[0], edges[1], true) : edges[1], values);
    window->y = rows_within(y, edges[2], edges[3], &window->first_row);
    if (sv_window_cells(window) == 0)
        return sv_fail(error, "no cell lies in --box %s: the grid spans %g,%g,%g,%g", box, x->first,
                       sv_axis_at(x, x->count - 1), y->first, sv_axis_at(y, y->count - 1));
    return 0;
}
