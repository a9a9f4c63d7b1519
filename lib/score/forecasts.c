#include "score/forecasts.h"

#include <math.h>

#include "score/interpolation.h"
#include "score/scores.h"

/* Each factor of the growth is tried at 2^(k/2), for k from -REACH to REACH. */
enum { REACH = 8, SIDE = 2 * REACH + 1, GROWTHS = SIDE * SIDE };
/* So many of a step's values, at most, choose the growth and give the coverage. A step
 * with fewer than the least counts for less. */
enum { MOST_IN_A_STEP = 500, LEAST_IN_A_STEP = 50 };
/* The cost of leaving the usual growth by a factor of 2, against the steps' mean interval scores of about 4.
 */
static const double DOUBT = 0.1;

/* The errors of a forecast and of persistence at one value; and the variances of sv_grown and of the value.
 */
typedef struct {
    double own, still;
    double start, first, gained, noise;
} check;

/* Of one issue at one lead. */
typedef struct {
    double values;
    double own, still, product; /* sums of the squares of those errors, and of one times the other */
    check *sample;
    int count;
} tally;

typedef struct {
    const char *path;
    sv_stage stage;
    long issue;                  /* among its own steps */
    long offset;                 /* from those to the observations' */
    double *map, *start, *first; /* [ny][nx]: at the issue, with its variance; and what a lead of 1 adds */
    tally *tallies;              /* [leads] */
    int leads;
    double loss[GROWTHS];
    /* As the other issues choose them: */
    double persistence;
    sv_growth growth;
} past;

typedef struct {
    sv_stage *stage;
    sv_pool pool;
    size_t cells;
    past *pasts;
    int count;
    double *obs, *noise, *map, *sd; /* [ny][nx] */
} judge;

static double exponent(int index)
{
    return (index - REACH) / 2.0;
}

static sv_growth growth_at(int index)
{
    return (sv_growth){exp2(exponent(index / SIDE)), exp2(exponent(index % SIDE))};
}

static int open_past(judge *j, past *p, sv_error *error)
{
    static const char remedy[] = "make it with infer | forecast";
    const sv_header *in = &p->stage.in, *observed = &j->stage->in;
    double lead = 0;
    if (sv_stage_open(&p->stage, p->path, error) || !sv_stage_require(&p->stage, "estimate", remedy, error) ||
        !sv_stage_require(&p->stage, "sd", remedy, error))
        return -1;
    const sv_variable *marks = sv_header_find(in, "forecast");
    if (!marks || marks->count != 1 || marks->varying)
        return sv_fail(error, "has no variable forecast; %s", remedy);
    if (!sv_axis_matches(&in->x, &observed->x) || !sv_axis_matches(&in->y, &observed->y))
        return sv_fail(error, "its grid is not that of the observations; map the same one");
    for (p->issue = -1; lead == 0 && p->issue + 1 < in->time.count; p->issue += lead == 0)
        if (sv_stage_get(&p->stage, p->issue + 1, "forecast", &lead, error))
            return -1;
    const long step =
        lead > 0 && p->issue >= 0 ? sv_axis_find(&observed->time, sv_axis_at(&in->time, p->issue)) : -1;
    if (step < 0)
        return sv_fail(
            error,
            "holds no forecast that starts from a step of the observations; see its steps with svt-info");
    p->offset = step - p->issue;
    p->leads = (int)(in->time.count - 1 - p->issue);
    p->map = SV_NEW(&j->pool, double, j->cells);
    p->start = SV_NEW(&j->pool, double, j->cells);
    p->first = SV_NEW(&j->pool, double, j->cells);
    p->tallies = SV_NEW(&j->pool, tally, p->leads);
    if (j->pool.failed)
        return sv_fail_memory(error);
    if (sv_stage_get(&p->stage, p->issue, "estimate", p->map, error) ||
        sv_stage_get(&p->stage, p->issue, "sd", p->start, error) ||
        sv_stage_get(&p->stage, p->issue + 1, "sd", p->first, error))
        return -1;
    for (size_t cell = 0; cell < j->cells; cell++) {
        p->start[cell] *= p->start[cell];
        p->first[cell] = p->first[cell] * p->first[cell] - p->start[cell];
    }
    return 0;
}

