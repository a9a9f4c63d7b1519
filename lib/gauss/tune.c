#include "gauss/tune.h"

#include <math.h>
#include <string.h>

#include "gauss/climate.h"
#include "gauss/guess.h"
#include "gauss/simplex.h"
#include "gauss/trial.h"
#include "score/verdict.h"

/* A round's patches are cut for the scales that it starts from, so it may not go far from them. */
static const double REACH = 2, SETTLED = 1.35;

/* Bounds on the observations' whole error over the signal. */
static const double LEAST_RATIO = 0.01, MOST_RATIO = 5;
/* Along a track the likelihood sees little noise. Between tracks, what this covariance misses acts as more.
 */
static const double FIRST_RATIO = 0.25;

typedef struct {
    const sv_tuning *tuning;
    sv_trial trial;
    sv_gauss guess;
    double start, deadline;
    sv_progress *progress;
    int evaluations;
    bool settled; /* the last round moved the scales little */
} tuner;

enum { EVALUATIONS_IN_A_ROUND = 32 };

/* A point is the logarithms of the scales and of that ratio, which is all that a map depends on. Noise is
 * added to reach the ratio or, if obs_sd alone is above it, the signal is raised. */
static sv_gauss prior_at(const tuner *t, const double point[SV_SIMPLEX_SIZE])
{
    sv_gauss prior = t->guess;
    double ratio = exp(point[SV_AXES]);
    for (int axis = 0; axis < SV_AXES; axis++)
        prior.scales[axis] = exp(point[axis]);
    prior.noise = sqrt(fmax(pow(ratio * prior.signal, 2) - t->trial.obs_variance, 0));
    prior.signal = fmax(prior.signal, sqrt(t->trial.obs_variance) / ratio);
    return prior;
}

static int validate(void *context, const double point[SV_SIMPLEX_SIZE], double *rmse, sv_error *error)
{
    tuner *t = context;
    sv_gauss prior = prior_at(t, point);
    if (sv_clock() > t->deadline)
        return 1;
    sv_progress_show(
        t->progress,
        fmax((double)t->evaluations++ / SV_MIN(t->tuning->rounds, SV_TUNING_ROUNDS) / EVALUATIONS_IN_A_ROUND,
             (sv_clock() - t->start) / t->tuning->seconds));
    return sv_trial_run(&t->trial, &prior, false, rmse, error);
}

static int search(tuner *t, bool rough, double point[SV_SIMPLEX_SIZE], double *rmse, sv_error *error)
{
    const sv_header *in = &t->trial.source->stage->in;
    const sv_axis *axes[] = {&in->x, &in->y, &in->time};
    sv_search s = {validate, t, .step = rough ? 0.4 : 0.15, .tolerance = rough ? 0.1 : 0.03,
                   .evaluations = EVALUATIONS_IN_A_ROUND};
    double start[SV_SIMPLEX_SIZE];
    memcpy(start, point, sizeof start);
    for (int axis = 0; axis < SV_AXES; axis++) {

        s.low[axis] = fmax(point[axis] - log(REACH), log(axes[axis]->step / 2));
        s.high[axis] = fmin(point[axis] + log(REACH), log(axes[axis]->step * 2 * (double)axes[axis]->count));
    }
    s.low[SV_AXES] = log(LEAST_RATIO);
    s.high[SV_AXES] = log(MOST_RATIO);
    if (sv_simplex_search(&s, point, rmse, error))
        return -1;
    t->settled = rough || fabs(point[SV_AXES] - start[SV_AXES]) < log(SETTLED);
    for (int axis = 0; axis < SV_AXES; axis++)
        t->settled &= fabs(point[axis] - start[axis]) < log(SETTLED);
    return 0;
}

