#include "obs/observe.h"

#include <math.h>

#include "base/random.h"
#include "base/text.h"
#include "grid/place.h"
#include "obs/cloud_cover.h"
#include "obs/clouds.h"
#include "obs/drifters.h"
#include "obs/footprint.h"
#include "stream/field.h"
#include "stream/velocities.h"

const sv_observing sv_observing_defaults = {
    .fraction = NAN, .impulse = {NAN, NAN, NAN}, .drifter_noise = SV_VELOCITY_ERROR, .step_days = NAN};

typedef struct {
    const sv_observing *settings;
    sv_pool pool;
    size_t cells;
    bool chosen[SV_MISSION_COUNT];
    sv_globe globe;
    sv_cloud_cover cover;
    sv_drifters drifters;
    sv_calendar calendar;
    double origin, unit; /* a time t of the stream is day origin + unit * t of the calendar */
    double metre;        /* in the units of the truth */
    size_t impulse;      /* its cell */
    double *mask, *values, *sd;
} observer;

static int set_place(observer *o, const sv_header *header, sv_error *error)
{
    const char *box = o->settings->box;
    sv_axis x = header->x, y = header->y;
    if (header->geographic && box)
        return sv_fail(error, "--box places a plane grid, and this one has longitudes and latitudes; "
                              "cut a part out with svt-select --box");
    if (!header->geographic &&
        sv_place_cells(box ? box : SV_GULF_STREAM_BOX, x.count, y.count, &x, &y, error))
        return -1;
    return sv_globe_init(&o->globe, &x, &y, &o->pool, error);
}

static int set_dates(observer *o, const sv_header *header, sv_error *error)
{
    const sv_observing *settings = o->settings;
    o->calendar = header->calendar;
    o->unit = 1;
    if (header->calendar != SV_CALENDAR_NONE && (settings->date || !isnan(settings->step_days)))
        return sv_fail(error, "the stream has dates of its own; leave out --date and --step-days");
    if (header->calendar != SV_CALENDAR_NONE)
        return 0;
    o->calendar = SV_CALENDAR_STANDARD;
    o->unit = (isnan(settings->step_days) ? 1 : settings->step_days) / header->time.step;
    return sv_place_date(settings->date ? settings->date : SV_FIRST_DATE, &o->origin, error);
}

static int set_swath_noise(observer *o, const sv_variable *truth, sv_error *error)
{
    static const char *const units[] = {"m", "metre", "metres", "meter", "meters", "cm", "mm", NULL};
    static const double metre[] = {1, 1, 1, 1, 1, 100, 1000};
    bool has_swath = false;
    for (int i = 0; i < SV_MISSION_COUNT; i++)
        has_swath |= o->chosen[i] && sv_missions[i].swath;
    if (!has_swath)
        return sv_fail_usage(error, "--swath-noise needs a mission with a swath; add swot to --sat");
    int index = sv_word_index(units, truth->units);
    if (index < 0)
        return sv_fail(error, "--swath-noise needs truth in m, cm or mm, not in '%s'; use --noise alone",
                       truth->units);
    o->metre = metre[index];
    return 0;
}

static int place_impulse(observer *o, const sv_header *header, sv_error *error)
{
    const double *at = o->settings->impulse, west = header->x.first - header->x.step / 2;
    double x = header->geographic ? at[0] - 360 * floor((at[0] - west) / 360) : at[0];
    double column = round(sv_axis_locate(&header->x, x)), row = round(sv_axis_locate(&header->y, at[1]));
    if (column < 0 || column >= (double)header->x.count || row < 0 || row >= (double)header->y.count ||
        at[2] < 0 || at[2] >= (double)header->time.count || at[2] != floor(at[2]))
        return sv_fail(error, "--impulse %g,%g,%g is not a place and a step of the stream; see svt-info",
                       at[0], at[1], at[2]);
    o->impulse = (size_t)((long)row * header->x.count + (long)column);
    return 0;
}

static bool measures_values(const sv_observing *settings)
{
    return settings->missions || settings->images || !isnan(settings->fraction) ||
           !isnan(settings->impulse[0]);
}

static int declare(const sv_observing *settings, sv_header *out, const char *units, sv_error *error)
{
    static const char *const maps[] = {SV_BACKGROUND_CORRECTION, "estimate", "sd", "members"};
    static const char *const details[] = {"obs_count", "obs_d[xyt]", "obs_source", "obs_pass"};
    if (!sv_background_is_given(out))
        sv_header_drop(out, "background");
    for (int i = 0; i < SV_COUNT(maps); i++)
        sv_header_drop(out, maps[i]);
    if (settings->drifters && sv_velocities_declare(out, error))
        return -1;
    if (!measures_values(settings))
        return 0;
    for (int i = 0; i < SV_COUNT(details); i++)
        sv_header_drop(out, details[i]);
    if (sv_header_declare(out, "obs", SV_FLOAT32, "time,y,x", units, "observation", error))
        return -1;
    return sv_header_declare(out, "obs_sd", SV_FLOAT32, "time,y,x", units, "observation error", error);
}