/* Returns how many there are. */
static long read_observations(judge *j, long t, sv_error *error)
{
    const bool guarded = sv_header_find(&j->stage->in, "dropped");
    long count = 0;
    if (sv_stage_get(j->stage, t, "obs", j->obs, error) ||
        sv_stage_get(j->stage, t, "obs_sd", j->noise, error) ||
        (guarded && sv_stage_get(j->stage, t, "dropped", j->map, error)))
        return -1;
    for (size_t cell = 0; cell < j->cells; cell++) {
        j->obs[cell] = guarded && !isnan(j->map[cell]) ? NAN : j->obs[cell];
        count += !isnan(j->obs[cell]);
    }
    return count;
}

static int compare(judge *j, past *p, long t, long observed, sv_error *error)
{
    const double turn = sv_turn_of(&j->stage->in);
    const long stride = observed / MOST_IN_A_STEP + 1;
    tally *sums = &p->tallies[t - p->issue - 1];
    if (!(sums->sample = SV_NEW(&j->pool, check, observed / stride + 1)))
        return sv_fail_memory(error);
    if (sv_stage_get(&p->stage, t, "estimate", j->map, error) ||
        sv_stage_get(&p->stage, t, "sd", j->sd, error))
        return -1;
    for (size_t cell = 0; cell < j->cells; cell++) {
        const double obs = j->obs[cell];
        const check c = {sv_near(j->map[cell], obs, turn) - obs,
                         sv_near(p->map[cell], obs, turn) - obs,
                         p->start[cell],
                         p->first[cell],
                         j->sd[cell] * j->sd[cell] - p->start[cell],
                         j->noise[cell] * j->noise[cell]};
        if (isnan(c.own + c.still + c.noise) || !(j->sd[cell] > 0))
            continue;
        sums->own += c.own * c.own;
        sums->still += c.still * c.still;
        sums->product += c.own * c.still;
        if ((long)sums->values++ % stride == 0)
            sums->sample[sums->count++] = c;
    }
    return sv_stage_emit(&p->stage, t + 1, t + 1, error);
}

static int compare_all(judge *j, sv_error *error)
{
    for (long t = 0; t < j->stage->in.time.count; t++) {
        long observed = 0;
        for (past *p = j->pasts; p < j->pasts + j->count; p++) {
            const long own = t - p->offset;
            if (own <= p->issue || own > p->issue + p->leads)
                continue;
            if ((observed == 0 && (observed = read_observations(j, t, error)) < 0) ||
                compare(j, p, own, observed, error))
                return -1;
        }
        if (!sv_stage_frame(j->stage, t, error) || sv_stage_emit(j->stage, t + 1, t + 1, error))
            return -1;
    }
    for (past *p = j->pasts; p < j->pasts + j->count; p++)
        if (sv_stage_finish(&p->stage, error))
            return -1;
    return sv_stage_finish(j->stage, error);
}

/* Of least squares, for all the issues but `left_out`, which may be NULL; and 0 unless persistence is better.
 */
static double best_persistence(const judge *j, const past *left_out)
{
    tally all = {0};
    for (const past *p = j->pasts; p < j->pasts + j->count; p++)
        for (const tally *t = p->tallies; p != left_out && t < p->tallies + p->leads; t++) {
            all.own += t->own;
            all.still += t->still;
            all.product += t->product;
        }
    return all.still < all.own ? fmin((all.own - all.product) / (all.own + all.still - 2 * all.product), 1)
                               : 0;
}

static double miss_of(const past *p, const check *c)
{
    return fabs(c->own + p->persistence * (c->still - c->own));
}

static double half_width(sv_growth growth, const check *c)
{
    return SV_NORMAL_95 * sqrt(sv_grown(growth, c->start, c->first, c->gained) + c->noise);
}

/* The interval score is the width, plus 20 times any distance beyond it; here over the usual sd. */
static double loss_of(const past *p, sv_growth growth)
{
    double loss = 0;
    for (const tally *t = p->tallies; t < p->tallies + p->leads; t++) {
        const double weight = 1 / SV_MAX((double)t->count, LEAST_IN_A_STEP);
        for (const check *c = t->sample; c < t->sample + t->count; c++) {
            const double half = half_width(growth, c), beyond = miss_of(p, c) - half;
            loss += weight * (2 * half + 20 * SV_MAX(beyond, 0)) / sqrt(c->start + c->gained + c->noise);
        }
    }
    return loss;
}

