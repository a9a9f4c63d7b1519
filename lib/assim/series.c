#include "assim/series.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/background.h"
#include "grid/place.h"
#include "stream/field.h"

/* At the start of a sparse series, the guard samples up to this many steps ahead. */
enum { LOOK_AHEAD = 32 };

const char *const sv_guarded_names[SV_GUARDED] = {"obs", "truth"};

void sv_series_free(sv_series *series)
{
    sv_cache_free(series->cache);
    for (int i = 0; i < SV_GUARDED; i++)
        sv_pool_free(&series->guards[i].pool);
    *series = (sv_series){0};
}

double sv_row_km(const sv_header *header)
{
    return header->geographic ? header->y.step * SV_EARTH_RADIUS * M_PI / 180 : 10;
}

double sv_step_days(const sv_header *header)
{
    return header->calendar == SV_CALENDAR_NONE ? 1 : header->time.step;
}

static int require_if_there(const sv_series *series, const char *name, sv_error *error)
{
    return -(sv_series_has(series, name) &&
             !sv_stage_require(series->stage, name, "drop it with svt-select --drop", error));
}

int sv_series_require(const sv_series *series, bool needs_sd, sv_error *error)
{
    static const char remedy[] = "make it with obs-mask or nc-import --as obs";
    if (sv_header_get(&series->stage->in, SV_MODULO))
        return sv_fail(error, "obs is a direction, which cannot be averaged across north; put transform --to "
                              "angle before the mapping, and transform --back after it");
    return -(!sv_stage_require(series->stage, "obs", remedy, error) ||
             (needs_sd && !sv_stage_require(series->stage, "obs_sd", remedy, error)) ||
             require_if_there(series, "obs_sd", error) || require_if_there(series, "mask", error));
}

static int get_within(const sv_series *series, long t, const char *name, sv_box box, double *values,
                      sv_error *error)
{
    return series->cache ? sv_cache_get(series->cache, t, name, box, values, error)
                         : sv_stage_get_box(series->stage, t, name, box, values, error);
}

int sv_series_get(const sv_series *series, long t, const char *name, sv_box box, double *values,
                  sv_error *error)
{
    int before = (int)series->stage->in.x.count - box.x;
    if (box.nx <= before)
        return get_within(series, t, name, box, values, error);

    /* Each row in two parts, on the two sides of the seam. */
    for (int y = box.y; y < box.y + box.ny; y++, values += box.nx)
        if (get_within(series, t, name, (sv_box){box.x, y, before, 1}, values, error) ||
            get_within(series, t, name, (sv_box){0, y, box.nx - before, 1}, values + before, error))
            return -1;
    return 0;
}

int sv_series_blank_land(const sv_series *series, long t, sv_box box, size_t count, double *fields,
                         sv_error *error)
{
    if (!sv_series_has(series, "mask"))
        return 0;
    size_t cells = sv_box_cells(box);
    double *mask = malloc(cells * sizeof *mask);
    int status = mask ? sv_series_get(series, t, "mask", box, mask, error) : sv_fail_memory(error);
    for (double *field = fields; !status && field < fields + count * cells; field += cells)
        for (size_t cell = 0; cell < cells; cell++)
            field[cell] = mask[cell] > 0 ? field[cell] : NAN;
    free(mask);
    return status;
}

/* The values at sea, less those that are known to be wild. `sd` is set for obs, and is otherwise NULL. */
static int read_values(const sv_series *series, long t, sv_box box, double *values, double *sd,
                       sv_error *error)
{
    int which = sd ? SV_OBS : SV_TRUTH;
    bool has_sd = sd && sv_series_has(series, "obs_sd");
    if (sv_series_get(series, t, sv_guarded_names[which], box, values, error) ||
        (has_sd && sv_series_get(series, t, "obs_sd", box, sd, error)) ||
        sv_series_blank_land(series, t, box, 1, values, error) ||
        sv_background_add(series, t, box, -1, values, error))
        return -1;
    sv_box beyond = {box.x - (int)series->stage->in.x.count, box.y, box.nx, box.ny};
    sv_guard_apply(&series->guards[which], t, box, values);
    sv_guard_apply(&series->guards[which], t, beyond, values);
    for (size_t cell = 0; sd && cell < sv_box_cells(box); cell++)
        if (isnan(values[cell]) || (has_sd && sd[cell] == INFINITY))
            values[cell] = sd[cell] = NAN;
        else if (!has_sd)
            sd[cell] = 0;
    return 0;
}

