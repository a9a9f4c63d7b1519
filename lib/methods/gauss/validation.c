#include "methods/gauss/validation.h"

#include <math.h>

#include "assim/withhold.h"
#include "methods/gauss/waters.h"

/* A patch has far fewer withheld observations than values of a truth, so it takes more of them. */
enum { CASES = 48, WITHHOLDING_CASES = 640, FOLDS = 5 };

typedef struct sv_case {
    sv_gauss_patch patch;
    int fold; /* the steps withheld are those with this remainder; -1 for none */
    long values;
    double weight, squares;
} validation_case;

typedef struct {
    const sv_gauss_validation *validation;
    const sv_gauss *prior;
} run;

/* Leaves the patch with the observations that are withheld, or with the others. */
static int keep_only(const sv_series *series, sv_gauss_patch *patch, int fold, bool withheld, sv_pool *pool,
                     sv_error *error)
{

    const sv_piece *time = &patch->pieces[SV_TIME];
    sv_box box = sv_pieces_box(&patch->pieces[SV_EAST], &patch->pieces[SV_NORTH]);
    if (fold < 0)
        return 0;
    double *moved = SV_NEW(pool, double, withheld ? sv_patch_points(patch) : sv_box_cells(box));
    if (!moved)
        return sv_fail_memory(error);
    for (long t = 0; t < time->count; t++)
        if (sv_withhold(series, SV_FOLD(fold), time->first + t, box, patch->anomaly + t * sv_box_cells(box),
                        moved + withheld * t * sv_box_cells(box), error))
            return -1;
    patch->anomaly = withheld ? moved : patch->anomaly;
    return 0;
}

/* The values to check, as a patch of the case's targets. */
static int read_reference(const sv_gauss_validation *validation, const validation_case *c,
                          const sv_gauss *prior, sv_gauss_patch *reference, sv_pool *pool, sv_error *error)
{
    for (int axis = 0; axis < SV_AXES; axis++) {
        const sv_piece *piece = &c->patch.pieces[axis];
        reference->pieces[axis] = (sv_piece){.first = piece->first + piece->skip, .count = piece->targets};
    }
    if (sv_patch_read(reference, validation->source, validation->withholds ? SV_OBS : SV_TRUTH, prior, pool,
                      error))
        return -1;
    return keep_only(validation->source, reference, c->fold, true, pool, error);
}

/* Sums the errors with the weights that blending would give them, and keeps an even sample. */
static void compare(validation_case *c, const sv_gauss_patch *reference, const double *mean)
{
    const sv_piece *x = &c->patch.pieces[SV_EAST], *y = &c->patch.pieces[SV_NORTH],
                   *time = &c->patch.pieces[SV_TIME];
    c->weight = c->squares = 0;
    for (long i = 0; i < (long)sv_patch_points(reference); i++) {
        if (isnan(reference->anomaly[i]))
            continue;
        double error = mean[i] - reference->anomaly[i];
        double weight = x->weights[i % x->targets] * y->weights[i / x->targets % y->targets] *
                        time->weights[i / x->targets / y->targets];
        c->weight += weight;
        c->squares += weight * error * error;
    }
}

static int try_case(const run *r, validation_case *c, int worker, sv_pool *pool, sv_error *error)
{
    sv_gauss_patch patch = c->patch, reference = {0};
    double *mean = SV_NEW(pool, double, sv_patch_targets(&patch));
    if (sv_patch_read(&patch, r->validation->source, SV_OBS, r->prior, pool, error) ||
        read_reference(r->validation, c, r->prior, &reference, pool, error) ||
        keep_only(r->validation->source, &patch, c->fold, false, pool, error) ||
        sv_gauss_solve(&patch, r->validation->source, r->prior, mean, NULL,
                       &r->validation->workspaces[worker], error))
        return -1;
    compare(c, &reference, mean);
    return 0;
}

static int run_case(void *context, long index, int worker, sv_error *error)
{
    const run *r = context;
    sv_pool pool = {0};
    int status = try_case(r, &r->validation->cases[index], worker, &pool, error);
    sv_pool_free(&pool);
    return status;
}

