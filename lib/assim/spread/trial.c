#include "assim/spread/trial.h"

#include <math.h>
#include <string.h>

#include "assim/background.h"
#include "assim/withhold.h"

enum { OBS, NOISE, ESTIMATE, GUESS, SPREAD, GAP, USED, DX, DY, DT, FIELDS };

/* The weight of a check at an end of the series. */
static const double AT_AN_END = 0.1;

/* Sparse observations are thinned by a fifth, which makes every error about so much larger. An image keeps
 * its density outside the gaps, and a network that corrects a first guess allows for that in its own sd. The
 * figure is 1.06 at passes of the same missions, which share some errors, and 1 at those of another. */
static const double THINNED = 1.03;

static double *field(const sv_trial *trial, int which)
{
    return trial->fields + which * sv_header_cells(&trial->stage.in);
}

static bool withholds(const sv_trial *trial)
{
    return trial->job.lead <= 0 && !trial->by_truth;
}

static int copy_frame(const sv_header *header, bool per_step, const sv_frame *from, sv_frame *to,
                      sv_error *error)
{
    for (const sv_variable *v = header->variables; v < header->variables + header->variable_count; v++) {
        const sv_array *array = v->per_step == per_step ? sv_frame_find(from, v->name) : NULL;
        sv_array *copy = array ? sv_frame_reserve(to, v, array->count, error) : NULL;
        if (array && !copy)
            return -1;
        if (array && array->count > 0)
            memcpy(copy->data, array->data, array->count * v->type);
    }
    return 0;
}

static int allocate(sv_trial *trial, sv_error *error)
{
    const size_t cells = sv_header_cells(&trial->stage.in);
    trial->fields = SV_NEW(&trial->pool, double, FIELDS *cells);
    trial->before = SV_NEW(&trial->pool, double, cells);
    trial->checks = SV_NEW(&trial->pool, sv_check, cells);
    return trial->pool.failed ? sv_fail_memory(error) : 0;
}

static int copy_step(sv_trial *trial, long t, sv_frame *frame, sv_error *error)
{
    sv_series *real = trial->real;
    const sv_header *in = &trial->stage.in;
    const sv_box grid = sv_series_grid(real);
    const long needless = SV_MIN(trial->stage.first, t - SV_LENDING_LAG);
    if (sv_series_hold(real, SV_MAX(t, 2 * SV_LENDING_LAG), error) ||
        (trial->stage.emitted <= sv_stage_steps(&trial->stage).first && needless > real->stage->first &&
         sv_series_emit(real, needless, needless, error)) ||
        (!trial->fields && allocate(trial, error)))
        return -1;
    double *obs = field(trial, OBS), *withheld = field(trial, USED);
    if (sv_series_observations(real, t, grid, obs, withheld, error) ||
        (withholds(trial) && sv_withhold_step(real, 0, t, obs, withheld, error)))
        return -1;
    const sv_frame *whole = sv_stage_frame(real->stage, t, error);
    return -(!whole || copy_frame(in, true, whole, frame, error) ||
             sv_frame_put(frame, sv_header_find(in, "obs"), obs, sv_box_cells(grid), error));
}

static int feed(void *context, long t, sv_frame *frame, sv_error *error)
{
    sv_trial *trial = context;
    if (!copy_step(trial, t, frame, trial->error))
        return 0;
    trial->input_failed = true;
    return sv_fail(error, "its input failed");
}

int sv_unscaled_spread(sv_sampling *sampling, bool own, long t, const double *wanted, double *sd,
                       sv_error *error)
{
    sv_stage *stage = sampling->series->stage;
    return own ? sv_stage_peek_box(stage, t, "sd", sd, error)
               : sv_sampling_spread(sampling, t, sv_stage_box(stage), wanted, sd, error);
}

/* What a map gains on the way to a place that lies `share` of a cell, or of a step, towards `there`. */
static double change(double here, double there, double share)
{
    return isnan(there) ? 0 : fabs(share) * (there - here);
}

