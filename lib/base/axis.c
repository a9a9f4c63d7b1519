#include "base/axis.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

double sv_axis_at(const sv_axis *axis, long index)
{
    return axis->values ? axis->values[index] : axis->first + (double)index * axis->step;
}

sv_axis sv_axis_through(const double *values, long count, double tolerance)
{
    sv_axis axis = {count, values[0], count > 1 ? (values[count - 1] - values[0]) / (double)(count - 1) : 1,
                    NULL};
    for (long i = 0; i < count && !axis.values; i++)
        if (fabs(sv_axis_at(&axis, i) - values[i]) > tolerance)
            axis.values = values;
    return axis;
}

double sv_axis_unevenness(const sv_axis *axis)
{
    double most = 0;
    for (long i = 1; axis->values && i < axis->count; i++)
        most = fmax(most, fabs((axis->values[i] - axis->values[i - 1]) / axis->step - 1));
    return most;
}

bool sv_axis_closes(const sv_axis *longitudes)
{
    return fabs((double)longitudes->count * longitudes->step - 360) < 0.01 * longitudes->step;
}

sv_axis sv_axis_slice(const sv_axis *axis, long first, long count)
{
    if (axis->values && count > 1)
        return sv_axis_through(axis->values + first, count, -1);
    return (sv_axis){count, sv_axis_at(axis, first), axis->step, NULL};
}

double sv_axis_locate(const sv_axis *axis, double value)
{
    if (!axis->values || axis->count < 2)
        return (value - axis->first) / axis->step;
    long low = 0, high = axis->count - 1;
    while (high - low > 1) {
        long middle = (low + high) / 2;
        *(axis->values[middle] <= value ? &low : &high) = middle;
    }
    return (double)low + (value - axis->values[low]) / (axis->values[high] - axis->values[low]);
}

long sv_axis_find(const sv_axis *axis, double value)
{
    const double index = axis->count > 0 ? round(sv_axis_locate(axis, value)) : -1;
    if (!(index >= 0 && index < (double)axis->count))
        return -1;
    return fabs(sv_axis_at(axis, (long)index) - value) <= 0.01 * axis->step ? (long)index : -1;
}

bool sv_axis_matches(const sv_axis *a, const sv_axis *b)
{
    if (a->count != b->count)
        return false;
    for (long i = 0; i < a->count; i++)
        if (fabs(sv_axis_at(a, i) - sv_axis_at(b, i)) > 0.01 * fmin(a->step, b->step))
            return false;
    return true;
}

long sv_absolute_step(const sv_axis *time, long index)
{
    if (time->values)
        return lround(time->values[index] * 86400);
    /* The offset keeps times on whole, half and other simple fractions of a step clear of the rounding. */
    return lround(time->first / time->step + 0.0137) + index;
}

/* The first step at or after one end of a range, or the last at or before it. */
static int parse_end(const char *text, bool is_last, const sv_axis *time, sv_calendar calendar, long *step,
                     sv_error *error)
{
    const double half_second = 0.5 / 86400;
    double start, span;
    if (!*text || (sv_parse_integer(text, step) && *step >= 0))
        return 0;
    if (!sv_parse_date(calendar == SV_CALENDAR_NONE ? SV_CALENDAR_STANDARD : calendar, text, &start, &span))
        return sv_fail_usage(error, "'%s' is neither a step number nor a date (YYYY-MM-DD) of the calendar",
                             text);
    if (calendar == SV_CALENDAR_NONE)
        return sv_fail(error, "the series has no dates; give step numbers instead of '%s'", text);
    double index = ceil(sv_axis_locate(time, start + (is_last ? span : 0) - half_second));
    *step = (long)fmax(0, fmin(index, (double)time->count)) - is_last;
    return 0;
}

int sv_range_parse(const char *text, const sv_axis *time, sv_calendar calendar, sv_range *range,
                   sv_error *error)
{
    char first[64];
    const char *dots = strstr(text, "..");
    size_t length = dots ? (size_t)(dots - text) : strlen(text);
    if (!*text || length >= sizeof first)
        return sv_fail_usage(error, "'%s' is not a range; write A..B", text);
    snprintf(first, sizeof first, "%.*s", (int)length, text);
    *range = (sv_range){0, time->count - 1};
    if (parse_end(first, false, time, calendar, &range->first, error) ||
        parse_end(dots ? dots + 2 : first, true, time, calendar, &range->last, error))
        return -1;
    range->last = SV_MIN(range->last, time->count - 1);
    if (range->first <= range->last)
        return 0;
    if (calendar == SV_CALENDAR_NONE || time->count == 0)
        return sv_fail(error, "no step lies in %s: the series has %ld, from step 0", text, time->count);
    return sv_fail(error, "no step lies in %s: the series has steps 0..%ld, from %s to %s", text,
                   time->count - 1, sv_format_time(calendar, time->first).text,
                   sv_format_time(calendar, sv_axis_at(time, time->count - 1)).text);
}
