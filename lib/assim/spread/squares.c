#include "assim/spread/squares.h"

#include "assim/layout.h"
#include "assim/series.h"
#include "grid/smooth.h"

static const double SIDE = 55; /* km */
enum { LEAST_SIDE = 4, MOST_SIDE = 8 };

sv_squares sv_squares_of(const sv_header *header)
{
    sv_squares s = {.grid = {0, 0, (int)header->x.count, (int)header->y.count},
                    .km = sv_row_km(header),
                    .wraps = header->geographic && sv_axis_closes(&header->x)};
    s.side = (int)fmax(LEAST_SIDE, fmin(round(SIDE / s.km), MOST_SIDE));
    s.nx = (s.grid.nx + s.side - 1) / s.side;
    s.ny = (s.grid.ny + s.side - 1) / s.side;
    s.count = (size_t)s.nx * s.ny;
    return s;
}

size_t sv_square_at(const sv_squares *s, sv_box box, size_t cell)
{
    const size_t x = box.x + cell % box.nx, y = box.y + cell / box.nx;
    return y * s->ny / s->grid.ny * s->nx + x * s->nx / s->grid.nx;
}

int sv_squares_smooth(const sv_squares *s, double sd, int count, double *fields, sv_error *error)
{
    return sv_smooth((sv_smoothing){s->nx, s->ny, sd, .wraps = s->wraps}, count, fields, error);
}

int sv_squares_margin(const sv_squares *s, double sd)
{
    return (sv_smoothing_reach(sd) + 2) * s->side;
}

typedef struct {
    size_t below, above;
    double share; /* of the one above */
} pair;

static pair around(size_t cell, int cells, int squares, bool wraps)
{
    const double place = ((double)cell + 0.5) * squares / cells - 0.5;
    const long below = (long)floor(place);
    if (wraps)
        return (pair){sv_wrap(below, squares), sv_wrap(below + 1, squares), place - (double)below};
    return (pair){SV_MAX(below, 0), SV_MIN(below + 1, squares - 1), place - (double)below};
}

void sv_squares_interpolate(const sv_squares *s, const double *fields, int count, sv_box box, size_t cell,
                            double *values)
{
    const pair x = around(box.x + cell % box.nx, s->grid.nx, s->nx, s->wraps);
    const pair y = around(box.y + cell / box.nx, s->grid.ny, s->ny, false);
    const double *south = fields + y.below * s->nx * count, *north = fields + y.above * s->nx * count;
    for (size_t k = 0, west = x.below * count, east = x.above * count; k < (size_t)count; k++)
        values[k] = (1 - y.share) * ((1 - x.share) * south[west + k] + x.share * south[east + k]) +
                    y.share * ((1 - x.share) * north[west + k] + x.share * north[east + k]);
}
