#include "io/import/schedule.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "io/values/time_units.h"
#include "stream/header.h"

/* Days. Edges lie this much early, so that rounding cannot move midnight into the day before. */
static const double EARLY = 1e-9;
/* Days by which a map's time may miss its step: float32 days since 1900 are off by three minutes. */
static const double JITTER = 15.0 / 1440;

/* Takes one end of --time. A date is wiped, so that only step numbers are left. */
static int parse_end(sv_schedule *schedule, char *text, bool is_last, sv_error *error)
{
    double time, span;
    long number;
    if (!*text || (sv_parse_integer(text, &number) && number >= 0))
        return 0;
    if (schedule->calendar == SV_CALENDAR_NONE)
        return sv_fail(error, "the series has no dates; give step numbers instead of '%s'", text);
    if (!sv_parse_date(schedule->calendar, text, &time, &span))
        return sv_fail_usage(error, "'%s' is neither a step number nor a date (YYYY-MM-DD) of the calendar",
                             text);
    time += is_last ? span : 0;
    /* Anchored steps are chosen by their centres, and are then taken whole. */
    if (schedule->request->anchor)
        time = schedule->origin +
               schedule->step * ceil((time - EARLY - schedule->origin) / schedule->step - 0.5);
    else if (!is_last)
        schedule->origin = time;
    *(is_last ? &schedule->end : &schedule->begin) = time - EARLY;
    *text = '\0';
    return 0;
}

int sv_schedule_init(sv_schedule *schedule, const sv_request *request, sv_calendar calendar, sv_error *error)
{
    *schedule = (sv_schedule){request, calendar, 1, NAN, -INFINITY, INFINITY, "..", {0}};
    if (request->step && !sv_duration_parse(request->step, &schedule->step))
        return sv_fail_usage(error, "--step takes days, or a length such as 6h or 30min, not '%s'",
                             request->step);
    if (request->anchor && !sv_timestamp_parse(request->anchor, calendar, &schedule->origin))
        return sv_fail_usage(error, "--anchor takes YYYY-MM-DD[THH:MM], not '%s'", request->anchor);
    schedule->origin -= schedule->step / 2;
    if (!request->time)
        return 0;
    char first[64], last[64];
    const char *dots = strstr(request->time, "..");
    snprintf(first, sizeof first, "%.*s", dots ? (int)(dots - request->time) : 63, request->time);
    snprintf(last, sizeof last, "%s", dots ? dots + 2 : request->time);
    if (parse_end(schedule, first, false, error) || parse_end(schedule, last, true, error))
        return -1;
    snprintf(schedule->numbers, sizeof schedule->numbers, "%s..%s", first, last);
    return 0;
}

static int cut(sv_schedule *schedule, const char *text, sv_error *error)
{
    sv_range range;
    if (sv_range_parse(text, &schedule->axis, schedule->calendar, &range, error))
        return -1;
    schedule->axis = sv_axis_slice(&schedule->axis, range.first, range.last - range.first + 1);
    return 0;
}

/* Tries a regular axis of about that step; it must not be almost all gaps. */
static bool try_step(sv_schedule *schedule, const double *times, long count, double step)
{
    const bool dated = schedule->calendar != SV_CALENDAR_NONE;
    double steps = 0;
    for (long i = 1; i < count; i++)
        steps += round((times[i] - times[i - 1]) / step);
    if (!(steps >= (double)count - 1 && steps < fmin(SV_MOST_STEPS, 1000.0 * (double)count)))
        return false;
    if (steps > 0)
        step = (times[count - 1] - times[0]) / steps;
    const double tolerance = dated ? fmin(0.1 * step, JITTER) : 1e-6 * step;
    for (int i = 0; i < 4 && dated; i++) {
        double parts = (const double[]){1, 24, 1440, 86400}[i], plain = round(step * parts) / parts;
        if (fabs(plain - step) * steps <= tolerance) {
            step = plain;
            break;
        }
    }
    double moved = 0;
    for (long i = 1; i < count; i++) {
        const double miss = fabs(remainder(times[i] - times[0], step));
        if (!(miss <= tolerance) || times[i] - times[i - 1] < step / 2)
            return false;
        moved = fmax(moved, miss * 86400);
    }
    if (dated && moved >= 0.5)
        sv_note(schedule->request->notes, "time", "maps are moved by up to %.0f s onto even steps", moved);
    schedule->axis = (sv_axis){(long)steps + 1, times[0], step, NULL};
    return true;
}

int sv_schedule_through(sv_schedule *schedule, const double *times, long count, sv_pool *pool,
                        sv_error *error)
{
    double shortest = count > 1 ? INFINITY : 1;
    for (long i = 1; i < count; i++)
        shortest = fmin(shortest, times[i] - times[i - 1]);
    /* Maps two and three days apart are a daily series; months are not. */
    if (!try_step(schedule, times, count, shortest) &&
        !(shortest < 27 && try_step(schedule, times, count, 1))) {
        const double *listed = sv_pool_copy(pool, times, (size_t)count, sizeof *times);
        if (!listed)
            return sv_fail_memory(error);
        schedule->axis = sv_axis_through(listed, count, -1);
        sv_note(schedule->request->notes, "time",
                "the maps are unevenly spaced, and each is a step; --step makes even ones");
    }
    return cut(schedule, schedule->request->time ? schedule->request->time : "..", error);
}

int sv_schedule_across(sv_schedule *schedule, double earliest, double latest, bool whole, sv_error *error)
{
    const double step = schedule->step,
                 origin = isnan(schedule->origin) ? floor(earliest + EARLY) : schedule->origin;
    if (whole && isfinite(schedule->begin))
        earliest = schedule->begin + EARLY;
    if (whole && isfinite(schedule->end))
        latest = schedule->end - EARLY;
    double first = floor((earliest + EARLY - origin) / step),
           count = floor((latest + EARLY - origin) / step) - first + 1;
    if (count > SV_MOST_STEPS)
        return sv_fail(error,
                       "%s to %s makes %.0f steps, beyond the limit of %d; narrow --time or lengthen --step",
                       sv_format_time(schedule->calendar, earliest).text,
                       sv_format_time(schedule->calendar, latest).text, count, SV_MOST_STEPS);
    schedule->axis = (sv_axis){(long)count, origin + (first + 0.5) * step, step, NULL};
    return cut(schedule, schedule->numbers, error);
}

double sv_schedule_edge(const sv_schedule *schedule, long t)
{
    const sv_axis *axis = &schedule->axis;
    if (!axis->values)
        return axis->first + ((double)t - 0.5) * axis->step - EARLY;
    return t < axis->count ? axis->values[t] - EARLY : axis->values[t - 1] + EARLY;
}
