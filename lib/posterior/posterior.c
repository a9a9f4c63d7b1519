#include "posterior/posterior.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/background.h"
#include "assim/outputs.h"
#include "base/object.h"
#include "spde/coarse.h"
#include "spde/product.h"

/* A dual takes observations of up to this share of the sea, with a signal of up to so many times their noise,
 * in variance. */
static const double DENSEST = 0.2, SHARPEST = 1e5;

static size_t columns(const sv_posterior *p)
{
    return (size_t)SV_MAX(p->members.count, 1);
}

int sv_posterior_batches(const sv_posterior *p)
{
    return SV_MAX(sv_batch_count(p->members), 1);
}

double sv_posterior_done(const sv_posterior *p, long t)
{
    return fmin((double)SV_MAX(t - p->own.first, 0) / (double)sv_range_length(p->own), 1);
}

int sv_posterior_choose(sv_posterior *p, long first, long end, sv_error *error)
{
    double observations = 0, sharpest = 0, sea = (double)sv_domain_sea_cells(&p->prior.domain);
    for (long t = first; t < end; t++) {
        observations += (double)sv_posterior_step(p, t)->observations;
        sharpest = fmax(sharpest, sv_posterior_step(p, t)->sharpest);
    }
    if (p->evolution && observations <= DENSEST * sea * (double)SV_MAX(end - first, 0) &&
        sharpest <= SHARPEST)
        return 1;
    if (!p->analysis)
        p->analysis = sv_analysis_new(&p->prior.domain, p->prior.within, error);
    return p->analysis ? 0 : -1;
}

int sv_posterior_check_memory(const sv_posterior *p, sv_holding holding, const char *remedy, sv_error *error)
{
    const sv_prior *prior = &p->prior;
    /* A step is held with its frame, which keeps the room for its members. */
    double planes = 8.0 + 1.5 * (double)columns(p), links = (double)holding.links, bytes = holding.extra;
    if (!prior->fixed)
        planes += 2 * (prior->d->count + prior->e->count) + prior->between->count;
    int width = p->members.count ? sv_batch(p->members, sv_posterior_batches(p) - 1).count : 1;
    double fields = (double)holding.steps * planes + 2.0 * (double)columns(p) +
                    (holding.dual ? 1 : 4.0) * holding.solvers * (links + 3) * width;
    if (holding.dual) {
        double observations = links * (double)p->report.observations / (double)p->read;
        bytes +=
            holding.spans * sv_dual_bytes(observations, p->cells, holding.solvers / holding.spans, width);
    } else if (p->analysis) {
        sv_cholesky_cost cost = sv_analysis_cost(p->analysis);
        double factors = (double)holding.steps + 2 + sv_coarse_links(prior, (int)holding.links) * 4.0 / 3;
        bytes += holding.spans * factors * cost.bytes + sv_team_size(p->team) * cost.work_bytes;
    }
    bytes += fields * (double)p->cells * sizeof(double);
    sv_progress_expect(p->stage->progress, bytes);
    return sv_memory_check(bytes, "the exact solve", remedy, error);
}

static sv_held *new_held(const sv_posterior *p, sv_error *error)
{
    sv_held *h = sv_object_new(sizeof *h, error);
    if (!h)
        return NULL;
    if (!p->prior.fixed)
        h->own = sv_transition_new(&p->prior, &h->pool);
    h->transition = p->prior.fixed ? &p->shared : &h->own;
    h->weights = SV_NEW(&h->pool, double, p->cells);
    h->forcing = SV_NEW(&h->pool, double, p->cells);
    h->sd = SV_NEW(&h->pool, double, p->cells);
    h->result = SV_NEW(&h->pool, double, p->cells *columns(p));
    if (!h->pool.failed)
        return h;
    sv_pool_free(&h->pool);
    return NULL;
}