/* The map at the place of a cell's observation. */
static double estimate_at(const sv_trial *trial, sv_box box, size_t cell)
{
    const double *map = field(trial, ESTIMATE), dx = field(trial, DX)[cell], dy = field(trial, DY)[cell];
    const long x = (long)(cell % box.nx) + (dx < 0 ? -1 : 1), y = (long)(cell / box.nx) + (dy < 0 ? -1 : 1);
    const double beside = x >= 0 && x < box.nx ? map[cell / box.nx * box.nx + x] : NAN;
    const double above = y >= 0 && y < box.ny ? map[y * box.nx + cell % box.nx] : NAN;
    return map[cell] + change(map[cell], beside, dx) + change(map[cell], above, dy);
}

/* How much larger the errors at step t are for what is withheld. */
static int find_thinning(sv_trial *trial, long t, double *thinning, sv_error *error)
{
    const sv_box grid = sv_series_grid(trial->real);
    double *obs = field(trial, USED), seen = 0;
    if (sv_series_get(trial->real, t, "obs", grid, obs, error))
        return -1;
    for (size_t cell = 0; cell < sv_box_cells(grid); cell++)
        seen += !isnan(obs[cell]);
    *thinning = withholds(trial) && !sv_header_find(&trial->stage.out, "first_guess") &&
                        seen < SV_IMAGE_COVERAGE * (double)sv_box_cells(grid)
                    ? THINNED
                    : 1;
    return 0;
}

/* Reads step t, and leaves in OBS what the map has not seen. */
static int read_step(sv_trial *trial, long t, sv_box box, sv_error *error)
{
    sv_series *series = &trial->job.series;
    const char *guess = sv_header_find(&trial->stage.out, "first_guess") ? "first_guess" : "estimate";
    double *obs = field(trial, OBS), *used = field(trial, USED);
    const bool own = sv_header_find(&trial->stage.out, "sd");
    sv_range known;
    /* To read ahead overwrites the fields, so it comes first. */
    if (sv_sampling_reach(&trial->sampling, t, own ? 0 : SV_RUNNING_STEPS, &known, error) ||
        sv_sampling_gaps(&trial->sampling, t, box, field(trial, GAP), error) ||
        sv_stage_peek_box(&trial->stage, t, "estimate", field(trial, ESTIMATE), error) ||
        sv_stage_peek_box(&trial->stage, t, guess, field(trial, GUESS), error) ||
        (trial->by_truth ? sv_series_truth(trial->real, t, box, obs, error)
                         : sv_series_observations(trial->real, t, box, obs, field(trial, NOISE), error)) ||
        sv_series_get(series, t, "obs", box, used, error))
        return -1;
    for (size_t cell = 0; withholds(trial) && cell < sv_box_cells(box); cell++)
        obs[cell] = isnan(used[cell]) ? obs[cell] : NAN;
    for (int axis = 0; !trial->by_truth && axis <= DT - DX; axis++)
        if (sv_series_offsets(series, t, axis, box, field(trial, DX + axis), error))
            return -1;
    return sv_unscaled_spread(&trial->sampling, own, t, obs, field(trial, SPREAD), error);
}

static int hand_over(sv_trial *trial, sv_box box, sv_error *error)
{
    for (sv_check *c = trial->checks; c < trial->checks + trial->count; c++)
        c->cell = (box.y + c->cell / box.nx) * trial->stage.in.x.count + box.x + c->cell % box.nx;
    return trial->take(trial->context, trial->taken++, trial->checks, trial->count, error);
}

