/* The grid in squares of a few cells, on which whatever varies slowly is summed and smoothed. They are those
 * of the whole grid in every shard, and a smoothing has a finite reach, so shards get the same bytes. */
#ifndef SV_ASSIM_SPREAD_SQUARES_H
#define SV_ASSIM_SPREAD_SQUARES_H

#include "stream/frame.h"

typedef struct {
    int nx, ny; /* squares */
    size_t count;
    sv_box grid;
    int side;  /* cells, at most */
    double km; /* of a row of cells; a plane grid has rows of 10 km */
    bool wraps;
} sv_squares;

sv_squares sv_squares_of(const sv_header *header);

/* The square that holds a cell of the grid, */
static inline size_t sv_square_of(const sv_squares *s, long x, long y)
{
    return (size_t)(y * s->ny / s->grid.ny * s->nx + x * s->nx / s->grid.nx);
}

/* or of a box. */
size_t sv_square_at(const sv_squares *squares, sv_box box, size_t cell);

/* sv_smooth of fields [ny][nx][count], with an sd in squares. */
int sv_squares_smooth(const sv_squares *squares, double sd, int count, double *fields, sv_error *error);

/* The cells around a box that such a smoothing and an interpolation draw on. */
int sv_squares_margin(const sv_squares *squares, double sd);

/* values [count] at a cell of a box, linearly between the squares of fields [ny][nx][count]. */
void sv_squares_interpolate(const sv_squares *squares, const double *fields, int count, sv_box box,
                            size_t cell, double *values);

/* The same for a whole row of the box: values [box.nx][count]. */
void sv_squares_row(const sv_squares *squares, const double *fields, int count, sv_box box, int row,
                    double *values);

/* And for all of it, from one field. */
void sv_squares_fill(const sv_squares *squares, const double *field, sv_box box, double *values);

#endif
