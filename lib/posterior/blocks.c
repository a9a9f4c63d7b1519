/* The whole series, in bounded memory. A block continues from the last step written, which sums up the past,
 * so its only error is that it cannot see past its end. A probe measures how far back the end is felt; the
 * steps before that are written, and the rest are solved again with the next block. A shard has no past to
 * continue from, so it starts early. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "posterior/posterior.h"

enum { FIRST_LENGTH = 64, DUAL_LENGTH = 256, LEAST_LIMIT = 8, MOST_LIMIT = 1024 };
static const double BUDGET = 4e9; /* bytes; a constant, so that results do not depend on the machine */

typedef struct {
    sv_posterior *p;
    sv_span span;
    sv_workspace *workspaces; /* one for each worker */
    sv_past past;             /* of the last step written */
    long end;                 /* of the block */
    int reach;                /* the steps that felt the end of the last block */
    sv_range kept;
} walker;

static double norm(size_t count, const double *x)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += x[i] * x[i];
    return sqrt(sum);
}

/* A coarse chain and a dual are of all the links. */
static bool is_whole(const sv_span *span)
{
    return span->dual || span->chain.coarse;
}

/* Later observations act on the block as E^T r on its last step, with r an innovation: at most white noise.
 * Sets `shares` to the size of the response to that on each of the last `tail` steps, over its size on the
 * last. */
static int probe(walker *w, int tail, double tolerance, double *shares, sv_error *error)
{
    const sv_posterior *p = w->p;
    sv_workspace *space = &w->workspaces[0];

    /* The tail of the chain, as a chain of its own. */
    sv_span part = w->span;
    sv_chain *end = &part.chain;
    int skipped = is_whole(&part) ? 0 : end->count - tail;
    end->links += skipped;
    end->count -= skipped;
    end->continues |= skipped > 0;
    if (sv_workspace_reserve(space, &part, 1, error))
        return -1;

    /* Force its last step with E^T r, and solve. */
    const sv_link *last = &end->links[end->count - 1];
    const double *at_end = space->x + (end->count - 1) * p->cells;
    sv_random_normals(sv_random_key(0, "probe", last->step, 0), p->cells, 1, space->x);
    sv_stencil_apply(&p->prior.domain, last->transition->e, SV_TRANSPOSED, 1, space->x, space->fields);
    if (sv_span_solve(&part, &(sv_forcing){.width = 1, .last = space->fields}, tolerance, space, p->team,
                      error) < 0)
        return -1;
    double scale = norm(p->cells, at_end);
    for (int i = 0; i < tail; i++)
        shares[i] = scale > 0 ? norm(p->cells, at_end - (tail - 1 - i) * p->cells) / scale : 0;
    return 0;
}

/* Counts the steps that hardly feel the end of the block. If they are fewer than `least`, it returns `least`
 * and notes the error. The probe first tries a tail a little longer than the last block needed. */
static long count_settled(walker *w, long least, sv_error *error)
{
    sv_posterior *p = w->p;
    double negligible = fmin(10 * p->settings.tolerance, fmax(p->settings.tolerance, 1e-3));
    int length = (int)(w->end - p->first),
        tail = is_whole(&w->span) ? length : SV_MIN(w->reach * 3 / 2 + 2, length), settled = 0, status = 0;
    double *shares = calloc((size_t)length, sizeof *shares);
    if (!shares)
        return sv_fail_memory(error);
    for (; !(status = probe(w, tail, negligible, shares + length - tail, error)); tail = length) {
        settled = length - tail;
        while (settled < length - 1 && shares[settled] <= negligible)
            settled++;
        /* The response is held to zero just before the tail, so it reads too low near there. */
        if (tail == length || settled > length - tail + tail / 6)
            break;
    }
    /* If no step has settled, the decay over the later half tells how far back the end is felt. */
    double half = shares[length / 2];
    bool decays = !status && settled == 0 && half > negligible && half < 1;
    w->reach = decays ? (int)fmin(log(negligible) / log(half) * length / 2, MOST_LIMIT) : length - settled;
    if (!status && settled < least)
        p->report.truncation = fmax(p->report.truncation, shares[least - 1]);
    free(shares);
    return status ? -1 : SV_MAX(settled, least);
}

