#include "assim/blocks/tune.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/blocks/waters.h"
#include "assim/validation.h"

/* A truth gives far more values to check than a fold of passes. */
enum { CASES_WITH_TRUTH = 2, CASES = 4, MOST_CASES = 16 };

/* In the logarithm of a parameter: the first round's step, and what each round leaves of it. */
static const double FIRST_STEP = 0.5, SHRINKING = 0.7;
/* Parameters that suit the data in their weightiest so many are left as they are. */
enum { PATIENCE = 4 };
/* Twice the effort is worth this gain, and is tried so many times. */
static const double WORTH_DOUBLING = 0.015;
enum { MOST_DOUBLINGS = 2, ROOM_TO_DOUBLE = 3 };

typedef struct {
    const sv_job *job;
    sv_blocks *state;
    sv_tuning_budget budget;
    const sv_block_reader *reader;
    sv_validation validation;
    struct read_block {
        sv_block block;
        double level;
    } * blocks;           /* [cases] */
    const double *values; /* that are being tried */
    double start;
    double seconds; /* of the longest evaluation */
    int evaluations;
} tuner;

static bool is_given(const tuner *t, int parameter)
{
    return t->state == t->job->state && sv_job_given(t->job, t->state->solver->parameters[parameter].name);
}

static bool may_double(const tuner *t)
{
    return t->state->solver->effort && !is_given(t, t->state->solver->effort);
}

/* Whether one more evaluation and the reserve fit, if they take `factor` times as long as the longest. */
static bool has_time(const tuner *t, double factor)
{
    return sv_clock() + factor * (1 + t->budget.reserve) * t->seconds <= t->budget.deadline;
}

static int draw_cases(tuner *t, sv_error *error)
{
    sv_validation *v = &t->validation;
    sv_layout layouts[SV_AXES];
    sv_block_layouts(t->reader, sv_checked_steps(t->job), layouts, &v->job->pool);
    if (v->job->pool.failed)
        return sv_fail_memory(error);
    const long usual = sv_series_has(&t->job->series, "truth") ? CASES_WITH_TRUTH : CASES;
    const long wanted = SV_MIN(SV_MAX(usual, layouts[SV_EAST].count * layouts[SV_NORTH].count), MOST_CASES);
    if (sv_validation_draw(v, layouts, wanted, lround(t->reader->solver->time.halo / 3 / t->reader->days),
                           error))
        return -1;
    if (!(t->blocks = SV_NEW(&v->pool, struct read_block, v->count)))
        return sv_fail_memory(error);
    for (long i = 0; i < v->count; i++)
        if (sv_block_read(t->reader, v->cases[i].pieces, LONG_MAX, v->cases[i].fold, &t->blocks[i].block,
                          &t->blocks[i].level, &v->pool, error))
            return -1;
    return 0;
}

static int map_case(void *context, long index, int worker, double *map, sv_error *error)
{
    const tuner *t = context;
    const sv_piece *pieces = t->validation.cases[index].pieces;
    const struct read_block *b = &t->blocks[index];
    float *field = calloc(sv_block_size(&b->block), sizeof *field);
    const int status =
        field ? sv_block_solve(t->reader->solver, t->values, &b->block, field, error) : sv_fail_memory(error);
    (void)worker;
    if (!status)
        sv_block_add_mean(t->reader, pieces, 0, 1, field);
    for (size_t i = 0; !status && i < sv_pieces_targets(pieces); i++)
        map[i] = b->level + field[sv_pieces_target(pieces, i)];
    free(field);
    return status;
}

static int evaluate(tuner *t, const sv_blocks *candidate, double least_gain, double *rmse, sv_error *error)
{
    const double now = sv_clock(), most = 3.0 * t->state->solver->tuned * t->budget.rounds;
    sv_progress_show(t->job->series.stage->progress,
                     fmax(t->evaluations / most, (now - t->start) / sv_job_seconds(t->job)));
    t->values = candidate->values;
    int status = sv_validation_challenge(&t->validation, map_case, t, least_gain, rmse, error);
    t->seconds = fmax(t->seconds, sv_clock() - now);
    t->evaluations++;
    return status;
}

