#include "methods/gauss/tune.h"

#include <math.h>

#include "assim/validation.h"
#include "methods/gauss/initial.h"
#include "methods/gauss/waters.h"
#include "optim/search.h"

/* A round's patches are cut for the scales that it starts from, so it may not go far from them. */
static const double REACH = 2;

/* Bounds on the observations' whole error over the signal. */
static const double LEAST_RATIO = 0.01, MOST_RATIO = 5;
/* Along a track the likelihood sees little noise. Between tracks, what this covariance misses acts as more.
 */
static const double FIRST_RATIO = 0.25;

typedef struct {
    sv_job *job;
    int rounds; /* at most */
    bool withholds;
    double obs_variance; /* the mean of obs_sd² */
    sv_validation validation;
    sv_kriging_space *workspaces; /* [workers] */
    sv_gauss guess, tried;
    double start, deadline;

    int evaluations;
    bool settled; /* the last round gained little */
} tuner;

enum { MOST_ROUNDS = 4, ROUGH_ROUNDS = 2, EVALUATIONS_IN_A_ROUND = 16 };
/* A patch has far fewer withheld observations than values of a truth, so it takes more of them. */
enum { CASES = 48, WITHHOLDING_CASES = 640, ROUGH_THINNING = 4 };

/* A point is the logarithms of the scales and of that ratio, which is all that a map depends on. Noise is
 * added to reach the ratio or, if obs_sd alone is above it, the signal is raised. */
static sv_gauss prior_at(const tuner *t, const double *point)
{
    sv_gauss prior = t->guess;
    double ratio = exp(point[SV_AXES]);
    for (int axis = 0; axis < SV_AXES; axis++)
        prior.scales[axis] = exp(point[axis]);
    prior.noise = sqrt(fmax(pow(ratio * prior.signal, 2) - t->obs_variance, 0));
    prior.signal = fmax(prior.signal, sqrt(t->obs_variance) / ratio);
    return prior;
}

static int draw_cases(tuner *t, const sv_gauss *prior, bool rough, sv_error *error)
{
    sv_job *job = t->job;
    sv_layout layouts[SV_AXES];
    const long usual = t->withholds ? WITHHOLDING_CASES : CASES;
    return -(sv_patch_layouts(layouts, &job->series.stage->in, sv_checked_steps(job), prior,
                              sv_team_size(job->team), &job->pool, error) ||
             sv_validation_draw(&t->validation, layouts, rough ? usual / ROUGH_THINNING : usual, 0, error));
}

static int map_case(void *context, long index, int worker, double *map, sv_error *error)
{
    const tuner *t = context;
    const sv_case *c = &t->validation.cases[index];
    sv_series *series = &t->job->series;
    sv_pool pool = {0};
    sv_gauss_patch patch = {.pieces = {c->pieces[SV_EAST], c->pieces[SV_NORTH], c->pieces[SV_TIME]}};
    const bool failed = sv_patch_read(&patch, series, c->fold, &t->tried, &pool, error) ||
                        sv_gauss_solve(&patch, series, &t->tried, map, NULL, &t->workspaces[worker], error);
    if (!failed)
        sv_patch_add_mean(&patch, &series->stage->in, &t->tried, map);
    sv_pool_free(&pool);
    return -failed;
}

static int validate(void *context, const double *point, double *rmse, sv_error *error)
{
    tuner *t = context;
    t->tried = prior_at(t, point);
    if (sv_clock() > t->deadline)
        return 1;
    sv_progress_show(t->job->series.stage->progress,
                     fmax((double)t->evaluations++ / t->rounds / EVALUATIONS_IN_A_ROUND,
                          (sv_clock() - t->start) / sv_job_seconds(t->job)));
    return sv_validation_challenge(&t->validation, map_case, t, SV_WORTH_A_MOVE, rmse, error);
}

static int search(tuner *t, bool rough, double point[SV_AXES + 1], double *rmse, sv_error *error)
{
    const sv_header *in = &t->job->series.stage->in;
    const sv_axis *axes[] = {&in->x, &in->y, &in->time};
    sv_search s = {SV_AXES + 1, validate, t, .step = rough ? 0.4 : 0.2, .tolerance = SV_WORTH_A_MOVE};
    for (int axis = 0; axis < SV_AXES; axis++) {
        s.low[axis] = fmax(point[axis] - log(REACH), log(axes[axis]->step / 2));
        s.high[axis] = fmin(point[axis] + log(REACH), log(axes[axis]->step * 2 * (double)axes[axis]->count));
    }
    s.low[SV_AXES] = log(LEAST_RATIO);
    s.high[SV_AXES] = log(MOST_RATIO);
    *rmse = NAN;
    const int status = validate(t, point, rmse, error);
    const double before = *rmse;
    if (status < 0 || (status == 0 && sv_coordinate_sweep(&s, point, rmse, error) < 0))
        return -1;
    t->settled = *rmse > (1 - SV_WORTH_A_ROUND) * before;
    return 0;
}

/* Rough rounds on a few patches find the region of the best scales, and rounds on many refine them. */
static int tune(tuner *t, sv_gauss *prior, sv_error *error)
{
    const sv_job *job = t->job;
    double point[SV_AXES + 1], rmse;
    t->guess = *prior;
    for (int round = 1, rough = 1; (rough || !t->settled) && round <= t->rounds; round++) {
        /* Cut the patches for the present scales. */
        rough = rough && !t->settled && round < t->rounds && round <= ROUGH_ROUNDS;
        if (draw_cases(t, prior, rough, error))
            return -1;
        /* Search from the present prior. */
        for (int axis = 0; axis < SV_AXES; axis++)
            point[axis] = log(prior->scales[axis]);
        point[SV_AXES] = log(sqrt(t->obs_variance + prior->noise * prior->noise) / prior->signal);
        if (round == 1 && t->withholds)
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
    t.withholds = !sv_series_has(series, "truth");
    t.validation.job = job;
    sv_learned_climate learned;
    if (!(t.workspaces = SV_NEW(&job->pool, sv_kriging_space, sv_team_size(job->team))))
        return sv_fail_memory(error);
    if (sv_series_cache(series, job->train, job->valid, NULL, error) ||
        sv_climate_learn(&learned, job, true, error) ||
        sv_climate_choose(&prior->climate, &learned, job, error))
        return -1;
    const sv_range recent = {SV_MAX(job->train.first, learned.observed.last_step - SV_INITIAL_STEPS + 1),
                             learned.observed.last_step};
    t.obs_variance = learned.observed.noise / learned.observed.count;
    const bool failed = sv_gauss_initialise(prior, series, recent, error) || tune(&t, prior, error);
    for (int i = 0; i < sv_team_size(job->team); i++)
        sv_pool_free(&t.workspaces[i].pool);
    sv_pool_free(&t.validation.pool);
    return -failed;
}
