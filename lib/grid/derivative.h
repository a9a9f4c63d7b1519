/* First and second derivatives along a row or a column that land may interrupt. */
#ifndef SV_GRID_DERIVATIVE_H
#define SV_GRID_DERIVATIVE_H

#include <stdbool.h>
#include <stddef.h>

#include "base/axis.h"

enum { SV_DERIVATIVE_POINTS = 5 };

/* The weights of the values in `cells`, per unit of the axis and per unit squared. */
typedef struct {
    int count, cells[SV_DERIVATIVE_POINTS];
    double first[SV_DERIVATIVE_POINTS], second[SV_DERIVATIVE_POINTS];
    float offsets[SV_DERIVATIVE_POINTS]; /* of the cells along the axis */
} sv_derivative;

/* A line of the grid: its point i is the cell start + i * stride. With a `period` above 0 its ends meet. */
typedef struct {
    const sv_axis *axis;
    int start, stride;
    double period;
} sv_grid_line;

/* The derivatives at point `at` of the polynomial through the nearest points that are `valid` and unbroken:
 * five if two lie on each side, else four or as many as there are. */
sv_derivative sv_derivative_at(const sv_grid_line *line, const bool *valid, long at);

static inline double sv_derivative_apply(const sv_derivative *d, const double *weights, const double *field)
{
    double sum = 0;
    for (int k = 0; k < d->count; k++)
        sum += weights[k] * field[d->cells[k]];
    return sum;
}

/* The first derivative. Where all four points lie on one side, the cubic would magnify a rough field, so it
 * gives way to the plain difference as the roughness grows. */
double sv_derivative_slope(const sv_derivative *d, const double *field);

#endif