/* What lies before a shard's early start is felt about as far as what lies after a block's end. */
static int check_early_start(walker *w, sv_error *error)
{
    sv_posterior *p = w->p;
    long length = w->end - p->first, margin = p->own.first - p->first;
    if (length <= margin)
        return 0;
    double *shares = calloc((size_t)length, sizeof *shares);
    int status = shares ? probe(w, (int)length, 1e-3, shares, error) : sv_fail_memory(error);
    if (!status)
        p->report.truncation = fmax(p->report.truncation, shares[length - 1 - margin]);
    free(shares);
    return status;
}

/* The calling thread tells how far the block has come, from its own batch and those that run beside it. */
static void share_out(const walker *w, long batch)
{
    const sv_posterior *p = w->p;
    double from = sv_posterior_done(p, w->kept.first), all = sv_posterior_done(p, w->kept.last + 1) - from;
    long size = sv_team_size(p->team), rounds = (sv_posterior_batches(p) + size - 1) / size,
         round = batch / size;
    w->workspaces->share =
        (sv_share){p->stage->progress, from + all * (double)round / (double)rounds, all / (double)rounds};
}

static int solve_batch(void *context, long batch, int worker, sv_error *error)
{
    walker *w = context;
    if (worker == 0)
        share_out(w, batch);
    return sv_posterior_solve(w->p, &w->span, w->end, &w->past, (int)batch, w->kept, &w->workspaces[worker],
                              NULL, error);
}

/* Batches share out the team, and those left over each take it for their two sweeps. */
static int solve_block(walker *w, sv_error *error)
{
    sv_posterior *p = w->p;
    int batches = sv_posterior_batches(p), size = sv_team_size(p->team);
    int shared = batches - (batches % size == 1);
    if (sv_team_try(p->team, shared, solve_batch, w, error))
        return -1;
    if (shared == batches)
        return 0;
    share_out(w, shared);
    return sv_posterior_solve(p, &w->span, w->end, &w->past, shared, w->kept, w->workspaces, p->team, error);
}

static int check_memory(const walker *w, long length, bool dual, sv_error *error)
{
    const sv_posterior *p = w->p;
    sv_holding holding = {.steps = length,
                          .links = length + (w->span.chain.continues ? 0 : sv_prior_hidden_steps(&p->prior)),
                          .spans = 1,
                          .solvers = SV_MIN(sv_team_size(p->team), sv_posterior_batches(p)),
                          .dual = dual};
    return sv_posterior_check_memory(
        p, holding, "lower --block or --threads, or cut the grid down with svt-select --box", error);
}

static int extend(walker *w, long end, bool dual, sv_error *error)
{
    sv_posterior *p = w->p;
    if (check_memory(w, end - p->first, dual, error) || sv_posterior_hold(p, end, error))
        return -1;
    sv_progress_count(p->stage->progress, sv_posterior_done(p, p->first));
    for (; w->end < end; w->end++) {
        const sv_held *h = sv_posterior_step(p, w->end);
        if (sv_chain_append(&w->span.chain, h->transition, h->weights, h->step, error))
            return -1;
    }
    return sv_span_factor(p, &w->span, dual, p->team, error);
}

/* The most steps in a block. It does not depend on the number of members, so that they do not. */
static long limit_of(const sv_posterior *p, bool dual)
{
    double fields = (double)p->cells * sizeof(double) * (p->members.count ? SV_BATCH : SV_BATCH / 2.0);
    double affordable = BUDGET / (dual ? fields : sv_analysis_cost(p->analysis).bytes + 1);
    return p->settings.block ? p->settings.block : (long)fmax(LEAST_LIMIT, fmin(affordable, MOST_LIMIT));
}

