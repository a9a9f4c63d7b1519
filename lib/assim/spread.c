#include "assim/spread.h"

#include <math.h>

#include "assim/background.h"
#include "assim/learned.h"
#include "assim/outputs.h"
#include "assim/spread/fallback.h"
#include "assim/spread/gaps.h"
#include "assim/spread/members.h"
#include "assim/spread/pattern.h"
#include "assim/spread/width.h"
#include "assim/withhold.h"
#include "stream/cache.h"

/* With less weight of errors than this, a factor is chance. */
static const double ENOUGH = 5;

typedef struct {
    sv_job *job;
    sv_stage *stage;
    bool maps, own, scales, bridges;
    long t; /* in hand */
    sv_sampling sampling;
    sv_trial trial;
    sv_scale scale;
    double *pattern; /* [ny][nx] of the whole grid; NULL if none is looked for */
    sv_width width;
    sv_pool pool;
    double *estimate, *sd, *gaps, *most; /* [ny][nx] of the box */
    double *factors, *variability;       /* of the squares */
    double fallen;                       /* cells and steps at which the map is its first guess */
} spreading;

/* A model's factor holds for one kind of sd. */
static const char *factor_attribute(bool own)
{
    return own ? "factor_on_own_sd" : "factor_on_sampled_sd";
}

/* The steps by which the trial keeps ahead of the map. */
static long steps_ahead(const sv_job *job)
{
    return job->lead < 0 ? SV_RUNNING_STEPS : SV_LENDING_LAG + 1;
}

static int open_trial(spreading *s, sv_error *error)
{
    const sv_job *job = s->job;
    const long back = SV_RUNNING_STEPS + SV_MAX(job->lead, 0);
    s->scale = (sv_scale){sv_squares_of(&s->stage->in),
                          NAN,
                          job->lead,
                          .length = SV_MIN(back + steps_ahead(job) + 3, s->stage->in.time.count + 1),
                          .keeps_checks = job->adds_withheld,
                          .learned = {0, -1}};
    s->trial.take = sv_scale_take;
    s->trial.context = &s->scale;
    return sv_trial_open(&s->trial, s->job, sv_squares_margin(&s->scale.squares, SV_WIDE_SQUARES), back + 1,
                         error);
}

static int declare(const spreading *s, sv_error *error)
{
    sv_header *out = &s->stage->out;
    const sv_variable *map = sv_header_find(out, "estimate");
    const char *units = map->units;
    return -(
        sv_header_set(out, SV_SCALED_ATTRIBUTE, "withheld", error) ||
        (!s->own && sv_header_declare(out, "sd", map->type, map->axes, units, "standard deviation", error)) ||
        (s->pattern && sv_header_declare(out, "sd_pattern", SV_FLOAT32, "time,y,x", "1",
                                         "each cell's own factor in sd", error)) ||
        (s->job->adds_withheld &&
         (sv_header_declare(out, "withheld_estimate", SV_FLOAT32, "time,y,x", units,
                            "trial map, at the observations that it has not seen", error) ||
          sv_header_declare(out, "withheld_sd", SV_FLOAT32, "time,y,x", units,
                            "its standard deviation, with that of the observation", error))));
}