static int prepare(observer *o, sv_stage *stage, sv_error *error)
{
    const sv_observing *settings = o->settings;
    const sv_variable *truth =
        sv_stage_require(stage, "truth", "make it with spde-sim, qg-sim or nc-import --as truth", error);
    bool masked = sv_header_find(&stage->in, "mask");
    if (!truth || (masked && !sv_stage_require(stage, "mask", "drop it with svt-select --drop", error)))
        return -1;
    if (settings->missions && (sv_missions_choose(settings->missions, o->chosen, error) ||
                               set_place(o, &stage->in, error) || set_dates(o, &stage->in, error)))
        return -1;
    if (!isnan(settings->impulse[0]) && place_impulse(o, &stage->in, error))
        return -1;
    if (settings->images && sv_cloud_cover_read(&o->cover, settings->images, &o->pool, error))
        return -1;
    if (settings->swath_noise && set_swath_noise(o, truth, error))
        return -1;
    o->cells = sv_header_cells(&stage->in);
    if (sv_memory_check(36.0 * (double)o->cells, "the grid", "cut it down with svt-select --box", error))
        return -1;
    /* A stream that is shorter than its header claims fails here, before the memory is taken. */
    if (stage->in.time.count > 0 && !sv_stage_frame(stage, 0, error))
        return -1;
    if (settings->drifters && sv_drifters_init(&o->drifters, &stage->in, settings, &o->pool, error))
        return -1;
    o->mask = masked ? SV_NEW(&o->pool, double, o->cells) : NULL;
    o->values = SV_NEW(&o->pool, double, o->cells);
    o->sd = SV_NEW(&o->pool, double, o->cells);
    return o->pool.failed ? sv_fail_memory(error) : declare(settings, &stage->out, truth->units, error);
}

/* The time at which step t begins (side -1) or ends (+1): halfway to its neighbour, but across a gap in the
 * series no further than its other neighbour is. */
static double step_edge(const sv_axis *time, long t, int side)
{
    double here = sv_axis_at(time, t);
    if (!time->values || time->count < 2)
        return here + side * time->step / 2;
    double before = t > 0 ? here - time->values[t - 1] : time->values[1] - here;
    double after = t + 1 < time->count ? time->values[t + 1] - here : before;
    return side < 0 ? here - fmin(before / 2, after) : here + fmin(after / 2, before);
}

/* Of several sightings of a cell in one step, the best counts. */
static void see(void *context, size_t cell, double swath_noise)
{
    observer *o = context;
    bool own = o->settings->swath_noise && !isnan(swath_noise);
    o->sd[cell] = fmin(o->sd[cell], own ? swath_noise * o->metre : o->settings->noise);
}

static void sample_by_satellite(observer *o, const sv_axis *time, long t)
{
    double start = o->origin + o->unit * step_edge(time, t, -1);
    double end = o->origin + o->unit * step_edge(time, t, +1);
    for (int i = 0; i < SV_MISSION_COUNT; i++) {
        /* The crossing is read in the stream's calendar, so that the orbit never jumps over a lacking day. */
        double crossing;
        if (o->chosen[i] && sv_date_to_time(o->calendar, sv_missions[i].orbit.crossing, &crossing))
            sv_footprint(&o->globe, &sv_missions[i], start - crossing, end - crossing, see, o);
    }
}

static void sample_at_random(observer *o, long step)
{
    uint64_t key = sv_random_key(o->settings->seed, "obs-sampling", step, 0);
    for (size_t cell = 0; cell < o->cells; cell++)
        if (sv_random_uniform(key, cell) < o->settings->fraction)
            o->sd[cell] = o->settings->noise;
}

/* Turns the truth in `values` into observations, and returns their number. */
static size_t measure(observer *o, long step)
{
    uint64_t key = sv_random_key(o->settings->seed, "obs-noise", step, 0);
    size_t count = 0;
    for (size_t cell = 0; cell < o->cells; cell++) {
        if (isfinite(o->values[cell]) && !isnan(o->sd[cell])) {
            double value = o->values[cell] + o->sd[cell] * sv_random_normal(key, cell);
            o->values[cell] = isnan(o->settings->impulse[0]) ? value : 1;
            count++;
        } else {
            o->values[cell] = o->sd[cell] = NAN;
        }
    }
    return count;
}

static int observe_values(observer *o, sv_stage *stage, long t, size_t *count, sv_error *error)
{
    long step = sv_absolute_step(&stage->in.time, t);
    for (size_t cell = 0; cell < o->cells; cell++)
        o->sd[cell] = NAN;
    if (o->settings->missions)
        sample_by_satellite(o, &stage->in.time, t);
    else if (o->settings->images)
        sv_cloud_cover_mark(&o->cover, o->settings->seed, step, stage->in.x.count, stage->in.y.count,
                            o->settings->noise, o->sd);
    else if (isnan(o->settings->impulse[0]))
        sample_at_random(o, step);
    else if ((double)t == o->settings->impulse[2])
        o->sd[o->impulse] = o->settings->noise;
    *count += measure(o, step);
    return -(sv_stage_put(stage, t, "obs", o->values, error) ||
             sv_stage_put(stage, t, "obs_sd", o->sd, error));
}

static int observe_step(observer *o, sv_stage *stage, long t, size_t *count, sv_error *error)
{
    if (sv_stage_get(stage, t, "truth", o->values, error) ||
        (o->mask && sv_stage_get(stage, t, "mask", o->mask, error)))
        return -1;
    for (size_t cell = 0; o->mask && cell < o->cells; cell++)
        o->values[cell] = o->mask[cell] > 0 ? o->values[cell] : NAN;
    return -((o->settings->drifters && sv_drifters_step(&o->drifters, stage, t, o->values, count, error)) ||
             (measures_values(o->settings) && observe_values(o, stage, t, count, error)) ||
             sv_stage_emit(stage, t + 1, t + 1, error));
}

int sv_observe(sv_stage *stage, const sv_observing *settings, size_t *count, sv_error *error)
{
    if (settings->clouds)
        return sv_hide_under_clouds(stage, settings->clouds, count, error);
    observer o = {.settings = settings};
    int status = prepare(&o, stage, error) || sv_stage_begin(stage, error);
    *count = 0;
    for (long t = 0; !status && t < stage->in.time.count; t++)
        status = observe_step(&o, stage, t, count, error);
    sv_pool_free(&o.pool);
    return status ? -1 : sv_stage_finish(stage, error);
}
