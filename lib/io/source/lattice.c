#include "io/source/lattice.h"

#include <math.h>
#include <stdlib.h>

/* Degrees: twice the rounding of a float32 near 360. */
static const double ROUNDING = 3.1e-5;

typedef struct {
    double value;
    long index;
} entry;

static int by_value(const void *left, const void *right)
{
    const entry *a = left, *b = right;
    return a->value != b->value ? (a->value > b->value) - (a->value < b->value)
                                : (a->index > b->index) - (a->index < b->index);
}

double sv_longitude_from(double west, double longitude)
{
    return longitude - 360 * floor((longitude - west) / 360);
}

/* Drops the sorted longitudes that repeat one from another turn of the globe; returns how many are left. */
static long drop_repeats(entry *entries, long count, const double *values)
{
    long kept = 1;
    for (long i = 1; i < count; i++) {
        const entry *last = &entries[kept - 1];
        if (entries[i].value - last->value > 2 * ROUNDING ||
            fabs(values[entries[i].index] - values[last->index]) < 180)
            entries[kept++] = entries[i];
    }
    return kept;
}

/* The sorted longitude that follows the widest gap, if that stands out from the gap at the date line. */
static long western_edge(const entry *entries, long count)
{
    long edge = 0;
    double widest = 1.5 * (entries[0].value + 360 - entries[count - 1].value);
    for (long i = 1; i < count; i++) {
        if (entries[i].value - entries[i - 1].value > widest) {
            widest = entries[i].value - entries[i - 1].value;
            edge = i;
        }
    }
    return edge;
}

static bool fits(const sv_axis *axis, const double *values, double tolerance)
{
    for (long i = 0; i < axis->count; i++)
        if (!(fabs(sv_axis_at(axis, i) - values[i]) <= tolerance))
            return false;
    return true;
}

/* Tries the round numbers that the producer is likely to have meant, such as 0.1 or 1/60. */
static sv_axis tidy(const double *values, long count)
{
    sv_axis rough = sv_axis_through(values, count, INFINITY);
    const double steps[] = {1 / round(1 / rough.step), round(rough.step * 1e4) / 1e4};
    for (int i = 0; i < 2 * SV_COUNT(steps); i++) {
        double step = steps[i / 2], parts = i % 2 ? 1e4 : 2 / step;
        sv_axis axis = {count, round(rough.first * parts) / parts + 0.0, step, NULL};
        if (step > 0 && fits(&axis, values, fmin(ROUNDING, 0.005 * step)))
            return axis;
    }
    return sv_axis_through(values, count, 0.005 * rough.step);
}

int sv_lattice_order(const double *values, long count, bool longitude, sv_ordered_axis *ordered,
                     sv_pool *pool, sv_error *error)
{
    entry *entries = SV_NEW(pool, entry, count);
    double *sorted = SV_NEW(pool, double, count);
    ordered->index = SV_NEW(pool, long, count);
    if (!entries || !sorted || !ordered->index)
        return sv_fail_memory(error);
    for (long i = 0; i < count; i++) {
        if (!isfinite(values[i]))
            return sv_fail(error, "coordinate %ld is missing", i);
        entries[i] = (entry){longitude ? sv_longitude_from(-180 - ROUNDING, values[i]) : values[i], i};
    }
    qsort(entries, (size_t)count, sizeof *entries, by_value);
    if (longitude)
        count = drop_repeats(entries, count, values);
    long edge = longitude ? western_edge(entries, count) : 0;
    for (long i = 0; i < count; i++) {
        const entry *next = &entries[(edge + i) % count];
        sorted[i] = next->value + (edge + i < count ? 0 : 360);
        ordered->index[i] = next->index;
        if (i > 0 && sorted[i] <= sorted[i - 1])
            return sv_fail(error, "the coordinate %g stands twice", sorted[i]);
    }
    ordered->axis = tidy(sorted, count);
    return 0;
}
