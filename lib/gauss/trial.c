#include "gauss/trial.h"

#include <math.h>

#include "base/random.h"

/* A patch has far fewer withheld observations than values of a truth, so it takes more of them. */
enum { CASES = 48, WITHHOLDING_CASES = 192, FOLDS = 5, CHECKS_IN_A_CASE = 4096 };

typedef struct sv_case {
    sv_gauss_patch patch;
    int fold;    /* the steps withheld are those with this remainder; -1 for none */
    long values; /* to check */
    double weight, squares;
    sv_check *checks;
} trial_case;

typedef struct {
    const sv_trial *trial;
    const sv_gauss *prior;
    bool with_variances;
} run;

/* Blanks the withheld steps, or all the others. */
static void blank(sv_gauss_patch *patch, int fold, bool withheld)
{
    const sv_piece *time = &patch->pieces[SV_TIME];
    size_t area = sv_patch_points(patch) / (size_t)time->count;
    for (long t = 0; t < time->count && fold >= 0; t++)
        for (size_t i = 0; i < area && ((time->first + t) % FOLDS == fold) == withheld; i++)
            patch->anomaly[(size_t)t * area + i] = NAN;
}

/* The values to check, as a patch of the case's targets. */
static int read_reference(const sv_trial *trial, const trial_case *c, const sv_gauss *prior,
                          sv_gauss_patch *reference, sv_pool *pool, sv_error *error)
{
    for (int axis = 0; axis < SV_AXES; axis++) {
        const sv_piece *piece = &c->patch.pieces[axis];
        reference->pieces[axis] = (sv_piece){.first = piece->first + piece->skip, .count = piece->targets};
    }
    if (sv_patch_read(reference, trial->source, trial->withholds ? "obs" : "truth", prior, pool, error))
        return -1;
    blank(reference, c->fold, false);
    return 0;
}

/* Sums the errors with the weights that blending would give them, and keeps an even sample. */
static void compare(trial_case *c, const sv_gauss_patch *reference, const double *mean,
                    const double *variance)
{
    const sv_piece *x = &c->patch.pieces[SV_EAST], *y = &c->patch.pieces[SV_NORTH],
                   *time = &c->patch.pieces[SV_TIME];
    long seen = 0, kept = SV_MIN(c->values, CHECKS_IN_A_CASE);
    c->weight = c->squares = 0;
    for (long i = 0; i < (long)sv_patch_points(reference); i++) {
        if (isnan(reference->anomaly[i]))
            continue;
        double error = mean[i] - reference->anomaly[i];
        double weight = x->weights[i % x->targets] * y->weights[i / x->targets % y->targets] *
                        time->weights[i / x->targets / y->targets];
        c->weight += weight;
        c->squares += weight * error * error;
        if (variance)
            c->checks[seen++ * kept / c->values] = (sv_check){error, variance[i], reference->variance[i]};
    }
}

static int try_case(const run *r, trial_case *c, int worker, sv_pool *pool, sv_error *error)
{
    sv_gauss_patch patch = c->patch, reference = {0};
    double *mean = SV_NEW(pool, double, sv_patch_targets(&patch));
    double *variance = r->with_variances ? SV_NEW(pool, double, sv_patch_targets(&patch)) : NULL;
    if (sv_patch_read(&patch, r->trial->source, "obs", r->prior, pool, error) ||
        read_reference(r->trial, c, r->prior, &reference, pool, error))
        return -1;
    blank(&patch, c->fold, true);
    if (sv_krige(&patch, r->prior, mean, variance, &r->trial->workspaces[worker], error))
        return -1;
    compare(c, &reference, mean, variance);
    return 0;
}

static int run_case(void *context, long index, int worker, sv_error *error)
{
    const run *r = context;
    sv_pool pool = {0};
    int status = try_case(r, &r->trial->cases[index], worker, &pool, error);
    sv_pool_free(&pool);
    return status;
}