static int read_step(sv_posterior *p, long t, sv_held *h, sv_error *error)
{
    const sv_prior *prior = &p->prior;
    double *obs = p->fields, *sd = obs + p->cells, *background = sd + p->cells;
    if ((!prior->fixed && sv_prior_read(prior, p->stage, t, &h->own, error)) ||
        sv_series_observations(p->series, t, sv_series_grid(p->series), obs, sd, error) ||
        sv_stage_field(p->stage, t, &prior->domain, sv_own_mean(&p->stage->in), background, error))
        return -1;
    h->step = sv_absolute_step(&p->stage->out.time, t);
    h->observations = 0;
    h->sharpest = 0;
    for (size_t cell = 0; cell < p->cells; cell++) {
        h->weights[cell] = h->forcing[cell] = 0;
        if (isnan(obs[cell]))
            continue;
        double variance = sv_spde_error_variance(&prior->spde, sd[cell]);
        h->weights[cell] = sv_observation_weight(prior, h->transition, cell, variance);
        h->forcing[cell] = h->weights[cell] * (obs[cell] - background[cell]);
        h->observations++;
        if (p->evolution)
            h->sharpest = fmax(h->sharpest, h->weights[cell] * pow(p->evolution->local.sd[cell], 2));
    }
    p->report.observations += h->observations;
    p->read++;
    return 0;
}

static int begin(sv_posterior *p, sv_error *error)
{
    const bool begun = p->begun;
    p->begun = true;
    return begun ? 0 : sv_stage_begin(p->stage, error);
}

int sv_posterior_skip(sv_posterior *p, long first, sv_error *error)
{
    p->first = first;
    return -((first > 0 && begin(p, error)) || sv_series_emit(p->series, p->own.first, first, error));
}

int sv_posterior_hold(sv_posterior *p, long end, sv_error *error)
{
    for (; p->first + p->count < end; p->count++) {
        if (p->count == p->capacity) {
            sv_held **held = sv_pool_grow(&p->pool, p->held, (size_t)p->capacity, sizeof(sv_held *));
            if (!held || !(held[p->capacity] = new_held(p, error)))
                return sv_fail_memory(error);
            p->held = held;
            p->capacity++;
        }
        if (read_step(p, p->first + p->count, p->held[p->count], error))
            return -1;
    }
    return 0;
}

int sv_span_factor(const sv_posterior *p, sv_span *span, bool dual, sv_team *team, sv_error *error)
{
    sv_dual_free(span->dual);
    span->dual = dual ? sv_dual_new(p->evolution, &span->chain, team, error) : NULL;
    span->chain.analysis = p->analysis;
    return dual ? -!span->dual : sv_chain_factor(&span->chain, p->members.count > 0, team, error);
}

void sv_span_free(sv_span *span)
{
    sv_dual_free(span->dual);
    sv_chain_free(&span->chain);
}

int sv_workspace_reserve(sv_workspace *w, const sv_span *span, int width, sv_error *error)
{
    const sv_chain *chain = &span->chain;
    size_t size = sv_domain_cells(&chain->prior->domain) * (size_t)width, all = (chain->count + 2) * size;
    size_t work = span->dual ? 0 : sv_chain_work_size(chain->prior, chain->count, width);
    if (all > w->capacity || work > w->work_capacity) {
        sv_pool_free(&w->pool);
        w->x = SV_NEW(&w->pool, double, all);
        w->work = SV_NEW(&w->pool, double, work);
        w->capacity = w->pool.failed ? 0 : all;
        w->work_capacity = work;
    }
    if (w->pool.failed)
        return sv_fail_memory(error);
    w->fields = w->x + chain->count * size;
    return 0;
}

int sv_span_solve(const sv_span *span, const sv_forcing *forcing, double tolerance, sv_workspace *w,
                  sv_team *team, sv_error *error)
{
    const sv_chain *chain = &span->chain;
    size_t size = sv_domain_cells(&chain->prior->domain) * (size_t)forcing->width;
    if (span->dual)
        return sv_dual_solve(span->dual, forcing, tolerance, w->x, error);
    if (forcing->members.count)
        sv_chain_noise(chain, forcing->members, w->x, w->work);
    else if (!forcing->observed)
        memset(w->x, 0, chain->count * size * sizeof *w->x);
    if (forcing->before)
        sv_chain_add_past(chain, forcing->width, forcing->before, forcing->innovation, w->x, w->work);
    for (size_t i = 0; forcing->last && i < size; i++)
        w->x[(chain->count - 1) * size + i] += forcing->last[i];
    sv_chain watched = *chain;
    watched.share = forcing->share;
    return sv_chain_solve(&watched, forcing->width, tolerance, w->x, w->work, team, error);
}

