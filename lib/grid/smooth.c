#include "grid/smooth.h"

#include <stdlib.h>
#include <string.h>

#include "base/isa.h"
#include "grid/filter.h"

/* A Gaussian [0 .. reach] along a line of that length. Returns its reach. */
static int set_kernel(double *kernel, double sd, int length, bool wraps)
{
    const int reach = SV_MIN(sv_smoothing_reach(sd), wraps ? (length - 1) / 2 : length - 1);
    for (int k = 0; k <= reach; k++)
        kernel[k] = exp(-0.5 * k * k / (sd * sd));
    return reach;
}

int sv_smooth(sv_smoothing how, int count, double *fields, sv_error *error)
{
    sv_filter *filter = SV_PICK_ISA(sv_filter, sv_isa_best());
    const long row = (long)how.nx * count;
    const size_t bytes = (size_t)row * sizeof *fields;
    /* A line has a row of zeros, or of itself, on each side. */
    double *across = calloc((size_t)((how.ny + 3) * row + SV_MAX(how.nx, how.ny)), sizeof *across);
    if (!across)
        return sv_fail_memory(error);
    double *line = across + (how.ny + 1) * row, *kernel = line + 2 * row;
    for (int y = 0, reach = 0; y < how.ny; y++) {
        if (y == 0 || how.dx)
            reach = set_kernel(kernel, how.dx ? how.sd / how.dx[y] : how.sd, how.nx, how.wraps);
        for (int turn = -how.wraps; turn <= how.wraps; turn++)
            memcpy(line + turn * row, fields + y * row, bytes);
        filter(across + y * row, row, kernel, -reach, reach, line, count);
    }
    const int reach = set_kernel(kernel, how.dx ? how.sd / how.dy : how.sd, how.ny, false);
    for (int y = 0; y < how.ny; y++)
        filter(fields + y * row, row, kernel, -SV_MIN(reach, y), SV_MIN(reach, how.ny - 1 - y),
               across + y * row, row);
    free(across);
    return 0;
}

int sv_smooth_mean(sv_smoothing how, double doubt, double *sums, double *counts, sv_error *error)
{
    const size_t cells = (size_t)how.nx * how.ny;
    if (sv_smooth(how, 1, sums, error) || sv_smooth(how, 1, counts, error))
        return -1;
    double sum = 0, count = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        sum += doubt * sums[cell] / (double)cells;
        count += doubt * counts[cell] / (double)cells;
    }
    for (size_t cell = 0; cell < cells; cell++)
        sums[cell] = count > 0 ? (sums[cell] + sum) / (counts[cell] + count) : 0;
    return 0;
}

typedef struct {
    double sum, weight;
} running;

/* The mean of a line under an exponential kernel of that variance, in cells. A line that wraps is gone round
 * twice each way. `sums` is scratch. */
static void average_line(double *line, long count, long stride, double variance, bool wraps, running *sums)
{
    const double kept = variance / (variance + 1 + sqrt(2 * variance + 1));
    for (long i = 0; i < count; i++)
        sums[i] = (running){-line[i * stride], -1};
    for (int back = 0; back < 2; back++) {
        running r = {0};
        for (long k = wraps ? -count : 0; k < count; k++) {
            const long along = k < 0 ? k + count : k, i = back ? count - 1 - along : along;
            const double value = line[i * stride];
            r = isnan(value) ? (running){0} : (running){kept * r.sum + value, kept * r.weight + 1};
            if (k >= 0)
                sums[i] = (running){sums[i].sum + r.sum, sums[i].weight + r.weight};
        }
    }
    for (long i = 0; i < count; i++)
        line[i * stride] = sums[i].sum / sums[i].weight;
}

int sv_smooth_by_sea(sv_smoothing how, double *field, sv_error *error)
{
    enum { PASSES = 2 };
    running *sums = calloc((size_t)SV_MAX(how.nx, how.ny), sizeof *sums);
    if (!sums)
        return sv_fail_memory(error);
    for (int pass = 0; pass < PASSES; pass++) {
        for (long y = 0; y < how.ny; y++)
            average_line(field + y * how.nx, how.nx, 1, pow(how.dx ? how.sd / how.dx[y] : how.sd, 2) / PASSES,
                         how.wraps, sums);
        for (long x = 0; x < how.nx; x++)
            average_line(field + x, how.ny, how.nx, pow(how.dx ? how.sd / how.dy : how.sd, 2) / PASSES, false,
                         sums);
    }
    free(sums);
    return 0;
}