static int read_checked(const sv_series *series, long t, double *values, double *sd, sv_error *error)
{
    sv_box grid = sv_series_grid(series);
    if (read_values(series, t, grid, values, sd, error))
        return -1;
    for (size_t cell = 0; cell < sv_box_cells(grid); cell++) {
        if (isinf(values[cell]))
            return sv_fail(error, "%s is infinite at step %ld, cell x=%zu, y=%zu; a missing value is NaN",
                           sd ? "obs" : "truth", t, cell % grid.nx, cell / grid.nx);
        if (sd && !isnan(values[cell]) && !(sd[cell] >= 0))
            return sv_fail(error,
                           "obs_sd is %g at step %ld, cell x=%zu, y=%zu; every observation needs an error "
                           "of 0 or more",
                           sd[cell], t, cell % grid.nx, cell / grid.nx);
    }
    return 0;
}

static void add_moments(struct sv_moments *m, size_t cells, const double *values)
{
    for (size_t cell = 0; cell < cells; cell++) {
        if (isnan(values[cell]))
            continue;
        m->first = m->count++ > 0 ? m->first : values[cell];
        double departure = values[cell] - m->first;
        m->sum += departure;
        m->squares += departure * departure;
        m->low = SV_MIN(m->low, departure);
        m->high = SV_MAX(m->high, departure);
    }
}

typedef struct {
    const sv_series *series;
    bool of_obs;
} guarded;

static int peek(void *context, long t, size_t cell, double *value, sv_error *error)
{
    const guarded *g = context;
    const size_t nx = (size_t)g->series->stage->in.x.count;
    double sd;
    return read_values(g->series, t, (sv_box){(int)(cell % nx), (int)(cell / nx), 1, 1}, value,
                       g->of_obs ? &sd : NULL, error);
}

/* `mask` is room for a field. */
static int open_guard(sv_series *series, int which, long t, double *mask, sv_error *error)
{
    const sv_header *in = &series->stage->in;
    memset(mask, 0, sv_header_cells(in) * sizeof *mask);
    return -(sv_series_blank_land(series, t, sv_series_grid(series), 1, mask, error) ||
             sv_guard_init(&series->guards[which], in, sv_guarded_names[which], mask, error));
}

/* Checks the steps up to `last`, in a period that ends at `end`. `sd` is as above. */
static int check_with(sv_series *series, long last, long end, double *values, double *sd, sv_error *error)
{
    int which = sd ? SV_OBS : SV_TRUTH;
    sv_guard *guard = &series->guards[which];
    sv_box grid = sv_series_grid(series);
    guarded own = {series, sd};
    if (!series->unguarded && !guard->grid &&
        open_guard(series, which, series->checked[which], values, error))
        return -1;
    for (long t = series->checked[which], *next = &series->sampled[which]; t <= last; t++) {
        long in_hand = -1;
        while (!series->unguarded && *next <= SV_MIN(sv_guard_is_ready(guard, t) ? t : t + LOOK_AHEAD, end)) {
            if (read_checked(series, in_hand = (*next)++, values, sd, error) ||
                sv_guard_sample(guard, values, error))
                return -1;
        }
        const sv_guarded_step step = {t, end, values, sd, peek, &own};
        if ((in_hand != t && read_checked(series, t, values, sd, error)) ||
            (!series->unguarded && sv_guard_screen(guard, &step, error)))
            return -1;
        series->checked[which] = t + 1;
        sv_guard_apply(guard, t, grid, values);
        if (which != SV_OBS)
            continue;
        add_moments(&series->observed, sv_box_cells(grid), values);
        if (series->opening.low == series->opening.high)
            series->opening = series->observed;
        if (series->watch && series->watch(series->watcher, values, error))
            return -1;
    }
    return 0;
}

static int check(sv_series *series, int which, long last, long end, sv_error *error)
{
    size_t cells = sv_header_cells(&series->stage->in);
    double *values = malloc(2 * cells * sizeof *values);
    int status = values
                     ? check_with(series, last, end, values, which == SV_OBS ? values + cells : NULL, error)
                     : sv_fail_memory(error);
    free(values);
    return status;
}

