#include "assim/blocks/validation.h"

#include <math.h>

#include "assim/blocks/waters.h"
#include "assim/withhold.h"

enum { MOST_CASES = 16, CHECKS_OF_A_TRUTH = 50000 };

typedef struct sv_block_case {
    sv_block block;
    long count;
    sv_observation *checks;
    double squares;
} block_case;

sv_range sv_block_checked_steps(const sv_job *job)
{
    if (sv_series_has(&job->series, "truth"))
        return job->valid;
    return (sv_range){SV_MIN(job->train.first, job->valid.first), SV_MAX(job->train.last, job->valid.last)};
}

/* The steps around `period` that the archive holds, without a gap. */
static sv_range held_around(const sv_job *job, sv_range period)
{
    sv_range first = job->train.first < job->valid.first ? job->train : job->valid;
    sv_range second = job->train.first < job->valid.first ? job->valid : job->train;
    if (first.last + 1 >= second.first || (period.first <= first.last && period.last >= second.first))
        return (sv_range){first.first, SV_MAX(first.last, second.last)};
    return period.first <= first.last ? first : second;
}

/* Cuts a piece to the steps that are held. Those near a cut lack observations, and are not checked. */
static sv_piece clip(const sv_block_validation *v, sv_piece piece, sv_range held)
{
    long margin =
        SV_MIN(lround(v->reader->solver->time.halo / 3 / v->reader->days), sv_range_length(held) / 6);
    long first = SV_MAX(piece.first, held.first), last = SV_MIN(piece.first + piece.count - 1, held.last);
    long from = SV_MAX(piece.first + piece.skip, held.first + margin);
    long to = SV_MIN(piece.first + piece.skip + piece.targets - 1, held.last - margin);
    if (to < from)
        from = to = (piece.first + piece.skip + piece.first + piece.skip + piece.targets - 1) / 2;
    return (sv_piece){first, (int)(last - first + 1), (int)(from - first), (int)(to - from + 1), NULL, NULL};
}

static bool is_target(const sv_piece pieces[SV_AXES], const sv_observation *o)
{
    const int at[] = {o->cell % pieces[SV_EAST].count, o->cell / pieces[SV_EAST].count, o->step};
    for (int axis = 0; axis < SV_AXES; axis++)
        if (at[axis] < pieces[axis].skip || at[axis] >= pieces[axis].skip + pieces[axis].targets)
            return false;
    return true;
}

/* Takes a fold of passes out of the block, and keeps those among its targets as checks. */
static int withhold(block_case *c, const sv_piece pieces[SV_AXES], int fold, sv_pool *pool, sv_error *error)
{
    sv_block *block = &c->block;
    long kept = 0;
    if (!(c->checks = SV_NEW(pool, sv_observation, block->count)))
        return sv_fail_memory(error);
    for (const sv_observation *o = block->observations; o < block->observations + block->count; o++)
        if (sv_fold_of(pieces[SV_TIME].first + o->step, o->source, o->pass, SV_BLOCK_FOLDS) != fold)
            block->observations[kept++] = *o;
        else if (is_target(pieces, o))
            c->checks[c->count++] = *o;
    block->count = kept;
    return 0;
}

/* A random sample of the truth among the targets. */
static int sample_truth(sv_block_validation *v, block_case *c, const sv_piece pieces[SV_AXES], double level,
                        sv_error *error)
{
    sv_pool scratch = {0};
    const float *truth = sv_block_anomaly(v->reader, pieces, level, NULL, &scratch, error);
    c->checks = SV_NEW(&v->pool, sv_observation, CHECKS_OF_A_TRUTH);
    int status = !truth ? -1 : c->checks ? 0 : sv_fail_memory(error);
    sv_random random = {sv_random_key(v->job->seed, "checks", v->count, 0), 0};
    for (int i = 0; !status && i < CHECKS_OF_A_TRUTH; i++) {
        int at[SV_AXES];
        for (int axis = 0; axis < SV_AXES; axis++)
            at[axis] = pieces[axis].skip + (int)sv_random_below(&random, pieces[axis].targets);
        int cell = at[SV_NORTH] * c->block.nx + at[SV_EAST];
        float value = truth[at[SV_TIME] * sv_block_cells(&c->block) + cell];
        if (!isnan(value))
            c->checks[c->count++] = (sv_observation){(float)at[SV_EAST],  (float)at[SV_NORTH],
                                                     (float)at[SV_TIME],  value,
                                                     .step = at[SV_TIME], cell};
    }
    sv_pool_free(&scratch);
    return status;
}