/* Of the ways to share the mean squared error between the kriging variance and a floor, takes the best. */
static void calibrate(const sv_trial *trial, sv_gauss *prior)
{
    enum { SHARES = 20 };
    double count = (double)trial->check_count, squares = 0, variance = 0, noise = 0, best = INFINITY;
    for (const sv_check *c = trial->checks; c < trial->checks + trial->check_count; c++) {
        squares += c->error * c->error / count;
        variance += c->variance / count;
        noise += c->noise / count;
    }
    squares = fmax(squares - noise, squares / 100);
    for (int i = 0; i <= SHARES; i++) {
        double floor = squares * i / SHARES, scale = (squares - floor) / variance, crps = 0;
        for (const sv_check *c = trial->checks; c < trial->checks + trial->check_count; c++)
            crps += sv_gaussian_crps(c->error, sqrt(fmax(scale, 0) * c->variance + floor + c->noise));
        if (crps < best) {
            best = crps;
            prior->spread_scale = sqrt(fmax(scale, 0));
            prior->spread_floor = sqrt(floor);
        }
    }
}

/* Rough rounds on a few patches find the region of the best scales, and rounds on many refine them. */
static int tune(tuner *t, sv_gauss *prior, sv_error *error)
{
    const sv_tuning *tuning = t->tuning;
    double point[SV_SIMPLEX_SIZE], rmse;
    /* Withheld observations are few, so every round takes many patches, and from both periods. */
    bool has_truth = sv_header_find(&t->trial.source->stage->in, "truth");
    const sv_range both = {SV_MIN(tuning->train.first, tuning->valid.first),
                           SV_MAX(tuning->train.last, tuning->valid.last)};
    int rough_rounds = has_truth ? 2 : 1;
    t->guess = *prior;
    for (int round = 1, rough = 1;
         (rough || !t->settled) && round <= SV_MIN(tuning->rounds, rough_rounds + 2); round++) {
        rough = rough && !t->settled && round < tuning->rounds && round <= rough_rounds;
        if (sv_trial_draw(&t->trial, has_truth ? tuning->valid : both, prior, rough && has_truth, error))
            return -1;
        for (int axis = 0; axis < SV_AXES; axis++)
            point[axis] = log(prior->scales[axis]);
        point[SV_AXES] = log(sqrt(t->trial.obs_variance + prior->noise * prior->noise) / prior->signal);
        if (round == 1 && !has_truth)
            point[SV_AXES] = fmax(point[SV_AXES], log(FIRST_RATIO));
        if (search(t, rough, point, &rmse, error))
            return -1;
        if (!isfinite(rmse))
            break;
        *prior = prior_at(t, point);
        if (tuning->report)
            tuning->report(tuning->context, round, prior, rmse);
    }
    if (sv_trial_draw(&t->trial, tuning->valid, prior, false, error) ||
        sv_trial_run(&t->trial, prior, true, &rmse, error))
        return -1;
    calibrate(&t->trial, prior);
    return 0;
}

int sv_gauss_tune(sv_stage *stage, const sv_tuning *tuning, sv_team *team, sv_gauss *prior, sv_pool *pool,
                  sv_error *error)
{
    static const char *const fields[] = {"truth", "obs", "obs_sd", "mask", NULL};
    const sv_range ranges[] = {tuning->train, tuning->valid};
    bool has_truth = sv_header_find(&stage->in, "truth");
    tuner t = {.tuning = tuning, .start = sv_clock(), .progress = stage->progress};
    t.deadline = t.start + tuning->seconds;
    if (sv_series_check(stage, error) ||
        (has_truth && !sv_stage_require(stage, "truth", "drop it with svt-select --drop", error)))
        return -1;
    sv_archive *archive = sv_archive_open(stage, fields, SV_COUNT(ranges), ranges, error);
    const sv_series source = {stage, archive};
    sv_range recent = {SV_MAX(tuning->train.first, tuning->train.last - SV_GUESS_STEPS + 1),
                       tuning->train.last};
    t.trial = (sv_trial){.source = &source, .team = team, .seed = tuning->seed};
    *prior = sv_gauss_unknown();
    int status = !archive ||
                 (has_truth && sv_climate_fit(prior, &source, tuning->train, tuning->valid, pool, error)) ||
                 sv_gauss_guess(prior, &source, recent, error) || tune(&t, prior, error);
    sv_trial_free(&t.trial);
    sv_archive_free(archive);
    return status ? -1 : 0;
}