int sv_series_hold(sv_series *series, long t, sv_error *error)
{
    long end = series->stage->in.time.count - 1;
    if (series->cache || SV_MIN(t, end) < series->checked[SV_OBS])
        return 0;
    /* A step is read before any memory is taken for what the header only claims. */
    if (!sv_stage_frame(series->stage, SV_MIN(t, end), error))
        return -1;
    return check(series, SV_OBS, SV_MIN(t, end), end, error);
}

int sv_series_opening(sv_series *series, double *mean, double *variance, sv_error *error)
{
    const struct sv_moments *m = &series->opening;
    for (long t = series->checked[SV_OBS]; m->low == m->high && t < series->stage->in.time.count; t++)
        if (sv_series_hold(series, t, error))
            return -1;
    *mean = m->first + m->sum / m->count;
    *variance = m->squares / m->count - pow(m->sum / m->count, 2);
    return 0;
}

int sv_series_emit(sv_series *series, long end, long keep, sv_error *error)
{
    for (long t = series->checked[SV_OBS]; t < SV_MIN(end, keep); t++)
        if (sv_series_hold(series, t, error) || sv_stage_emit(series->stage, t + 1, t + 1, error))
            return -1;
    return sv_stage_emit(series->stage, end, keep, error);
}

int sv_series_cache(sv_series *series, sv_range train, sv_range valid, const char *more, sv_error *error)
{
    const char *const patterns[] = {
        "truth",      "obs",        "obs_sd",
        "obs_d[xyt]", "obs_source", "obs_pass",
        "obs_[uv]*",  "mask",       sv_has_background(&series->stage->in) ? "background" : "",
        more,         NULL};
    const sv_range periods[] = {train.first < valid.first ? train : valid,
                                train.first < valid.first ? valid : train};
    if (sv_series_require(series, false, error) || require_if_there(series, "truth", error) ||
        !(series->cache = sv_cache_open(series->stage, patterns, 2, periods, error)))
        return -1;
    for (int which = 0; which < SV_GUARDED && sv_series_has(series, sv_guarded_names[which]); which++)
        for (const sv_range *period = periods; period < periods + 2; period++) {
            series->sampled[which] = series->checked[which] = SV_MAX(period->first, series->checked[which]);
            if (check(series, which, period->last, period->last, error))
                return -1;
        }
    return 0;
}

int sv_series_observations(sv_series *series, long t, sv_box box, double *obs, double *sd, sv_error *error)
{
    return sv_series_hold(series, t, error) ? -1 : read_values(series, t, box, obs, sd, error);
}

int sv_series_offsets(const sv_series *series, long t, int axis, sv_box box, double *offsets, sv_error *error)
{
    static const char *const names[] = {"obs_dx", "obs_dy", "obs_dt"};
    const bool has = sv_series_has(series, names[axis]);
    if (has && sv_series_get(series, t, names[axis], box, offsets, error))
        return -1;
    for (double *offset = offsets; offset < offsets + sv_box_cells(box); offset++)
        *offset = has && isfinite(*offset) ? SV_MAX(-0.5, SV_MIN(*offset, 0.5)) : 0;
    return 0;
}

int sv_series_truth(const sv_series *series, long t, sv_box box, double *truth, sv_error *error)
{
    return read_values(series, t, box, truth, NULL, error);
}

int sv_series_excerpt(const sv_series *series, sv_range range, sv_box box, sv_stage *excerpt, sv_error *error)
{
    double *values = malloc(sv_box_cells(box) * sizeof *values);
    int status = values ? sv_cache_excerpt(series->cache, range, box, excerpt, error) : sv_fail_memory(error);
    for (int which = 0; which < SV_GUARDED; which++)
        for (long t = range.first; !status && series->guards[which].count && t <= range.last; t++) {
            status = sv_series_get(series, t, sv_guarded_names[which], box, values, error);
            sv_guard_apply(&series->guards[which], t, box, values);
            status =
                status ? -1 : sv_stage_put(excerpt, t - range.first, sv_guarded_names[which], values, error);
        }
    free(values);
    return status;
}
