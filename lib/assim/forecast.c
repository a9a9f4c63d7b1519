#include "assim/forecast.h"

#include <math.h>

#include "assim/series.h"
#include "grid/smooth.h"
#include "stream/field.h"

/* The pace of a map is its squared change over LAG steps, in the last MEMORY steps and within SMOOTHING
 * cells. At a lead of L steps, the variance has grown by JUMP times that of the issue, and by
 * pace L (LAG + SLOWING) / (LAG (L + SLOWING)). These were chosen on later passes of the Gulf Stream. */
enum { LAG = 4, MEMORY = 24, SLOWING = 12 };
static const double SMOOTHING = 4, JUMP = 0.4;
/* The least pace, over the variance at the issue. A single image has no other. */
static const double LEAST_PACE = 0.1;

/* The dynamics carry an eddy on at full strength, wherever it may have gone. So at a lead of L days an
 * anomaly of sea level is drawn towards its mean within BLUR km, by a share of L / (L + BLURRING). That would
 * flatten the fronts of a topography, which is drawn towards its mean over the MEMORY, by (L - 1) / (L +
 * FADING). */
static const double BLUR = 60, BLURRING = 10, FADING = 20;
/* That leaves an anomaly's error this share of the growth in its variance. */
static const double TEMPERED = 0.7;
/* Heat and wind are not forecast, so sea level stays as it was at scales beyond so many km. */
static const double WIDE = 300;

typedef struct {
    sv_stage *stage;
    const sv_forecasting *settings;
    size_t cells;
    long lag;
    /* [ny][nx]: */
    double *pace, *counts, *mean;
    double *map, *start;  /* at the issue, and its variance */
    double *own;          /* the most that the method has added to that */
    double *first;        /* all that is added at a lead of 1 */
    double *now, *before; /* scratch */
    double *widths;       /* [ny]: of the cells, in km */
} forecaster;

static bool is_sea_level(const forecaster *f)
{
    return f->stage->in.geographic && sv_field_height(&f->stage->in) != SV_NO_HEIGHT;
}

static int remember(forecaster *f, long t, sv_error *error)
{
    const double steps = (double)SV_MIN(f->settings->issue + 1, MEMORY);
    if (sv_stage_get(f->stage, t, "estimate", f->now, error) ||
        sv_stage_get(f->stage, SV_MAX(t - f->lag, 0), "estimate", f->before, error))
        return -1;
    for (size_t cell = 0; cell < f->cells; cell++)
        f->mean[cell] += f->now[cell] / steps;
    for (size_t cell = 0; f->lag > 0 && t >= f->lag && cell < f->cells; cell++) {
        const double change = f->now[cell] - f->before[cell];
        f->pace[cell] += isnan(change) ? 0 : change * change * LAG / (double)f->lag;
        f->counts[cell] += !isnan(change);
    }
    return 0;
}

static int take_issue(forecaster *f, sv_error *error)
{
    const sv_header *in = &f->stage->in;
    const sv_smoothing how = {(int)in->x.count, (int)in->y.count, SMOOTHING,
                              .wraps = in->geographic && sv_axis_closes(&in->x)};
    if (sv_smooth_mean(how, 0.01, f->pace, f->counts, error) ||
        sv_stage_get(f->stage, f->settings->issue, "estimate", f->map, error) ||
        sv_stage_get(f->stage, f->settings->issue, "sd", f->start, error))
        return -1;
    for (size_t cell = 0; cell < f->cells; cell++) {
        f->start[cell] *= f->start[cell];
        f->pace[cell] = fmax(f->pace[cell], LEAST_PACE * f->start[cell]);
    }
    return 0;
}

static int widen(forecaster *f, long t, sv_error *error)
{
    const double lead = (double)(t - f->settings->issue);
    const double paces = lead * (LAG + SLOWING) / (LAG * (lead + SLOWING));
    const double share = is_sea_level(f) && sv_field_height(&f->stage->in) == SV_ANOMALY ? TEMPERED : 1;
    double *sd = f->now;
    if (sv_stage_get(f->stage, t, "sd", sd, error))
        return -1;
    for (size_t cell = 0; cell < f->cells; cell++) {
        f->own[cell] = fmax(f->own[cell], sd[cell] * sd[cell] - f->start[cell]);
        const double added = share * (JUMP * f->start[cell] + f->own[cell] + paces * f->pace[cell]);
        if (lead == 1)
            f->first[cell] = added;
        sd[cell] = sqrt(sv_grown(f->settings->growth, f->start[cell], f->first[cell], added));
    }
    return sv_stage_put(f->stage, t, "sd", sd, error);
}

