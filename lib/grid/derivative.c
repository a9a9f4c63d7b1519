#include "grid/derivative.h"

#include <math.h>

#include "base/memory.h"

/* The third difference, over the largest first, at which a slope is half the plain difference. */
static const double ROUGH = 0.2;

/* The cell of a point, which may lie beyond the ends; -1 if there is none. */
static int cell_of(const sv_grid_line *line, long point)
{
    const long count = line->axis->count;
    if (line->period > 0)
        point = (point % count + count) % count;
    return point < 0 || point >= count ? -1 : line->start + (int)point * line->stride;
}

static double place_of(const sv_grid_line *line, long point)
{
    const long count = line->axis->count, turns = point < 0 ? -1 : point >= count;
    return sv_axis_at(line->axis, point - turns * count) + (double)turns * line->period;
}

static int reach(const sv_grid_line *line, const bool *valid, long at, int way)
{
    int length = 0;
    for (int cell; length < 3 && (cell = cell_of(line, at + way * (length + 1L))) >= 0 && valid[cell];)
        length++;
    return length;
}

sv_derivative sv_derivative_at(const sv_grid_line *line, const bool *valid, long at)
{
    const int room_before = reach(line, valid, at, -1), room_after = reach(line, valid, at, 1);
    const int before = SV_MIN(room_before, room_after == 0 ? 3 : 2);
    const int after = SV_MIN(room_after, room_before == 0 ? 3 : 2);
    sv_derivative d = {.count = before + 1 + after};
    double offsets[SV_DERIVATIVE_POINTS];
    for (int k = 0; k < d.count; k++) {
        d.cells[k] = cell_of(line, at - before + k);
        offsets[k] = place_of(line, at - before + k) - place_of(line, at);
        d.offsets[k] = (float)offsets[k];
    }
    /* Lagrange's polynomial of point k, to second order in the offset: c0 + c1 s + c2 s². */
    for (int k = 0; k < d.count; k++) {
        double c0 = 1, c1 = 0, c2 = 0;
        for (int m = 0; m < d.count; m++) {
            if (m == k)
                continue;
            const double span = offsets[k] - offsets[m];
            c2 = (c1 - offsets[m] * c2) / span;
            c1 = (c0 - offsets[m] * c1) / span;
            c0 = -offsets[m] * c0 / span;
        }
        d.first[k] = c1;
        d.second[k] = 2 * c2;
    }
    return d;
}

double sv_derivative_slope(const sv_derivative *d, const double *field)
{
    const double slope = sv_derivative_apply(d, d->first, field);
    const float *at = d->offsets;
    if (d->count != 4 || (at[0] != 0 && at[3] != 0))
        return slope;
    double chords[3], largest = 0;
    for (int k = 0; k < 3; k++) {
        chords[k] = (field[d->cells[k + 1]] - field[d->cells[k]]) / (at[k + 1] - at[k]);
        largest = fmax(largest, fabs(chords[k]));
    }
    const double bend = (chords[2] - chords[1]) / (at[3] - at[1]) - (chords[1] - chords[0]) / (at[2] - at[0]);
    const double third = pow(2 * bend * (at[3] - at[0]) / 3, 2), plain = chords[at[0] == 0 ? 0 : 2];
    return third > 0 ? slope + (plain - slope) * third / (third + pow(ROUGH * largest, 2)) : slope;
}
