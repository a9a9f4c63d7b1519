#include "assim/validation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/withhold.h"
#include "grid/sample.h"
#include "spde/variables.h"

/* Values to compare: enough in all, and the most that are kept of one case and of all. */
enum { ENOUGH = 2000, MOST_OF_A_CASE = 50000, MOST_OF_ALL = 1000000 };

sv_range sv_checked_steps(const sv_job *job)
{
    if (sv_series_has(&job->series, "truth"))
        return job->valid;
    return (sv_range){SV_MIN(job->train.first, job->valid.first), SV_MAX(job->train.last, job->valid.last)};
}

/* The steps that the cache holds around the validation period, without a break. */
static sv_range held_steps(const sv_job *job)
{
    const sv_range both = {SV_MIN(job->train.first, job->valid.first),
                           SV_MAX(job->train.last, job->valid.last)};
    const bool adjoin = sv_range_length(both) == sv_range_length(job->train) + sv_range_length(job->valid);
    return adjoin ? both : sv_checked_steps(job);
}

static sv_piece clip(sv_piece piece, sv_range held, long margin)
{
    const long first = SV_MAX(piece.first, held.first),
               last = SV_MIN(piece.first + piece.count - 1, held.last);
    const long from = SV_MAX(piece.first + piece.skip, held.first + margin);
    const long to = SV_MIN(piece.first + piece.skip + piece.targets - 1, held.last - margin);
    return (sv_piece){first,
                      (int)(last - first + 1),
                      (int)(from - first),
                      (int)SV_MAX(to - from + 1, 0),
                      piece.points ? piece.points + (first - piece.first) : NULL,
                      .weights = NULL};
}

static sv_box box_of_targets(const sv_validation *v, const sv_case *c)
{
    const sv_piece *x = &c->pieces[SV_EAST], *y = &c->pieces[SV_NORTH];
    return (sv_box){(int)sv_wrap(x->first + x->skip, v->domain.nx), (int)y->first + y->skip, x->targets,
                    y->targets};
}

/* fields [1 + SV_AXES][ny][nx]: the values to compare at step t, and how far each lies from its cell's
 * centre. */
static int read_values(sv_series *series, int fold, long t, sv_box box, double *fields, sv_error *error)
{
    const size_t cells = sv_box_cells(box);
    if (fold < 0)
        return sv_series_truth(series, t, box, fields, error);
    if (sv_series_observations(series, t, box, fields + cells, fields, error))
        return -1;
    sv_withhold(series, fold, t, box, fields + cells, fields);
    for (int axis = 0; axis < SV_AXES; axis++)
        if (sv_series_offsets(series, t, axis, box, fields + (1 + axis) * cells, error))
            return -1;
    return 0;
}

/* Keeps a random sample of at most `most` values. */
static int sample_values(sv_validation *v, sv_case *c, long most, double *fields, sv_error *error)
{
    const sv_piece *time = &c->pieces[SV_TIME];
    const sv_box box = box_of_targets(v, c);
    const size_t cells = sv_box_cells(box);
    sv_random random = {sv_random_key(v->job->seed, "checks", v->count, 0), 0};
    for (int step = 0; step < time->targets; step++) {
        if (read_values(&v->job->series, c->fold, time->first + time->skip + step, box, fields, error))
            return -1;
        for (size_t cell = 0; cell < cells; cell++) {
            if (isnan(fields[cell]))
                continue;
            c->values++;
            if (c->count < most &&
                !(c->sample = sv_pool_grow(&v->pool, c->sample, (size_t)c->count, sizeof *c->sample)))
                return sv_fail_memory(error);
            const long slot = c->count < most ? c->count++ : sv_random_below(&random, (long)c->values);
            const int centre[] = {(int)(cell % box.nx), (int)(cell / box.nx), step};
            for (int axis = 0; slot < most && axis < SV_AXES; axis++) {
                c->sample[slot].at[axis] = (float)(centre[axis] + fields[(1 + axis) * cells + cell]);
                c->sample[slot].value = fields[cell];
            }
        }
    }
    return 0;
}

/* Adds the case if it has values to compare. */
static int consider(sv_validation *v, sv_case c, long most, sv_error *error)
{
    double *fields = calloc((1 + SV_AXES) * sv_box_cells(box_of_targets(v, &c)), sizeof *fields);
    const int status = fields ? sample_values(v, &c, most, fields, error) : sv_fail_memory(error);
    free(fields);
    if (status || c.count == 0)
        return status;
    if (!(v->cases = sv_pool_grow(&v->pool, v->cases, (size_t)v->count, sizeof c)))
        return sv_fail_memory(error);
    v->cases[v->count++] = c;
    return 0;
}