static int prepare(void *context, sv_error *error)
{
    spreading *s = context;
    const sv_job *job = s->job;
    const sv_header *model = job->model ? &job->model->header : NULL;
    const size_t cells = sv_box_cells(sv_stage_box(s->stage));
    s->maps = sv_header_find(&s->stage->out, "estimate");
    s->own = sv_header_find(&s->stage->out, "sd");
    s->scales = s->maps && !job->as_given && isnan(job->spread);
    s->bridges = !model || !sv_header_get(model, "keeps_gaps");
    s->sampling.usual_variance = job->usual_scale > 0 ? pow(job->usual_scale, 2) : NAN;
    if (job->adds_withheld && !s->scales)
        return sv_fail_usage(error, "--withheld needs a trial map, which a given --spread or prior has not");
    if (job->as_given)
        s->job->series.watch = NULL;
    if (s->scales && sv_pattern_is_sought(&s->stage->in))
        s->pattern = SV_NEW(&s->pool, double, sv_header_cells(&s->stage->in));
    s->estimate = SV_NEW(&s->pool, double, cells);
    s->sd = SV_NEW(&s->pool, double, cells);
    s->gaps = SV_NEW(&s->pool, double, cells);
    s->most = SV_NEW(&s->pool, double, cells);
    s->factors = SV_NEW(&s->pool, double, s->scale.squares.count *SV_GAP_CLASSES);
    s->variability = SV_NEW(&s->pool, double, s->scale.squares.count);
    if (s->pool.failed)
        return sv_fail_memory(error);
    if (job->adds_dropped && s->maps && sv_dropped_declare(&s->stage->out, error))
        return -1;
    if (!s->scales)
        return -(s->own &&
                 sv_outputs_fix_spread(&s->stage->out, isnan(job->spread) ? 1 : job->spread, error));
    const char *factor = factor_attribute(s->own);
    return -((model && sv_header_get(model, factor) &&
              sv_number_load(model, factor, 0, 1e300, &s->scale.usual, error)) ||
             sv_learned_steps(model, &s->stage->in, &s->scale.learned, error) || declare(s, error) ||
             sv_trial_advance(&s->trial, sv_stage_steps(s->stage).first + steps_ahead(s->job), error));
}

static double pattern_at(const spreading *s, sv_box box, size_t cell)
{
    const size_t nx = (size_t)s->scale.squares.grid.nx;
    return s->pattern ? s->pattern[(box.y + cell / box.nx) * nx + box.x + cell % box.nx] : 1;
}

static int put_pattern(spreading *s, long t, sv_error *error)
{
    const sv_box box = sv_stage_box(s->stage);
    for (size_t cell = 0; cell < sv_box_cells(box); cell++)
        s->gaps[cell] = pattern_at(s, box, cell);
    return sv_stage_put(s->stage, t, "sd_pattern", s->gaps, error);
}

static int put_withheld(spreading *s, long t, sv_error *error)
{
    const sv_box box = sv_stage_box(s->stage), grid = s->scale.squares.grid;
    const struct sv_scaled_step *step = sv_scale_step(&s->scale, t);
    if (sv_scale_factors(&s->scale, t, true, s->factors, error))
        return -1;
    for (size_t cell = 0; cell < sv_box_cells(box); cell++)
        s->estimate[cell] = s->sd[cell] = NAN;
    for (size_t i = 0; step && i < step->count; i++) {
        const sv_check *c = &step->checks[i];
        const long x = (long)(c->cell % grid.nx) - box.x, y = (long)(c->cell / grid.nx) - box.y;
        if (x < 0 || x >= box.nx || y < 0 || y >= box.ny)
            continue;
        s->estimate[y * box.nx + x] = c->estimate;
        s->sd[y * box.nx + x] = hypot(sv_scale_at(&s->scale, s->factors, grid, c->cell, c->gap) *
                                          pattern_at(s, grid, c->cell) * c->spread,
                                      c->noise);
    }
    return -(sv_background_add(&s->job->series, t, box, 1, s->estimate, error) ||
             sv_stage_put(s->stage, t, "withheld_estimate", s->estimate, error) ||
             sv_stage_put(s->stage, t, "withheld_sd", s->sd, error));
}

/* What the sd of step t is made of. Only the first part reads the stream. */
static int find_part(void *context, long part, int worker, sv_error *error)
{
    spreading *s = context;
    (void)worker;
    if (part == 1 && s->pattern)
        return sv_pattern_factors(&s->scale, s->t, s->pattern, error);
    if (part > 0)
        return sv_scale_factors(&s->scale, s->t, false, s->factors, error);
    return -(sv_sampling_gaps(&s->sampling, s->t, sv_stage_box(s->stage), s->gaps, error) ||
             sv_sampling_variability(&s->sampling, s->t, SV_WIDE_SQUARES, s->variability, error) ||
             sv_unscaled_spread(&s->sampling, s->own, s->t, NULL, s->sd, error));
}