/* A check that lies after its step's time waits for the next step's map, which a lead of 0 may not know. */
static int compare(void *context, long t, sv_error *error)
{
    sv_trial *trial = context;
    const sv_box box = sv_stage_box(&trial->stage);
    const sv_range own = sv_stage_steps(&trial->stage);
    double thinning;
    if (find_thinning(trial, t, &thinning, error) || read_step(trial, t, box, error))
        return -1;
    const double *obs = field(trial, OBS), *map = field(trial, ESTIMATE), *spread = field(trial, SPREAD);
    for (sv_check *c = trial->checks; trial->job.lead != 0 && c < trial->checks + trial->count; c++)
        c->estimate += change(trial->before[c->cell], map[c->cell], fmax(c->lag, 0));
    if (t > own.first && hand_over(trial, box, error))
        return -1;
    const double weight = 1 - (1 - AT_AN_END) * sv_sampling_at_end(&trial->sampling, t);
    trial->count = 0;
    for (size_t cell = 0; cell < sv_box_cells(box); cell++) {
        if (isnan(obs[cell]) || isnan(map[cell]) || !(spread[cell] > 0))
            continue;
        sv_check *c = &trial->checks[trial->count++];
        *c = (sv_check){cell,
                        field(trial, DT)[cell],
                        obs[cell],
                        field(trial, NOISE)[cell],
                        estimate_at(trial, box, cell),
                        thinning * spread[cell],
                        field(trial, GAP)[cell],
                        weight,
                        map[cell] - field(trial, GUESS)[cell]};
        c->estimate += change(map[cell], t > own.first ? trial->before[cell] : NAN, fmin(c->lag, 0));
    }
    memcpy(trial->before, map, sv_box_cells(box) * sizeof *map);
    if (t == own.last && hand_over(trial, box, error))
        return -1;
    return sv_coroutine_yield(&trial->turns) ? 0 : sv_fail(error, "it was cancelled");
}

static void run(void *context)
{
    sv_trial *trial = context;
    trial->failed = trial->job.method->map(&trial->job, &trial->failure) != 0;
}

int sv_trial_open(sv_trial *trial, sv_job *job, int cells, long steps, sv_error *error)
{
    static const sv_stage_hooks hooks = {.feed = feed, .revise = compare};
    static const char *const unread[] = {"truth",   "estimate", "first_guess", "sd",
                                         "members", "points_*", "withheld_*",  "sd_pattern"};
    const sv_stage *real = job->series.stage;
    sv_stage *stage = &trial->stage;
    trial->progress = (sv_progress){.whole = real->progress};
    *stage =
        (sv_stage){.progress = &trial->progress, .shard = real->shard, .hooks = &hooks, .context = trial};
    stage->shard.margin_cells = cells;
    stage->shard.margin_steps = steps;
    trial->real = &job->series;
    trial->turns = (sv_coroutine){run, .context = trial};
    trial->job = *job;
    trial->job.series = (sv_series){stage, .unguarded = true};
    trial->job.pool = (sv_pool){0};
    trial->job.note = NULL;
    trial->job.is_trial = true;
    if (sv_header_copy(&stage->in, &real->in, error) || sv_background_is_off(&stage->in, error))
        return -1;
    for (int i = 0; i < SV_COUNT(unread); i++)
        sv_header_drop(&stage->in, unread[i]);
    sv_sampling_open(&trial->sampling, &trial->job.series, job->lead);
    if (sv_header_copy(&stage->out, &stage->in, error))
        return -1;
    trial->taken = sv_stage_steps(stage).first;
    return copy_frame(&stage->in, false, &real->statics, &stage->statics, error);
}

void sv_trial_free(sv_trial *trial)
{
    sv_coroutine_end(&trial->turns);
    sv_sampling_free(&trial->sampling);
    sv_series_free(&trial->job.series);
    sv_pool_free(&trial->job.pool);
    sv_stage_free(&trial->stage);
    sv_pool_free(&trial->pool);
}

int sv_trial_advance(sv_trial *trial, long t, sv_error *error)
{
    trial->error = error;
    while (trial->taken <= t && !trial->turns.ended)
        if (sv_coroutine_resume(&trial->turns, error))
            return -1;
    return -trial->input_failed;
}
