#include "methods/gauss/tune.h"

#include <math.h>
#include <string.h>

#include "methods/gauss/initial.h"
#include "methods/gauss/validation.h"
#include "optim/search.h"

/* A round's patches are cut for the scales that it starts from, so it may not go far from them. */
static const double REACH = 2, SETTLED = 1.35, SWEEP_SETTLED = 1.12;
/* A smaller gain in the error is taken for chance. */
static const double LEAST_GAIN = 2e-4;

/* Bounds on the observations' whole error over the signal. */
static const double LEAST_RATIO = 0.01, MOST_RATIO = 5;
/* Along a track the likelihood sees little noise. Between tracks, what this covariance misses acts as more.
 */
static const double FIRST_RATIO = 0.25;

typedef struct {
    const sv_job *job;
    int rounds; /* at most */
    sv_gauss_validation validation;
    sv_gauss guess;
    double start, deadline;

    int evaluations;
    bool settled; /* the last round moved the scales little */
} tuner;

enum { MOST_ROUNDS = 4, ROUGH_ROUNDS = 2, EVALUATIONS_IN_A_ROUND = 32 };

/* A point is the logarithms of the scales and of that ratio, which is all that a map depends on. Noise is
 * added to reach the ratio or, if obs_sd alone is above it, the signal is raised. */
static sv_gauss prior_at(const tuner *t, const double *point)
{
    sv_gauss prior = t->guess;
    double ratio = exp(point[SV_AXES]);
    for (int axis = 0; axis < SV_AXES; axis++)
        prior.scales[axis] = exp(point[axis]);
    prior.noise = sqrt(fmax(pow(ratio * prior.signal, 2) - t->validation.obs_variance, 0));
    prior.signal = fmax(prior.signal, sqrt(t->validation.obs_variance) / ratio);
    return prior;
}

static int validate(void *context, const double *point, double *rmse, sv_error *error)
{
    tuner *t = context;
    sv_gauss prior = prior_at(t, point);
    if (sv_clock() > t->deadline)
        return 1;
    sv_progress_show(t->job->series.stage->progress,
                     fmax((double)t->evaluations++ / t->rounds / EVALUATIONS_IN_A_ROUND,
                          (sv_clock() - t->start) / sv_job_seconds(t->job)));
    return sv_gauss_validation_run(&t->validation, &prior, rmse, error);
}

static int search(tuner *t, bool rough, double point[SV_AXES + 1], double *rmse, sv_error *error)
{
    const sv_header *in = &t->validation.source->stage->in;
    const sv_axis *axes[] = {&in->x, &in->y, &in->time};
    sv_search s = {SV_AXES + 1,
                   validate,
                   t,
                   .step = rough ? 0.4 : 0.15,
                   .tolerance = rough ? 0.1 : 0.03,
                   .evaluations = EVALUATIONS_IN_A_ROUND};
    double start[SV_AXES + 1];
    memcpy(start, point, sizeof start);
    for (int axis = 0; axis < SV_AXES; axis++) {
        s.low[axis] = fmax(point[axis] - log(REACH), log(axes[axis]->step / 2));
        s.high[axis] = fmin(point[axis] + log(REACH), log(axes[axis]->step * 2 * (double)axes[axis]->count));
    }
    s.low[SV_AXES] = log(LEAST_RATIO);
    s.high[SV_AXES] = log(MOST_RATIO);
    /* Withheld observations take many patches, which leaves time only for a search along each scale. */
    *rmse = NAN;
    if (t->validation.withholds) {
        s.step = rough ? 0.4 : 0.2;
        s.tolerance = LEAST_GAIN;
    }
    if ((t->validation.withholds ? sv_coordinate_sweep : sv_nelder_mead)(&s, point, rmse, error) < 0)
        return -1;
    double settled = log(t->validation.withholds ? SWEEP_SETTLED : SETTLED);
    t->settled = rough || fabs(point[SV_AXES] - start[SV_AXES]) < settled;
    for (int axis = 0; axis < SV_AXES; axis++)
        t->settled &= fabs(point[axis] - start[axis]) < settled;
    return 0;
}

/* Rough rounds on a few patches find the region of the best scales, and rounds on many refine them. */
static int tune(tuner *t, sv_gauss *prior, sv_error *error)
{
    const sv_job *job = t->job;
    double point[SV_AXES + 1], rmse;
    /* Withheld observations are few, so they are taken from both periods. */
    bool has_truth = !t->validation.withholds;
    const sv_range both = {SV_MIN(job->train.first, job->valid.first),
                           SV_MAX(job->train.last, job->valid.last)};

    t->guess = *prior;
    for (int round = 1, rough = 1; (rough || !t->settled) && round <= t->rounds; round++) {
        /* Cut the patches for the present scales. */
        rough = rough && !t->settled && round < t->rounds && round <= ROUGH_ROUNDS;
        if (sv_gauss_validation_draw(&t->validation, has_truth ? job->valid : both, prior, rough ? 4 : 1,
                                     error))
            return -1;
        /* Search from the present prior. */
        for (int axis = 0; axis < SV_AXES; axis++)
            point[axis] = log(prior->scales[axis]);
        point[SV_AXES] = log(sqrt(t->validation.obs_variance + prior->noise * prior->noise) / prior->signal);
        if (round == 1 && !has_truth)
            point[SV_AXES] = fmax(point[SV_AXES], log(FIRST_RATIO));
        if (search(t, rough, point, &rmse, error))
            return -1;
        if (!isfinite(rmse))
            break;
        *prior = prior_at(t, point);
        const sv_log_row row = sv_log_round(round, sv_clock() - t->start, rmse);
        sv_job_note(job, &row,
                    "round %d, %.0f s: scales %.3g,%.3g,%.3g, signal %.3g, noise %.3g; validation rmse %.4g",
                    round, row.seconds, prior->scales[SV_EAST], prior->scales[SV_NORTH],
                    prior->scales[SV_TIME], prior->signal, prior->noise, rmse);
    }

    return 0;
}

int sv_gauss_tune(sv_job *job, sv_gauss *prior, sv_error *error)
{
    sv_series *series = &job->series;
    tuner t = {job, job->epochs ? SV_MIN(job->epochs, MOST_ROUNDS) : MOST_ROUNDS, .start = sv_clock()};
    t.deadline = t.start + sv_job_seconds(job);
    t.validation = (sv_gauss_validation){
        .source = series, .team = job->team, .seed = job->seed, .withholds = !sv_series_has(series, "truth")};
    sv_range recent = {SV_MAX(job->train.first, job->train.last - SV_INITIAL_STEPS + 1), job->train.last};
    bool failed = sv_series_archive(series, job->train, job->valid, NULL, error) ||
                  (sv_series_has(series, "truth") &&
                   sv_climate_fit(&prior->climate, series, job->train, job->valid, &job->pool, error)) ||
                  sv_gauss_initialise(prior, series, recent, error) || tune(&t, prior, error);
    sv_gauss_validation_free(&t.validation);
    return -failed;
}