/* Far from any observation a map's error is about the field's own sd, so a factor that was found in smaller
 * gaps does not raise it beyond that. */
static int scale_sd(spreading *s, long t, sv_error *error)
{
    const sv_box box = sv_stage_box(s->stage);
    const size_t cells = sv_box_cells(box);
    s->t = t;
    if (sv_trial_advance(&s->trial, t + steps_ahead(s->job), error) ||
        sv_team_share(s->job->team, s->pattern ? 3 : 2, find_part, s, error))
        return -1;
    sv_squares_fill(&s->scale.squares, s->variability, box, s->most);
    /* A forecast may hold a whole field that is no longer there. */
    const double fields = s->job->lead > 0 ? M_SQRT2 : 1;
    for (size_t cell = 0; cell < cells; cell++)
        s->most[cell] = s->most[cell] > 0 ? SV_MAX(fields * s->most[cell], s->sd[cell]) : INFINITY;
    for (size_t cell = 0; s->pattern && cell < cells; cell++)
        s->sd[cell] *= pattern_at(s, box, cell);
    if (sv_scale_apply(&s->scale, s->factors, box, s->gaps, s->sd, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++)
        s->sd[cell] = s->sd[cell] > s->most[cell] ? s->most[cell] : s->sd[cell];
    return s->pattern ? put_pattern(s, t, error) : 0;
}

static int find_sd(spreading *s, long t, sv_error *error)
{
    const double given = isnan(s->job->spread) ? 1 : s->job->spread;
    const size_t cells = sv_box_cells(sv_stage_box(s->stage));
    if (s->scales ? scale_sd(s, t, error) : sv_stage_peek_box(s->stage, t, "sd", s->sd, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++)
        s->sd[cell] = isnan(s->estimate[cell]) ? NAN : given * s->sd[cell];
    return 0;
}

/* After the estimate is put, whose room it takes. */
static int add_background_to_guess(const spreading *s, long t, sv_error *error)
{
    sv_stage *stage = s->stage;
    if (!sv_has_background(&stage->in) || !sv_header_find(&stage->out, "first_guess"))
        return 0;
    return -(sv_stage_peek_box(stage, t, "first_guess", s->estimate, error) ||
             sv_background_add(&s->job->series, t, sv_stage_box(stage), 1, s->estimate, error) ||
             sv_stage_put(stage, t, "first_guess", s->estimate, error));
}

static int revise(void *context, long t, sv_error *error)
{
    spreading *s = context;
    sv_stage *stage = s->stage;
    const bool has_sd = s->own || s->scales,
               corrects = s->scales && sv_header_find(&stage->out, "first_guess");
    if (!s->maps)
        return 0;
    return -(sv_stage_peek_box(stage, t, "estimate", s->estimate, error) ||
             (has_sd && find_sd(s, t, error)) ||
             (corrects && sv_fall_back(&s->scale, stage, t, s->estimate, &s->fallen, error)) ||
             (!s->job->as_given && sv_bridge_gaps(&s->sampling, t, sv_stage_box(stage), s->bridges,
                                                  s->estimate, s->scales ? s->sd : NULL, error)) ||
             sv_background_add(&s->job->series, t, sv_stage_box(stage), 1, s->estimate, error) ||
             sv_stage_put(stage, t, "estimate", s->estimate, error) || add_background_to_guess(s, t, error) ||
             (s->job->adds_dropped && sv_dropped_put(&s->job->series, t, error)) ||
             (has_sd && (sv_stage_put(stage, t, "sd", s->sd, error) || sv_width_add(&s->width, t, error))) ||
             (s->job->adds_withheld && put_withheld(s, t, error)));
}

static void warn(const spreading *s)
{
    const char *instead = isnan(s->scale.usual) ? "is not scaled" : "is scaled as in the training";
    if (s->scales && s->trial.failed && s->trial.turns.ended)
        sv_job_note(s->job, NULL, "warning: sd %s, since the trial map failed: %s", instead,
                    s->trial.failure.message);
    else if (s->scales && s->scale.all.weight < ENOUGH && !s->stage->shard.count)
        sv_job_note(s->job, NULL, "warning: too few observations could be withheld, so sd %s", instead);
    const double values =
        (double)sv_box_cells(sv_stage_box(s->stage)) * (double)sv_range_length(sv_stage_steps(s->stage));
    if (s->fallen > 0.05 * values)
        sv_job_note(
            s->job, NULL,
            "at %.0f %% of the cells the model did worse on withheld observations than its first guess, "
            "and the map is that guess; train --from MODEL --fine-tune may help",
            100 * s->fallen / values);
    sv_width_warn(&s->width, s->job);
}

static void finish(spreading *s)
{
    s->stage->hooks = NULL;
    s->stage->context = NULL;
    sv_trial_free(&s->trial);
    sv_scale_free(&s->scale);
    sv_sampling_free(&s->sampling);
    sv_pool_free(&s->width.pool);
    sv_pool_free(&s->pool);
}

int sv_spread_map(sv_job *job, sv_error *error)
{
    static const sv_stage_hooks hooks = {.prepare = prepare, .revise = revise};
    sv_stage *stage = job->series.stage;
    spreading s = {job, stage, .width = {.stage = stage}};
    sv_sampling_open(&s.sampling, &job->series, job->lead);
    stage->shard.margin_cells = sv_squares_margin(&s.sampling.squares, SV_BRIDGE_SQUARES);
    stage->hooks = &hooks;
    stage->context = &s;
    const bool failed = open_trial(&s, error) || job->method->map(job, error);
    if (!failed)
        warn(&s);
    finish(&s);
    return -failed;
}

int sv_spread_learn(sv_job *job, sv_error *error)
{
    spreading s = {job, job->series.stage, .trial.by_truth = sv_series_has(&job->series, "truth")};
    bool failed = open_trial(&s, error) || sv_trial_advance(&s.trial, s.stage->in.time.count, error);
    if (!failed && !s.trial.failed && s.scale.all.weight >= ENOUGH) {
        const double factor = sv_misses_factor(s.scale.all);
        failed = sv_header_set_real(
            &job->model->header, factor_attribute(sv_header_find(&s.trial.stage.out, "sd")), factor, error);
        sv_job_note(job, NULL, "on %.0f %s the rmse is %.4g, and sd takes a factor of %.3g", s.scale.count,
                    s.trial.by_truth ? "values of the truth" : "withheld observations",
                    sqrt(s.scale.squares_of_errors / s.scale.count), factor);
    }
    finish(&s);
    return -failed;
}

int sv_spread_draw(sv_job *job, sv_error *error)
{
    static const sv_stage_hooks hooks = {.revise = sv_width_add};
    sv_stage *stage = job->series.stage;
    const sv_squares squares = sv_squares_of(&stage->in);
    const bool asked = !isnan(job->spread);
    const bool matches =
        !asked && sv_header_get(&stage->in, SV_SCALED_ATTRIBUTE) && sv_series_has(&job->series, "sd");
    sv_width width = {.stage = stage};
    if (matches)
        stage->shard.margin_cells = sv_squares_margin(&squares, SV_MATCHING_SQUARES);
    else if (!asked)
        job->spread = 1;
    stage->hooks = &hooks;
    stage->context = &width;
    const bool failed = (matches && !sv_stage_require(stage, "sd", "run infer again", error)) ||
                        (!matches && sv_outputs_fix_spread(&stage->out, job->spread, error)) ||
                        job->method->draw(job, error);
    if (!failed && !asked && !matches && !job->as_given)
        sv_job_note(job, NULL,
                    "warning: the members are not scaled, as the stream lacks the sd of infer; run "
                    "infer again, without --spread");
    if (!failed)
        sv_width_warn(&width, job);
    stage->hooks = NULL;
    stage->context = NULL;
    sv_pool_free(&width.pool);
    return -failed;
}