/* Adds a case if it has values to check. */
static int consider(sv_block_validation *v, const sv_piece pieces[SV_AXES], int fold, sv_error *error)
{
    block_case c = {0};
    double level;
    if (sv_block_read(v->reader, pieces, pieces[SV_TIME].first + pieces[SV_TIME].count, -1, &c.block, &level,
                      &v->pool, error) ||
        (fold < 0 ? sample_truth(v, &c, pieces, level, error) : withhold(&c, pieces, fold, &v->pool, error)))
        return -1;
    if (c.count > 0 && c.block.count > 0)
        v->cases[v->count++] = c;
    return 0;
}

int sv_block_validation_draw(sv_block_validation *v, sv_range period, int wanted, sv_error *error)
{
    sv_layout layouts[SV_AXES];
    sv_pool_free(&v->pool);
    v->count = 0;
    sv_block_layouts(v->reader, period, layouts, &v->pool);
    long tiles = layouts[SV_EAST].count * layouts[SV_NORTH].count, blocks = tiles * layouts[SV_TIME].count;
    long folds = sv_series_has(v->reader->series, "truth") ? 1 : SV_BLOCK_FOLDS;
    long most = SV_MIN(SV_MAX(wanted, tiles), MOST_CASES), *order = SV_NEW(&v->pool, long, blocks);
    v->cases = SV_NEW(&v->pool, block_case, most);
    if (v->pool.failed)
        return sv_fail_memory(error);
    sv_random random = {sv_random_key(v->job->seed, "blocks", 0, 0), 0};
    sv_random_order(&random, blocks, order);
    /* Every block in a random order, and then each again with another fold. */
    for (long i = 0; i < blocks * folds && v->count < most; i++) {
        sv_piece pieces[SV_AXES];
        sv_pieces_at(layouts, order[i % blocks], pieces);
        pieces[SV_TIME] = clip(v, pieces[SV_TIME], held_around(v->job, period));
        if (consider(v, pieces, folds == 1 ? -1 : (int)((i % blocks + i / blocks) % SV_BLOCK_FOLDS), error))
            return -1;
    }
    if (v->count == 0)
        return sv_fail(error,
                       "steps %ld..%ld have no observation, or nothing to check a map against; choose "
                       "another --valid",
                       period.first, period.last);
    return 0;
}

typedef struct {
    const sv_block_validation *validation;
    const double *values;
} run;

static void compare(block_case *c, const float *field)
{
    c->squares = 0;
    for (long i = 0; i < c->count; i++)
        c->squares += pow(c->checks[i].value - sv_block_at(&c->block, field, &c->checks[i]), 2);
}

static int run_case(void *context, long index, int worker, sv_error *error)
{
    const run *r = context;
    const sv_block_solver *solver = r->validation->reader->solver;
    block_case *c = &r->validation->cases[index];
    size_t size = sv_block_size(&c->block);
    sv_pool pool = {0};
    float *field = SV_NEW(&pool, float, size);
    (void)worker;
    if (!field)
        return sv_fail_memory(error);
    bool failed = sv_block_solve(solver, r->values, &c->block, field, error);
    if (!failed)
        compare(c, field);
    sv_pool_free(&pool);
    return -failed;
}

int sv_block_validation_run(const sv_block_validation *v, const double *values, double *rmse, sv_error *error)
{
    run r = {v, values};
    double squares = 0, count = 0;
    if (sv_team_try(v->job->team, v->count, run_case, &r, error))
        return -1;
    for (const block_case *c = v->cases; c < v->cases + v->count; c++) {
        squares += c->squares;
        count += (double)c->count;
    }
    *rmse = isfinite(squares) ? sqrt(squares / count) : INFINITY;
    return 0;
}