int sv_trial_run(sv_trial *trial, const sv_gauss *prior, bool with_variances, double *rmse, sv_error *error)
{
    run r = {trial, prior, with_variances};
    double weight = 0, squares = 0;
    if (sv_team_try(trial->team, trial->case_count, run_case, &r, error))
        return -1;
    for (long i = 0; i < trial->case_count; i++) {
        weight += trial->cases[i].weight;
        squares += trial->cases[i].squares;
    }
    *rmse = sqrt(squares / weight);
    return 0;
}

/* Adds a case if it has values to check, and its obs_sd² to `sums`: their total and their number. */
static int consider(sv_trial *trial, trial_case c, const sv_gauss *prior, double sums[2], sv_error *error)
{
    sv_pool pool = {0};
    sv_gauss_patch reference = {0}, obs = c.patch;
    int status = read_reference(trial, &c, prior, &reference, &pool, error);
    for (size_t i = 0; !status && i < sv_patch_points(&reference); i++)
        c.values += !isnan(reference.anomaly[i]);
    if (c.values > 0 && !(status = sv_patch_read(&obs, trial->source, "obs", prior, &pool, error))) {
        for (size_t i = 0; i < sv_patch_points(&obs); i++) {
            sums[0] += isnan(obs.anomaly[i]) ? 0 : obs.variance[i];
            sums[1] += !isnan(obs.anomaly[i]);
        }
        c.checks = trial->checks + trial->check_count;
        trial->check_count += SV_MIN(c.values, CHECKS_IN_A_CASE);
        trial->cases[trial->case_count++] = c;
    }
    sv_pool_free(&pool);
    return status;
}

int sv_trial_draw(sv_trial *trial, sv_range valid, const sv_gauss *prior, bool rough, sv_error *error)
{
    const sv_header *in = &trial->source->stage->in;
    sv_layout layouts[SV_AXES];
    sv_trial_free(trial);
    trial->withholds = !sv_header_find(in, "truth");
    if (sv_patch_layouts(layouts, in, valid, prior, sv_team_size(trial->team), &trial->pool, error))
        return -1;
    long most = (trial->withholds ? WITHHOLDING_CASES : CASES) / (rough ? 4 : 1);
    long folds = trial->withholds ? FOLDS : 1;
    long count = folds * layouts[SV_EAST].count * layouts[SV_NORTH].count * layouts[SV_TIME].count;
    long *order = SV_NEW(&trial->pool, long, count);
    trial->workspaces = SV_NEW(&trial->pool, sv_krige_space, sv_team_size(trial->team));
    trial->cases = SV_NEW(&trial->pool, trial_case, most);
    trial->checks = SV_NEW(&trial->pool, sv_check, most * CHECKS_IN_A_CASE);
    if (trial->pool.failed)
        return sv_fail_memory(error);
    sv_random random = {sv_random_key(trial->seed, "gauss-trial", 0, 0), 0};
    for (long i = 0; i < count; i++) {
        long other = sv_random_below(&random, i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    double sums[2] = {0};
    for (long i = 0; i < count && trial->case_count < most; i++) {
        trial_case c = {.fold = trial->withholds ? (int)(order[i] % FOLDS) : -1};
        for (long axis = 0, rest = order[i] / folds; axis < SV_AXES; rest /= layouts[axis++].count)
            c.patch.pieces[axis] = layouts[axis].pieces[rest % layouts[axis].count];
        if (consider(trial, c, prior, sums, error))
            return -1;
    }
    if (sums[1] == 0)
        return sv_fail(error,
                       "steps %ld..%ld have no observation, or nothing to check a map against; choose "
                       "another --valid",
                       valid.first, valid.last);
    trial->obs_variance = sums[0] / sums[1];
    return 0;
}

void sv_trial_free(sv_trial *trial)
{
    for (int i = 0; trial->workspaces && i < sv_team_size(trial->team); i++)
        sv_pool_free(&trial->workspaces[i].pool);
    sv_pool_free(&trial->pool);
    *trial = (sv_trial){.source = trial->source, .team = trial->team, .seed = trial->seed};
}