/* Those that the search has not moved keep every digit. */
static void set_values(const tuner *t, const double *point, double *values)
{
    for (int i = 0; i < t->state->solver->tuned; i++) {
        const sv_option *option = &t->state->solver->parameters[i];
        if (point[i] != log(values[i]))
            values[i] = fmin(fmax(exp(point[i]), option->low), option->high);
    }
}

static int validate(void *context, const double *point, double *rmse, sv_error *error)
{
    tuner *t = context;
    sv_blocks candidate = *t->state;
    /* It leaves room to double the effort, if that is a small part of the time. */
    double room = ROOM_TO_DOUBLE * (1 + t->budget.reserve) * t->seconds;
    bool spares = may_double(t) && 3 * room < t->budget.deadline - t->start;
    if (t->seconds > 0 && !has_time(t, spares ? ROOM_TO_DOUBLE : 1))
        return 1;
    set_values(t, point, candidate.values);
    return evaluate(t, &candidate, SV_WORTH_A_MOVE, rmse, error);
}

/* Dense and precise observations take more iterations, which the search could not afford. */
static int raise_effort(tuner *t, double rmse, sv_error *error)
{
    int effort = t->state->solver->effort;
    for (int i = 0; i < MOST_DOUBLINGS && may_double(t) && has_time(t, 2); i++) {
        sv_blocks candidate = *t->state;
        double reached;
        candidate.values[effort] *= 2;
        if (evaluate(t, &candidate, WORTH_DOUBLING, &reached, error))
            return -1;
        if (!(reached < rmse))
            break;
        *t->state = candidate;
        rmse = reached;
        sv_job_note(t->job, NULL, "%s %g; validation rmse %.4g", t->state->solver->parameters[effort].name,
                    candidate.values[effort], rmse);
    }
    return 0;
}

static void report(const tuner *t, int round, double rmse)
{
    char text[768] = "";
    for (int i = 0; i < t->state->solver->tuned; i++)
        snprintf(text + strlen(text), sizeof text - strlen(text), " %s %.3g",
                 t->state->solver->parameters[i].name, t->state->values[i]);
    const sv_log_row row = sv_log_round(round, sv_clock() - t->start, rmse);
    bool own = t->state == t->job->state;
    sv_job_note(t->job, own ? &row : NULL, "%sround %d, %.0f s:%s; validation rmse %.4g",
                own ? "" : "first guess, ", round, row.seconds, text, rmse);
}

static int tune(tuner *t, sv_error *error)
{
    const sv_job *job = t->job;
    const sv_block_solver *solver = t->state->solver;
    if (draw_cases(t, error))
        return -1;
    sv_search search = {solver->tuned,       validate, t, .step = FIRST_STEP, .tolerance = SV_WORTH_A_MOVE,
                        .patience = PATIENCE};
    double point[SV_MOST_VARIABLES] = {0}, rmse;
    for (int i = 0; i < solver->tuned; i++) {
        const sv_option *option = &solver->parameters[i];
        bool given = is_given(t, i);
        point[i] = log(t->state->values[i]);
        search.low[i] = given ? point[i] : log(option->low);
        search.high[i] = given ? point[i] : log(option->high);
    }
    if (validate(t, point, &rmse, error))
        return -1;
    for (int round = 1, status = 0; status == 0 && round <= t->budget.rounds; round++) {
        const double before = rmse;
        if ((status = sv_coordinate_sweep(&search, point, &rmse, error)) < 0)
            return -1;
        set_values(t, point, t->state->values);
        report(t, round, rmse);
        if (rmse > (1 - SV_WORTH_A_ROUND) * before)
            break;
        search.step *= SHRINKING;
    }
    return isfinite(rmse)
               ? raise_effort(t, rmse, error)
               : sv_fail(error, "%s found no finite map; use --method fit or gauss", job->method->name);
}

int sv_blocks_tune(sv_job *job, const sv_block_reader *reader, sv_blocks *state, sv_tuning_budget budget,
                   sv_error *error)
{
    tuner t = {job, state, budget, reader, {.job = job}, .start = sv_clock()};
    int status = tune(&t, error);
    sv_pool_free(&t.validation.pool);
    return status;
}
