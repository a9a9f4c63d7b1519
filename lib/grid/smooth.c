#include "grid/smooth.h"

#include <stdlib.h>
#include <string.h>

/* `length` items of `count` values each, `stride` apart. `scratch` has room for count + 1 times as many. */
static void smooth_line(double *line, int length, size_t stride, int count, double sd, bool wraps,
                        double *restrict scratch)
{
    const int reach = SV_MIN(sv_smoothing_reach(sd), wraps ? (length - 1) / 2 : length - 1);
    double *kernel = scratch + (size_t)length * count;
    for (int k = 0; k <= reach; k++)
        kernel[k] = exp(-0.5 * k * k / (sd * sd));
    for (size_t i = 0; i < (size_t)length; i++) {
        memcpy(scratch + i * count, line + i * stride, count * sizeof *line);
        memset(line + i * stride, 0, count * sizeof *line);
    }
    for (int i = 0; i < length; i++) {
        const int first = wraps ? i - reach : SV_MAX(i - reach, 0);
        const int last = wraps ? i + reach : SV_MIN(i + reach, length - 1);
        for (int j = first; j <= last; j++) {
            const double *from = scratch + (size_t)(wraps ? (j + length) % length : j) * count;
            for (int k = 0; k < count; k++)
                line[i * stride + k] += kernel[abs(j - i)] * from[k];
        }
    }
}

int sv_smooth(sv_smoothing how, int count, double *fields, sv_error *error)
{
    const size_t row = (size_t)how.nx * count;
    double *scratch = calloc((size_t)SV_MAX(how.nx, how.ny) * (count + 1), sizeof *scratch);
    if (!scratch)
        return sv_fail_memory(error);
    for (size_t y = 0; y < (size_t)how.ny; y++)
        smooth_line(fields + y * row, how.nx, count, count, how.dx ? how.sd / how.dx[y] : how.sd, how.wraps,
                    scratch);
    for (size_t x = 0; x < (size_t)how.nx; x++)
        smooth_line(fields + x * count, how.ny, row, count, how.dx ? how.sd / how.dy : how.sd, false,
                    scratch);
    free(scratch);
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
