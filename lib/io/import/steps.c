/* Which steps an import has: the times of its maps, blocks of time, or none. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "io/import/importer.h"

static int by_time(const void *left, const void *right)
{
    const sv_nc_slice *a = left, *b = right;
    return a->first != b->first ? (a->first > b->first) - (a->first < b->first) : a->file - b->file;
}

/* Two images of one time are both observations, or both of a covariate. Two references are one too many. */
static int order_maps(sv_importer *importer, sv_error *error)
{
    const sv_calendar calendar = importer->schedule.calendar;
    const double same = calendar == SV_CALENDAR_NONE ? 0 : 0.5 / 86400;
    const bool may_repeat = importer->observed || strcmp(importer->request->as, "covariate") == 0;
    if (importer->slice_count > 1)
        qsort(importer->slices, importer->slice_count, sizeof(sv_nc_slice), by_time);
    for (size_t i = 1; i < importer->slice_count && !importer->undated; i++) {
        sv_nc_slice *a = &importer->slices[i - 1], *b = a + 1;
        const char *path = importer->origins[a->file].path;
        const char *other = a->file == b->file ? "itself" : importer->origins[b->file].path;
        if (b->first - a->first > same)
            continue;
        const sv_date_text date = sv_format_time(calendar, a->time);
        if (!may_repeat || (a->file == b->file && a->time == b->time))
            return sv_fail(error, "%s and %s both hold the map of %s; leave one out", path, other, date.text);
        if (!importer->averaged && !importer->daily)
            sv_note(importer->request->notes, path,
                    "%s holds a map of %s too; maps of one time are averaged, and copies count once", other,
                    date.text);
        a->tied = b->tied = importer->averaged = true;
    }
    return 0;
}

/* Drops the maps that lie outside the dates of --time, and finds the span of what is left. */
static int find_span(sv_importer *importer, double *earliest, double *latest, sv_error *error)
{
    const sv_schedule *schedule = &importer->schedule;
    size_t kept = 0;
    *earliest = importer->spool.total ? importer->spool.earliest : INFINITY;
    *latest = importer->spool.total ? importer->spool.latest : -INFINITY;
    for (size_t i = 0; i < importer->slice_count; i++) {
        const sv_nc_slice slice = importer->slices[i];
        if (slice.last >= schedule->begin && slice.first < schedule->end) {
            *earliest = fmin(*earliest, slice.first);
            *latest = fmax(*latest, slice.last);
            importer->slices[kept++] = slice;
        }
    }
    if (*earliest > *latest && importer->scattered)
        return sv_fail(error, "no observation is left: %s", sv_import_fates(importer).text);
    if (*earliest > *latest)
        return sv_fail(error, "none of the %zu maps lies in --time %s", importer->slice_count,
                       importer->request->time);
    importer->slice_count = kept;
    return 0;
}

static int plan_blocks(sv_importer *importer, sv_error *error)
{
    double earliest, latest;
    if (find_span(importer, &earliest, &latest, error))
        return -1;
    if (!importer->is_static)
        return sv_schedule_across(&importer->schedule, earliest, latest,
                                  importer->scattered || importer->daily, error);
    if (strcmp(importer->schedule.numbers, "..") != 0)
        return sv_fail_usage(error, "a static field has no steps to number; give --time as dates");
    importer->schedule.axis = (sv_axis){1, (earliest + latest) / 2, latest - earliest + 1, NULL};
    return 0;
}

/* A covariate and velocities take the steps of the stream that they are to join. */
static int plan_like(sv_importer *importer, sv_error *error)
{
    sv_schedule *schedule = &importer->schedule;
    double earliest, latest, first, last;
    if (find_span(importer, &earliest, &latest, error))
        return -1;
    schedule->axis = importer->target.time;
    schedule->begin = fmax(schedule->begin, sv_schedule_edge(schedule, 0));
    schedule->end = fmin(schedule->end, sv_schedule_edge(schedule, schedule->axis.count));
    if (!find_span(importer, &first, &last, error))
        return 0;
    const sv_calendar calendar = schedule->calendar;
    return sv_fail(error, "%s from %s to %s, and has nothing from %s to %s; give files of that period",
                   importer->request->component ? "the record of velocities runs" : "the covariate runs",
                   sv_format_time(calendar, earliest).text, sv_format_time(calendar, latest).text,
                   sv_format_time(calendar, schedule->axis.first).text,
                   sv_format_time(calendar, sv_axis_at(&schedule->axis, schedule->axis.count - 1)).text);
}

static int plan_maps(sv_importer *importer, sv_error *error)
{
    double *times = SV_NEW(&importer->pool, double, importer->slice_count);
    long count = 0;
    if (!times)
        return sv_fail_memory(error);
    for (size_t i = 0; i < importer->slice_count; i++) {
        const sv_nc_slice *slice = &importer->slices[i];
        if (count == 0 || !slice->tied || slice->time - times[count - 1] > 1.0 / 86400)
            times[count++] = slice->time;
    }
    return sv_schedule_through(&importer->schedule, times, count, &importer->pool, error);
}

int sv_import_plan_steps(sv_importer *importer, sv_error *error)
{
    const sv_request *request = importer->request;
    const bool stepped = request->step || request->anchor;
    if (!importer->scattered && importer->slice_count == 0)
        return sv_fail(error, "%s: holds no map: its time axis is empty", importer->origins[0].path);
    if (importer->slice_count > 0 && !isnan(request->spike))
        return sv_fail_usage(error, "--spike is for tracks and swaths; bound a map with --limit");
    importer->is_static = request->is_static || importer->undated ||
                          (sv_request_is_auxiliary(request) && !stepped && importer->slice_count <= 1);
    if (order_maps(importer, error))
        return -1;
    const bool joins = request->component || strcmp(request->as, "covariate") == 0;
    const bool follows = joins && importer->target.time.count > 0 && !stepped;
    if (follows && (importer->is_static || importer->schedule.calendar == SV_CALENDAR_NONE))
        return sv_fail(error, "%s: a %s needs dates; give them with --date or --time-units",
                       importer->origins[0].path, request->component ? "velocity" : "covariate");
    const bool in_blocks = importer->scattered || importer->daily || importer->is_static || stepped;
    importer->averaged |= in_blocks || importer->target.kind == SV_GRID_GIVEN || request->coarsen > 1;
    if (follows)
        return plan_like(importer, error);
    return (in_blocks ? plan_blocks : plan_maps)(importer, error);
}