/* Copies `count` columns between two sets of fields [ny][nx][stride]. */
static void copy_columns(size_t cells, size_t count, const double *from, size_t from_stride, double *to,
                         size_t to_stride)
{
    for (size_t cell = 0; cell < cells; cell++)
        memcpy(to + cell * to_stride, from + cell * from_stride, count * sizeof *to);
}

int sv_posterior_solve(const sv_posterior *p, const sv_span *span, long end, const sv_past *past, int batch,
                       sv_range kept, sv_workspace *w, sv_team *team, sv_error *error)
{
    const sv_chain *chain = &span->chain;
    sv_members members = p->members.count ? sv_batch(p->members, batch) : (sv_members){.count = 1};
    size_t width = (size_t)members.count, size = p->cells * width;
    size_t column = (size_t)(members.first - p->members.first), used = SV_MIN(width, columns(p) - column);
    long origin = end - chain->count; /* the step of link 0 */
    if (sv_workspace_reserve(w, span, members.count, error))
        return -1;

    /* The right-hand side: the members' noise or the weighted observations, and what the past gives. */
    sv_forcing forcing = {.width = members.count, .observed = !p->members.count, .share = w->share};
    double *before = w->fields, *innovation = before + size;
    if (p->members.count)
        forcing.members = members;
    for (int link = 0; !p->members.count && link < chain->count; link++)
        if (chain->links[link].weights)
            memcpy(w->x + link * size, sv_posterior_step(p, origin + link)->forcing, size * sizeof *w->x);
        else
            memset(w->x + link * size, 0, size * sizeof *w->x);
    memset(w->fields, 0, 2 * size * sizeof *w->fields);
    if (chain->continues) {
        copy_columns(p->cells, used, past->field + column, columns(p), before, width);
        copy_columns(p->cells, used, past->innovation + column, columns(p), innovation, width);
        forcing.before = before;
        forcing.innovation = innovation;
    }

    /* Solve, and keep the steps that are wanted. */
    int iterations = sv_span_solve(span, &forcing, p->settings.tolerance, w, team, error);
    if (iterations < 0)
        return -1;
    w->iterations = SV_MAX(w->iterations, iterations);
    for (long t = kept.first; t <= kept.last; t++)
        copy_columns(p->cells, used, w->x + (t - origin) * size, width,
                     sv_posterior_step(p, t)->result + column, columns(p));
    if (!past)
        return 0;

    /* The last of them, and its innovation, are the next block's past. */
    int last = (int)(kept.last - origin);
    const double *field = w->x + last * size;
    sv_chain_innovation(chain, last, members.count, field, last > 0 ? field - size : before, innovation);
    copy_columns(p->cells, used, field, width, past->field + column, columns(p));
    copy_columns(p->cells, used, innovation, width, past->innovation + column, columns(p));
    return 0;
}

static int put_step(const sv_posterior *p, long t, sv_error *error)
{
    const sv_domain *domain = &p->prior.domain;
    const sv_held *h = sv_posterior_step(p, t);
    if (p->members.count)
        return sv_ensemble_put(p->stage, t, domain, "estimate", p->settings.spread, h->result, error);
    double *estimate = p->fields;
    if (sv_stage_field(p->stage, t, domain, sv_own_mean(&p->stage->in), estimate, error))
        return -1;
    for (size_t cell = 0; cell < p->cells; cell++)
        estimate[cell] += h->result[cell];
    if (p->settings.sd && sv_stage_put_field(p->stage, t, domain, "sd", h->sd, error))
        return -1;
    return sv_stage_put_field(p->stage, t, domain, "estimate", estimate, error);
}

int sv_posterior_emit(sv_posterior *p, long end, long keep, sv_error *error)
{
    if (begin(p, error))
        return -1;
    for (long t = p->stage->emitted; t < SV_MIN(end, p->own.last + 1); t++) {
        if (put_step(p, t, error) || sv_stage_emit(p->stage, t + 1, t + 1, error))
            return -1;
    }
    for (; p->first < keep; p->first++) {
        sv_held *spare = p->held[0];
        memmove(p->held, p->held + 1, (size_t)--p->count * sizeof(sv_held *));
        p->held[p->count] = spare;
    }
    return 0;
}
