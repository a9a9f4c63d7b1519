/* --as background --like: a value at every cell of the sea and every step of the stream that it is to join.
 * Maps that are closer than those steps are averaged, and others are interpolated. */
#include <math.h>
#include <string.h>

#include "grid/regrid.h"
#include "io/import/importer.h"

static const double YEAR = 365.25;

typedef struct {
    sv_importer *importer;
    size_t cells;
    long count, *steps; /* of the importer's that have a map */
    double *times;      /* [count] */
    bool yearly;        /* it is a climatology, whose map k + count comes a year after map k */
    long held[2];       /* the maps in `planes`; -1 for none */
    double *planes[2], *field;
    long last; /* the map last gathered */
} resampler;

static int list_maps(resampler *r, sv_error *error)
{
    sv_importer *importer = r->importer;
    const sv_axis *own = &importer->schedule.axis;
    r->steps = SV_NEW(&importer->pool, long, own->count);
    r->times = SV_NEW(&importer->pool, double, own->count);
    r->field = SV_NEW(&importer->pool, double, 3 * r->cells);
    if (importer->pool.failed)
        return sv_fail_memory(error);
    r->planes[0] = r->field + r->cells;
    r->planes[1] = r->field + 2 * r->cells;
    size_t slice = 0;
    for (long t = 0; t < own->count; t++) {
        while (slice < importer->slice_count &&
               importer->slices[slice].last < sv_schedule_edge(&importer->schedule, t))
            slice++;
        if (!importer->scattered &&
            (slice == importer->slice_count ||
             importer->slices[slice].first >= sv_schedule_edge(&importer->schedule, t + 1)))
            continue;
        r->steps[r->count] = t;
        r->times[r->count++] = sv_axis_at(own, t);
    }
    return r->count > 0 ? 0 : sv_fail(error, "the background has no map in --time");
}

/* A series may fall short of each end by its own step. One map holds for all time, and a year of them for any
 * year. */
static int check_period(resampler *r, sv_error *error)
{
    const sv_importer *importer = r->importer;
    const sv_axis *steps = &importer->target.time;
    const double first = r->times[0], last = r->times[r->count - 1],
                 end = sv_axis_at(steps, steps->count - 1);
    const double spacing = (last - first) / (double)SV_MAX(r->count - 1, 1),
                 slack = fmax(spacing, steps->step);
    if (r->count == 1 || (first - slack <= steps->first && end <= last + slack))
        return 0;
    if ((r->yearly =
             r->count > 2 && last - first < YEAR && fabs(last - first + spacing - YEAR) < spacing / 2 + 1)) {
        sv_note(importer->request->notes, "background", "holds one year, and is taken for a climatology");
        return 0;
    }
    const sv_calendar calendar = importer->schedule.calendar;
    return sv_fail(
        error,
        "the background runs from %s to %s, and is needed from %s to %s; give files of that period, a "
        "climatology of one year, or one map",
        sv_format_time(calendar, first).text, sv_format_time(calendar, last).text,
        sv_format_time(calendar, steps->first).text, sv_format_time(calendar, end).text);
}

/* Map k, continued into the cells that it lacks. It stays valid through one more call. */
static const double *plane_of(resampler *r, long k, sv_error *error)
{
    sv_importer *importer = r->importer;
    const int slot = r->held[1] == k || (r->held[0] != k && r->held[0] == r->last);
    double *plane = r->planes[slot];
    r->last = k;
    if (r->held[slot] == k)
        return plane;
    if (k < SV_MAX(r->held[0], r->held[1]))
        sv_import_rewind(importer);
    if (sv_import_gather(importer, r->steps[k], error))
        return NULL;
    size_t sea = 0, lacking = 0;
    for (size_t cell = 0; cell < r->cells; cell++) {
        const bool at_sea = !importer->sea || importer->sea[cell] != 0;
        plane[cell] = sv_bins_mean(&importer->bins, cell);
        sea += at_sea;
        lacking += at_sea && isnan(plane[cell]);
    }
    if (2 * lacking > sea) {
        (void)sv_fail(
            error,
            "the background of %s lacks %zu of the %zu cells of the sea; give one that covers the region",
            sv_format_time(importer->schedule.calendar, r->times[k]).text, lacking, sea);
        return NULL;
    }
    if (lacking > 0)
        sv_note(importer->request->notes, "background",
                "the sea that it lacks takes the values of the nearest cells");
    r->held[slot] = k;
    return sv_extrapolate(plane, importer->target.x.count, importer->target.y.count, error) ? NULL : plane;
}

static double time_of(const resampler *r, long k)
{
    const long years = (k + r->count) / r->count - 1;
    return r->times[k - years * r->count] + YEAR * (double)years;
}

/* field += weight times map k, which may lie one beyond each end. */
static int add(resampler *r, long k, double weight, sv_error *error)
{
    if (weight == 0)
        return 0;
    const double *plane =
        plane_of(r, r->yearly ? (k + r->count) % r->count : SV_MIN(SV_MAX(k, 0), r->count - 1), error);
    for (size_t cell = 0; plane && cell < r->cells; cell++)
        r->field[cell] += weight * plane[cell];
    return plane ? 0 : -1;
}

/* The number of maps before a time. */
static long count_before(const resampler *r, double time)
{
    long low = 0, high = r->count;
    while (low < high) {
        const long middle = (low + high) / 2;
        if (r->times[middle] < time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int resample(resampler *r, long t, sv_error *error)
{
    const sv_axis *steps = &r->importer->target.time;
    double time = sv_axis_at(steps, t);
    time -= r->yearly ? YEAR * floor((time - r->times[0]) / YEAR) : 0;
    const long first = count_before(r, time - 0.499 * steps->step),
               end = count_before(r, time + 0.501 * steps->step);
    memset(r->field, 0, r->cells * sizeof *r->field);
    for (long k = first; end - first > 1 && k < end; k++)
        if (add(r, k, 1 / (double)(end - first), error))
            return -1;
    if (end - first > 1)
        return 0;
    const long next = count_before(r, time);
    const bool between = r->yearly || (next > 0 && next < r->count);
    const double share =
        between ? (time - time_of(r, next - 1)) / (time_of(r, next) - time_of(r, next - 1)) : 0;
    return -(add(r, next - 1, 1 - share, error) || add(r, next, share, error));
}

int sv_import_background(sv_importer *importer, sv_stage *stage, sv_error *error)
{
    resampler r = {importer, importer->bins.cells, .held = {-1, -1}};
    if (importer->schedule.calendar == SV_CALENDAR_NONE)
        return sv_fail(error, "the steps of the background have no dates; give them with --time-units, or "
                              "take their mean with --static");
    const sv_axis x = stage->out.x, y = stage->out.y;
    if (list_maps(&r, error) || check_period(&r, error) ||
        sv_header_set_axes(&stage->out, &x, &y, &importer->target.time, error) ||
        sv_stage_begin(stage, error))
        return -1;
    for (long t = 0; t < stage->out.time.count; t++) {
        if (resample(&r, t, error))
            return -1;
        for (size_t cell = 0; importer->sea && cell < r.cells; cell++)
            r.field[cell] = importer->sea[cell] != 0 ? r.field[cell] : NAN;
        if (sv_stage_put(stage, t, "background", r.field, error) || sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    return sv_stage_finish(stage, error);
}
