#include "grid/smooth.h"

#include <stdlib.h>
#include <string.h>

/* out [items][count] += weight times `from`, moved along by `shift` items. Those that it moves off an end are
 * lost, unless the line wraps. */
static void add_shifted(double *restrict out, double weight, const double *restrict from, long items,
                        long count, long shift, bool wraps)
{
    const long size = items * count, moved = shift * count;
    for (long i = SV_MAX(-moved, 0); i < SV_MIN(size - moved, size); i++)
        out[i] += weight * from[i + moved];
    for (long i = 0; wraps && i < -moved; i++)
        out[i] += weight * from[i + moved + size];
    for (long i = size - moved; wraps && i < size; i++)
        out[i] += weight * from[i + moved - size];
}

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
    const long row = (long)how.nx * count;
    double *across = calloc((size_t)(how.ny * row + SV_MAX(how.nx, how.ny)), sizeof *across);
    if (!across)
        return sv_fail_memory(error);
    double *kernel = across + how.ny * row;
    for (int y = 0, reach = 0; y < how.ny; y++) {
        if (y == 0 || how.dx)
            reach = set_kernel(kernel, how.dx ? how.sd / how.dx[y] : how.sd, how.nx, how.wraps);
        for (int shift = -reach; shift <= reach; shift++)
            add_shifted(across + y * row, kernel[abs(shift)], fields + y * row, how.nx, count, shift,
                        how.wraps);
    }
    const int reach = set_kernel(kernel, how.dx ? how.sd / how.dy : how.sd, how.ny, false);
    for (int y = 0; y < how.ny; y++) {
        memset(fields + y * row, 0, (size_t)row * sizeof *fields);
        for (int j = SV_MAX(y - reach, 0); j <= SV_MIN(y + reach, how.ny - 1); j++)
            add_shifted(fields + y * row, kernel[abs(j - y)], across + j * row, how.nx, count, 0, false);
    }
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