/* Of `before`, in place. */
static int blur(const forecaster *f, double km, sv_error *error)
{
    const sv_header *in = &f->stage->in;
    const double height = sv_row_km(in);
    for (long y = 0; y < in->y.count; y++)
        f->widths[y] = height * in->x.step / in->y.step * fmax(cos(sv_axis_at(&in->y, y) * M_PI / 180), 0.01);
    const sv_smoothing how = {(int)in->x.count, (int)in->y.count, km,
                              f->widths,        height,           sv_axis_closes(&in->x)};
    return sv_smooth_by_sea(how, f->before, error);
}

static void draw_towards(const forecaster *f, const double *field, double share)
{
    for (size_t cell = 0; cell < f->cells; cell++)
        f->now[cell] += isnan(field[cell]) ? 0 : share * (field[cell] - f->now[cell]);
}

static int temper_sea_level(const forecaster *f, double lead, sv_error *error)
{
    for (size_t cell = 0; cell < f->cells; cell++)
        f->before[cell] = f->map[cell] - f->now[cell];
    if (blur(f, WIDE, error))
        return -1;
    for (size_t cell = 0; cell < f->cells; cell++)
        f->before[cell] = f->now[cell] += isnan(f->before[cell]) ? 0 : f->before[cell];
    if (sv_field_height(&f->stage->in) != SV_ANOMALY) {
        draw_towards(f, f->mean, fmax(lead - 1, 0) / (lead + FADING));
        return 0;
    }
    if (blur(f, BLUR, error))
        return -1;
    draw_towards(f, f->before, lead / (lead + BLURRING));
    return 0;
}

static int temper(forecaster *f, long t, double lead, sv_error *error)
{
    if (sv_stage_get(f->stage, t, "estimate", f->now, error) ||
        (is_sea_level(f) && temper_sea_level(f, lead, error)))
        return -1;
    draw_towards(f, f->map, f->settings->persistence);
    return sv_stage_put(f->stage, t, "estimate", f->now, error);
}

static int take_step(forecaster *f, long t, sv_error *error)
{
    sv_stage *stage = f->stage;
    const long issue = f->settings->issue;
    const double lead = fmax(sv_axis_at(&stage->in.time, t) - sv_axis_at(&stage->in.time, issue), 0);
    const bool ends = issue + 1 < stage->in.time.count;
    const bool is_recent = ends && t > issue - MEMORY && t <= issue;
    return -((is_recent && remember(f, t, error)) || (ends && t == issue && take_issue(f, error)) ||
             (t > issue && (widen(f, t, error) || temper(f, t, lead, error))) ||
             sv_stage_put(stage, t, "forecast", &lead, error) ||
             sv_stage_put(stage, t, "final", &(double){t < f->settings->final_steps}, error) ||
             sv_stage_emit(stage, t + 1, t + 1 - LAG, error));
}

static int declare(sv_stage *stage, sv_error *error)
{
    static const char remedy[] = "make it with infer, without --spread";
    const bool dated = stage->in.calendar != SV_CALENDAR_NONE;
    if (!sv_stage_require(stage, "estimate", remedy, error) || !sv_stage_require(stage, "sd", remedy, error))
        return -1;
    if (sv_header_find(&stage->in, "forecast") || sv_header_find(&stage->in, "members"))
        return sv_fail(error,
                       "the stream has been through forecast or condsim; put this straight after infer");
    return -(sv_header_declare(&stage->out, "forecast", SV_FLOAT32, "time", dated ? "days" : "1",
                               "lead of a forecast beyond the last observation, or 0", error) ||
             (dated && sv_header_set(&stage->out, "forecast_standard_name", "forecast_period", error)) ||
             sv_header_declare(&stage->out, "final", SV_FLOAT32, "time", "1",
                               "1 if later observations will not change the step", error));
}

int sv_forecast(sv_stage *stage, const sv_forecasting *settings, sv_error *error)
{
    sv_pool pool = {0};
    forecaster f = {stage, settings, sv_header_cells(&stage->in), .lag = SV_MIN(settings->issue, LAG)};
    double **fields[] = {&f.pace, &f.counts, &f.mean, &f.map,    &f.start,
                         &f.own,  &f.first,  &f.now,  &f.before, &f.widths};
    /* The first step is read before any memory is taken for what the header only claims. */
    bool failed = declare(stage, error) || !sv_stage_frame(stage, 0, error);
    for (int i = 0; !failed && i < SV_COUNT(fields); i++)
        *fields[i] = SV_NEW(&pool, double, f.cells);
    failed = failed || (pool.failed && sv_fail_memory(error)) || sv_stage_begin(stage, error);
    for (long t = 0; !failed && t < stage->in.time.count; t++)
        failed = take_step(&f, t, error);
    sv_pool_free(&pool);
    return failed ? -1 : sv_stage_finish(stage, error);
}
