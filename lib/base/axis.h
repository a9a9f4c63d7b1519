/* Coordinates along one axis, and stretches of a time axis. */
#ifndef SV_BASE_AXIS_H
#define SV_BASE_AXIS_H

#include "base/calendar.h"
#include "base/error.h"

/* Strictly increasing. Regular when `values` is NULL: first + i * step. Otherwise listed, and `first` and
 * `step` are the first value and the mean spacing. The axis does not own its values. */
typedef struct {
    long count;
    double first, step;
    const double *values;
} sv_axis;

double sv_axis_at(const sv_axis *axis, long index);

/* The axis through `values`: regular if that moves none by more than `tolerance`, else listed. */
sv_axis sv_axis_through(const double *values, long count, double tolerance);

/* The most by which a spacing differs from the mean one, as a share of that. */
double sv_axis_unevenness(const sv_axis *axis);

/* Whether longitudes go round the globe, so that the first comes after the last. */
bool sv_axis_closes(const sv_axis *longitudes);

sv_axis sv_axis_slice(const sv_axis *axis, long first, long count);

/* The fractional index of `value`; beyond the ends it goes on at the last spacing. */
double sv_axis_locate(const sv_axis *axis, double value);

/* The index of the coordinate that is `value` to a hundredth of a step, or -1. */
long sv_axis_find(const sv_axis *axis, double value);

/* True when the coordinates agree to a hundredth of a step. */
bool sv_axis_matches(const sv_axis *a, const sv_axis *b);

/* A number for step `index` of a time axis that stays the same in any slice of it: the key of its noise. */
long sv_absolute_step(const sv_axis *time, long index);

/* Steps first .. last, both included. */
typedef struct {
    long first, last;
} sv_range;

static inline long sv_range_length(sv_range range)
{
    return range.last - range.first + 1;
}

/* Reads `A..B` or a lone `A`. Either end may be left out, and is a step number from 0 or an ISO date; a
 * date stands for its whole day. The range is cut to the axis, and refused if nothing is left. */
int sv_range_parse(const char *text, const sv_axis *time, sv_calendar calendar, sv_range *range,
                   sv_error *error);

#endif