static sv_growth best_growth(const judge *j, const past *left_out)
{
    double least = INFINITY;
    int best = GROWTHS / 2;
    for (int k = 0; k < GROWTHS; k++) {
        double loss = DOUBT * (pow(exponent(k / SIDE), 2) + pow(exponent(k % SIDE), 2));
        for (const past *p = j->pasts; p < j->pasts + j->count; p++)
            loss += p != left_out ? p->loss[k] : 0;
        best = loss < least ? k : best;
        least = fmin(loss, least);
    }
    return growth_at(best);
}

/* Over a range of leads, from 0. `groups` is scratch, [issues]. */
static sv_lead_score sum_up(const judge *j, sv_range leads, sv_squares *groups)
{
    double values = 0, covered = 0;
    sv_squares total = {0};
    long count = 0;
    for (const past *p = j->pasts; p < j->pasts + j->count; p++) {
        const double before = values, w = p->persistence;
        groups[count] = (sv_squares){0};
        for (long lead = leads.first; lead <= SV_MIN(leads.last, p->leads - 1); lead++) {
            const tally *t = &p->tallies[lead];
            values += t->values;
            groups[count].own += (1 - w) * (1 - w) * t->own + 2 * w * (1 - w) * t->product + w * w * t->still;
            groups[count].other += t->still;
            for (const check *c = t->sample; c < t->sample + t->count; c++)
                covered += (miss_of(p, c) <= half_width(p->growth, c)) * t->values / t->count;
        }
        total.own += groups[count].own;
        total.other += groups[count].other;
        count += values > before;
    }
    return (sv_lead_score){(double)(leads.last + 1) * j->stage->in.time.step,
                           values,
                           sqrt(total.own / values),
                           sqrt(total.other / values),
                           covered / values,
                           sv_gain_bootstrap(groups, count, 0)};
}

static double time_of(const past *p)
{
    return sv_axis_at(&p->stage.in.time, p->issue);
}

static int conclude(judge *j, sv_forecast_scores *scores, sv_pool *pool, sv_error *error)
{
    for (past *p = j->pasts; p < j->pasts + j->count; p++) {
        p->persistence = best_persistence(j, p);
        for (int k = 0; k < GROWTHS; k++)
            p->loss[k] = loss_of(p, growth_at(k));
    }
    *scores = (sv_forecast_scores){j->count, .first = time_of(j->pasts), time_of(j->pasts + j->count - 1),
                                   best_persistence(j, NULL), best_growth(j, NULL)};
    for (past *p = j->pasts; p < j->pasts + j->count; p++) {
        p->growth = best_growth(j, p);
        scores->leads = SV_MAX(scores->leads, p->leads);
    }
    sv_squares *groups = SV_NEW(pool, sv_squares, j->count);
    if (!(scores->by_lead = SV_NEW(pool, sv_lead_score, scores->leads)) || !groups)
        return sv_fail_memory(error);
    scores->all = sum_up(j, (sv_range){0, scores->leads - 1}, groups);
    for (long lead = 0; lead < scores->leads; lead++)
        scores->by_lead[lead] = sum_up(j, (sv_range){lead, lead}, groups);
    return 0;
}

static int open_all(judge *j, char *const *paths, sv_error *error)
{
    static const char remedy[] = "import it with nc-import --as obs";
    double **fields[] = {&j->obs, &j->noise, &j->map, &j->sd};
    if (!sv_stage_require(j->stage, "obs", remedy, error) ||
        !sv_stage_require(j->stage, "obs_sd", remedy, error) || !sv_stage_frame(j->stage, 0, error))
        return -1;
    for (int i = 0; i < SV_COUNT(fields); i++)
        *fields[i] = SV_NEW(&j->pool, double, j->cells);
    if (!(j->pasts = SV_NEW(&j->pool, past, j->count)) || j->pool.failed)
        return sv_fail_memory(error);
    for (int i = 0; i < j->count; i++) {
        j->pasts[i].path = paths[i];
        if (open_past(j, &j->pasts[i], error))
            return sv_fail_within(error, "%s", paths[i]);
    }
    return 0;
}

int sv_forecasts_score(sv_stage *stage, char *const *paths, int count, sv_forecast_scores *scores,
                       sv_pool *pool, sv_error *error)
{
    judge j = {stage, .cells = sv_header_cells(&stage->in), .count = count};
    const bool failed =
        open_all(&j, paths, error) || compare_all(&j, error) || conclude(&j, scores, pool, error);
    for (int i = 0; j.pasts && i < count; i++)
        sv_stage_free(&j.pasts[i].stage);
    sv_pool_free(&j.pool);
    return -failed;
}