int sv_validation_draw(sv_validation *v, const sv_layout layouts[SV_AXES], long wanted, long margin,
                       sv_error *error)
{
    const bool has_truth = sv_series_has(&v->job->series, "truth");
    const long patches = layouts[SV_EAST].count * layouts[SV_NORTH].count * layouts[SV_TIME].count;
    const sv_range held = held_steps(v->job);
    sv_pool_free(&v->pool);
    *v = (sv_validation){.job = v->job, .best = {{INFINITY}}};
    long *order = SV_NEW(&v->pool, long, patches);
    if (!order)
        return sv_fail_memory(error);
    if (sv_stage_domain(v->job->series.stage, &v->domain, &v->pool, error) ||
        (!has_truth && sv_folds_deal(v->job, error)))
        return -1;

    /* Every patch in a random order, and then each again with another fold. */
    sv_random random = {sv_random_key(v->job->seed, "cases", 0, 0), 0};
    sv_random_order(&random, patches, order);
    double values = 0;
    for (long i = 0; i < patches * (has_truth ? 1 : SV_FOLDS) && (v->count < wanted || values < ENOUGH);
         i++) {
        const long before = v->count;
        sv_case c = {.fold = has_truth ? -1 : (int)((i % patches + i / patches) % SV_FOLDS)};
        sv_pieces_at(layouts, order[i % patches], c.pieces);
        c.pieces[SV_TIME] = clip(c.pieces[SV_TIME], held, SV_MIN(margin, sv_range_length(held) / 6));
        if (consider(v, c, SV_MIN(MOST_OF_A_CASE, MOST_OF_ALL / wanted), error))
            return -1;
        values += v->count > before ? v->cases[before].values : 0;
    }
    if (v->count > 0)
        return 0;
    if (margin > 0)
        return sv_validation_draw(v, layouts, wanted, 0, error);
    return sv_fail(error, "steps %ld..%ld have nothing to check a map against; choose another --valid",
                   v->job->valid.first, v->job->valid.last);
}

typedef struct {
    const sv_validation *validation;
    sv_case_mapper *mapper;
    void *context;
    long first; /* case */
} comparison;

/* Linearly between the cells at sea. */
static double map_at(const sv_validation *v, const sv_case *c, const double *map, const float at[SV_AXES])
{
    const sv_box box = box_of_targets(v, c);
    double sum = 0, weights = 0;
    sv_sample sample;
    sv_sample_value(&sample, (int[]){box.nx, box.ny, c->pieces[SV_TIME].targets}, at);
    for (int i = 0; i < sample.count; i++)
        if (v->domain.sea[sv_box_cell(&v->domain, box, sample.places[i] % sv_box_cells(box))]) {
            sum += sample.weights[i] * map[sample.places[i]];
            weights += sample.weights[i];
        }
    return weights > 0 ? sum / weights : 0;
}

static int part_at(const sv_case *c, const float at[SV_AXES])
{
    const int part = (int)((at[SV_TIME] + 0.5) * SV_CASE_PARTS / c->pieces[SV_TIME].targets);
    return SV_MAX(0, SV_MIN(part, SV_CASE_PARTS - 1));
}

static int run_case(void *context, long task, int worker, sv_error *error)
{
    const comparison *r = context;
    const long index = r->first + task;
    sv_case *c = &r->validation->cases[index];
    double *map =
        malloc(sv_box_cells(box_of_targets(r->validation, c)) * c->pieces[SV_TIME].targets * sizeof *map);
    const int status = map ? r->mapper(r->context, index, worker, map, error) : sv_fail_memory(error);
    memset(c->squares, 0, sizeof c->squares);
    for (const struct sv_case_value *s = c->sample; !status && s < c->sample + c->count; s++)
        c->squares[part_at(c, s->at)] += pow(s->value - map_at(r->validation, c, map, s->at), 2);
    free(map);
    return status;
}

enum { HALF = SV_LOSS_PARTS / 2 };

/* Maps `count` cases, and deals their parts in order into parts [HALF]. */
static int run_half(comparison *r, long count, double *parts, sv_error *error)
{
    const sv_validation *v = r->validation;
    double values = 0;
    if (sv_team_try(v->job->team, count, run_case, r, error))
        return -1;
    for (long i = 0; i < v->count; i++)
        values += v->cases[i].values;
    for (long i = 0; i < count * SV_CASE_PARTS; i++) {
        const sv_case *c = &v->cases[r->first + i / SV_CASE_PARTS];
        const double part = c->squares[i % SV_CASE_PARTS] * c->values / (double)c->count / values;
        parts[i * HALF / (count * SV_CASE_PARTS)] += isfinite(part) ? part : INFINITY;
    }
    r->first += count;
    return 0;
}

int sv_validation_run(sv_validation *v, sv_case_mapper *mapper, void *context, const sv_loss *rival,
                      sv_loss *loss, sv_error *error)
{
    comparison r = {v, mapper, context, 0};
    sv_loss rivals_half = {0};
    *loss = (sv_loss){0};
    if (run_half(&r, (v->count + 1) / 2, loss->parts, error))
        return -1;
    if (rival)
        memcpy(rivals_half.parts, rival->parts, HALF * sizeof *rival->parts);
    const double ratio = sv_loss_total(loss) / sv_loss_total(&rivals_half);
    if (!rival || !(ratio > 1) || sv_loss_total(&rivals_half) == 0)
        return run_half(&r, v->count / 2, loss->parts + HALF, error);
    for (int i = HALF; isfinite(ratio) && i < SV_LOSS_PARTS; i++)
        loss->parts[i] = ratio * rival->parts[i];
    return 0;
}

int sv_validation_challenge(sv_validation *v, sv_case_mapper *mapper, void *context, double least_gain,
                            double *rmse, sv_error *error)
{
    const double best = sqrt(sv_loss_total(&v->best));
    sv_loss loss;
    if (sv_validation_run(v, mapper, context, &v->best, &loss, error))
        return -1;
    *rmse = sqrt(sv_loss_total(&loss));
    const double lead = *rmse < (1 - SV_WORTH_A_ROUND) * best ? SV_LIKELY_LEAD : SV_CLEAR_LEAD;
    if (*rmse < (1 - least_gain) * best && sv_loss_lead(&loss, &v->best) > lead)
        v->best = loss;
    else
        *rmse = fmax(*rmse, best);
    return 0;
}
