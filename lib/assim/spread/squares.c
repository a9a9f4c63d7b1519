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
    return sv_square_of(s, box.x + (long)cell % box.nx, box.y + (long)cell / box.nx);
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

/* `density` is of squares in a cell. */
static inline pair around(long cell, double density, long squares, bool wraps)
{
    const double place = ((double)cell + 0.5) * density - 0.5;
    const long below = (long)(place + 1) - 1;
    const long first = wraps ? 0 : squares - 1, last = wraps ? squares - 1 : 0;
    return (pair){below < 0 ? last : below, below + 1 < squares ? below + 1 : first, place - (double)below};
}

static inline void interpolate(const sv_squares *s, const double *fields, size_t count, sv_box box, int row,
                               double *restrict values)
{
    const pair y = around(box.y + row, (double)s->ny / s->grid.ny, s->ny, false);
    const double *south = fields + y.below * s->nx * count, *north = fields + y.above * s->nx * count;
    const double density = (double)s->nx / s->grid.nx;
    for (long column = box.x; column < box.x + box.nx; column++) {
        const pair x = around(column < s->grid.nx ? column : column - s->grid.nx, density, s->nx, s->wraps);
        for (size_t k = 0, west = x.below * count, east = x.above * count; k < count; k++)
            *values++ = (1 - y.share) * ((1 - x.share) * south[west + k] + x.share * south[east + k]) +
                        y.share * ((1 - x.share) * north[west + k] + x.share * north[east + k]);
    }
}

void sv_squares_interpolate(const sv_squares *s, const double *fields, int count, sv_box box, size_t cell,
                            double *values)
{
    interpolate(s, fields, (size_t)count, (sv_box){box.x + (int)(cell % box.nx), box.y, 1, 1},
                (int)(cell / box.nx), values);
}

void sv_squares_row(const sv_squares *s, const double *fields, int count, sv_box box, int row, double *values)
{
    interpolate(s, fields, (size_t)count, box, row, values);
}

void sv_squares_fill(const sv_squares *s, const double *field, sv_box box, double *values)
{
    for (int row = 0; row < box.ny; row++)
        interpolate(s, field, 1, box, row, values + (size_t)row * box.nx);
}