int sv_gauss_validation_run(sv_gauss_validation *validation, const sv_gauss *prior, double *rmse,
                            sv_error *error)
{
    run r = {validation, prior};
    double weight = 0, squares = 0;
    if (sv_team_try(validation->team, validation->case_count, run_case, &r, error))
        return -1;
    for (long i = 0; i < validation->case_count; i++) {
        weight += validation->cases[i].weight;
        squares += validation->cases[i].squares;
    }
    *rmse = sqrt(squares / weight);
    return 0;
}

/* Adds a case if it has values to check, and its obs_sd² to `sums`: their total and their number. */
static int consider(sv_gauss_validation *validation, validation_case c, const sv_gauss *prior, double sums[2],
                    sv_error *error)
{
    sv_pool pool = {0};
    sv_gauss_patch reference = {0}, obs = c.patch;
    int status = read_reference(validation, &c, prior, &reference, &pool, error);
    for (size_t i = 0; !status && i < sv_patch_points(&reference); i++)
        c.values += !isnan(reference.anomaly[i]);
    if (c.values > 0 && !(status = sv_patch_read(&obs, validation->source, SV_OBS, prior, &pool, error))) {
        for (size_t i = 0; i < sv_patch_points(&obs); i++) {
            sums[0] += isnan(obs.anomaly[i]) ? 0 : obs.variance[i];
            sums[1] += !isnan(obs.anomaly[i]);
        }
        validation->cases[validation->case_count++] = c;
    }
    sv_pool_free(&pool);
    return status;
}

int sv_gauss_validation_draw(sv_gauss_validation *validation, sv_range valid, const sv_gauss *prior,
                             int thinning, sv_error *error)
{
    const sv_header *in = &validation->source->stage->in;
    sv_layout layouts[SV_AXES];
    sv_gauss_validation_free(validation);

    if (sv_patch_layouts(layouts, in, valid, prior, sv_team_size(validation->team), &validation->pool, error))
        return -1;
    long most = (validation->withholds ? WITHHOLDING_CASES : CASES) / thinning;
    long folds = validation->withholds ? FOLDS : 1;
    long count = layouts[SV_EAST].count * layouts[SV_NORTH].count * layouts[SV_TIME].count;
    long *order = SV_NEW(&validation->pool, long, count);
    validation->workspaces = SV_NEW(&validation->pool, sv_kriging_space, sv_team_size(validation->team));
    validation->cases = SV_NEW(&validation->pool, validation_case, most);
    if (validation->pool.failed)
        return sv_fail_memory(error);

    /* Every patch in a random order, and then each again with another fold, until enough have values to
     * check. Which folds are withheld does not depend on the seed. */
    sv_random random = {sv_random_key(validation->withholds ? 0 : validation->seed, "gauss-trial", 0, 0), 0};
    sv_random_order(&random, count, order);
    double sums[2] = {0};
    for (long i = 0; i < count * folds && validation->case_count < most; i++) {
        validation_case c = {.fold = validation->withholds ? (int)((i % count + i / count) % FOLDS) : -1};
        sv_pieces_at(layouts, order[i % count], c.patch.pieces);
        if (consider(validation, c, prior, sums, error))
            return -1;
    }
    if (sums[1] == 0)
        return sv_fail(error,
                       "steps %ld..%ld have no observation, or nothing to check a map against; choose "
                       "another --valid",
                       valid.first, valid.last);
    validation->obs_variance = sums[0] / sums[1];
    return 0;
}

void sv_gauss_validation_free(sv_gauss_validation *validation)
{
    for (int i = 0; validation->workspaces && i < sv_team_size(validation->team); i++)
        sv_pool_free(&validation->workspaces[i].pool);
    sv_pool_free(&validation->pool);
    *validation = (sv_gauss_validation){.source = validation->source,
                                        .team = validation->team,
                                        .seed = validation->seed,
                                        .withholds = validation->withholds};
}