/* Whether a block of `length` goes to a dual, as in sv_posterior_choose. A dual's steps take little memory,
 * so its blocks are long. Each may be shortened to suit the answer, and is never shorter than what is
 * chained. */
static int choose(walker *w, long *length, sv_error *error)
{
    sv_posterior *p = w->p;
    long chained = w->end - p->first, tried = 0;
    int dual = 1;
    for (long next = FIRST_LENGTH; p->evolution && dual == 1 && tried < next;
         next = SV_MAX(*length, DUAL_LENGTH)) {
        tried = next;
        long end = SV_MIN(p->first + SV_MIN(next, limit_of(p, true)), p->steps);
        if ((p->read > 0 && check_memory(w, end - p->first, true, error)) || sv_posterior_hold(p, end, error))
            return -1;
        dual = sv_posterior_choose(p, p->first, end, error);
    }
    if (!p->evolution)
        dual = sv_posterior_choose(p, p->first, p->first, error);
    if (dual >= 0)
        *length = SV_MAX(SV_MIN(dual ? tried : *length, limit_of(p, dual)), chained);
    return dual;
}

static int walk(walker *w, sv_error *error)
{
    sv_posterior *p = w->p;
    long start = w->end = SV_MAX(p->own.first - SV_MAX(FIRST_LENGTH, p->settings.block / 2), 0);
    long length = FIRST_LENGTH + (start > 0) * (p->own.first - start);
    size_t result_size = p->cells * (size_t)SV_MAX(p->members.count, 1);
    if (sv_posterior_skip(p, start, error))
        return -1;
    while (p->first <= p->own.last) {
        int dual = choose(w, &length, error);
        if (dual < 0)
            return -1;
        long limit = SV_MAX(limit_of(p, dual), length);
        /* A last block of a few steps would cost a whole overlap. */
        bool takes_rest = p->steps - p->first <= SV_MIN(length + length / 12, limit);
        if (extend(w, takes_rest ? p->steps : p->first + length, dual, error))
            return -1;
        /* Count the steps that are settled. If they are few, try a longer block. */
        long least = SV_MAX(length == limit ? length / 3 : length * 2 / 3, 1), count = w->end - p->first;
        if (w->end < p->steps && (count = count_settled(w, length == limit ? least : 0, error)) < 0)
            return -1;
        if (w->end < p->steps && count < SV_MIN(least, p->own.last + 1 - p->first)) {
            length = SV_MIN(SV_MAX(length + length / 2, 3L * w->reach + 8), limit);
            continue;
        }
        /* Solve, write those steps, and go on from the last of them. */
        w->kept = (sv_range){p->first, p->first + count - 1};
        if (!w->past.field)
            w->past = (sv_past){SV_NEW(&p->pool, double, result_size), SV_NEW(&p->pool, double, result_size)};
        if (p->pool.failed)
            return sv_fail_memory(error);
        if ((start > 0 && p->first == start && check_early_start(w, error)) || solve_block(w, error))
            return -1;
        sv_chain_drop(&w->span.chain, w->span.chain.count - (int)(w->end - 1 - w->kept.last));
        if (sv_posterior_emit(p, w->kept.last + 1, w->kept.last + 1, error))
            return -1;
    }
    return 0;
}

int sv_posterior_by_blocks(sv_posterior *p, sv_error *error)
{
    int workers = sv_team_size(p->team);
    walker w = {.p = p,
                .reach = FIRST_LENGTH / 3 - 1,
                .span.chain.prior = &p->prior,
                .workspaces = SV_NEW(&p->pool, sv_workspace, workers)};
    int status = w.workspaces ? walk(&w, error) : sv_fail_memory(error);
    for (int i = 0; w.workspaces && i < workers; i++) {
        p->report.iterations = SV_MAX(p->report.iterations, w.workspaces[i].iterations);
        sv_pool_free(&w.workspaces[i].pool);
    }
    sv_span_free(&w.span);
    return status;
}
