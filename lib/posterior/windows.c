/* A posterior for each step from a window of its own, to which the prior's start applies. */
#include <math.h>
#include <stdlib.h>

#include "posterior/posterior.h"

typedef struct {
    long first, end; /* its steps */
    long seen;       /* observations from this step on are left out */
    sv_range kept;
    bool dual;
} window;

typedef struct {
    sv_span span;
    sv_workspace space;
} worker_state;

typedef struct {
    sv_posterior *p;
    long length;
    sv_analysis *layered; /* for sd, of windows of the full length */
    window *windows;      /* in hand, at most one for each worker */
    worker_state *workers;
    sv_holding holding;
    sv_team *inner; /* the team, when there is only one window for it */
} walker;

/* A centred window is moved inside the series, so the first and the last each map several steps. */
static window window_of(const walker *w, long t)
{
    long steps = w->p->steps, lead = w->p->settings.lead;
    if (lead >= 0)
        return (window){SV_MAX(t + 1 - w->length, 0), t + 1, t + 1 - lead, {t, t}, false};
    long first = SV_MAX(0, SV_MIN(t - w->length / 2, steps - w->length)), end = first + w->length;
    return (window){first, end, end, {t, end == steps ? steps - 1 : first + w->length / 2}, false};
}

static int add_sd(const walker *w, const sv_chain *chain, window span, double *variances, sv_error *error)
{
    const sv_posterior *p = w->p;
    const sv_prior *prior = &p->prior;
    bool full = span.end - span.first == w->length;
    sv_analysis *own = full ? NULL : sv_analysis_layered(&prior->domain, chain->count, &prior->band, error);
    int status = full || own ? sv_chain_variances(chain, full ? w->layered : own, variances, error) : -1;
    sv_analysis_free(own);
    for (long t = span.kept.first; !status && t <= span.kept.last; t++)
        for (size_t cell = 0; cell < p->cells; cell++)
            sv_posterior_step(p, t)->sd[cell] =

                sqrt(fmax(variances[(t - span.end + chain->count) * p->cells + cell], 0));
    return status;
}

static int solve_window(void *context, long index, int worker, sv_error *error)
{
    const walker *w = context;
    const sv_posterior *p = w->p;
    window span = w->windows[index];
    sv_span *solved = &w->workers[worker].span;
    sv_chain *chain = &solved->chain;
    sv_workspace *space = &w->workers[worker].space;

    /* The window's chain, without the observations that a lead hides. */
    sv_chain_reset(chain);
    for (long t = span.first; t < span.end; t++) {
        const sv_held *h = sv_posterior_step(p, t);
        if (sv_chain_append(chain, h->transition, t < span.seen ? h->weights : NULL, h->step, error))
            return -1;
    }

    /* Its factors serve every batch. */
    if (sv_span_factor(p, solved, span.dual, w->inner, error))
        return -1;
    for (int batch = 0; batch < sv_posterior_batches(p); batch++)
        if (sv_posterior_solve(p, solved, span.end, NULL, batch, span.kept, space, w->inner, error))
            return -1;
    return p->settings.sd ? add_sd(w, chain, span, space->x, error) : 0;
}

static const char *remedy_of(const sv_posterior *p)
{
    return p->settings.sd ? "take a short --window or fewer --threads, or get sd from condsim"
                          : "take a shorter --window or fewer --threads";
}

/* Ordering a matrix that cannot be factored takes long too, so a rough size of the factor is checked first: a
 * row holds about half as many entries as the smallest cut through the window has nodes. */
static int prepare(walker *w, int solvers, sv_error *error)
{
    sv_posterior *p = w->p;
    const sv_prior *prior = &p->prior;
    const sv_domain *domain = &prior->domain;
    const char *remedy = remedy_of(p);
    long links = w->length + sv_prior_hidden_steps(prior);
    double sea = (double)sv_domain_sea_cells(domain), extra = 0;
    if (p->settings.sd) {
        double side = fmin(prior->within->reach.x * domain->ny, prior->within->reach.y * domain->nx);
        double cut = fmin(sea * prior->band.lags, side * (double)links * sea / (double)p->cells);
        if (sv_memory_check(4 * sea * (double)links * cut, "the exact sd", remedy, error) ||
            !(w->layered = sv_analysis_layered(domain, (int)links, &prior->band, error)))
            return -1;
        extra = solvers * 1.2 * sv_analysis_cost(w->layered).work_bytes;
    }
    w->holding = (sv_holding){SV_MIN(w->length + solvers, p->steps), links, solvers, solvers, false, extra};
    return p->evolution || !sv_posterior_choose(p, 0, 0, error) ? 0 : -1;
}

/* Holds a window's steps, and chooses its solver. */
static int hold(walker *w, window *span, sv_error *error)
{
    sv_posterior *p = w->p;
    if (!p->evolution && p->read == 0 && sv_posterior_check_memory(p, w->holding, remedy_of(p), error))
        return -1;
    if (sv_posterior_hold(p, span->end, error))
        return -1;
    int dual = sv_posterior_choose(p, span->first, span->seen, error);
    w->holding.dual = span->dual = dual > 0;
    return dual < 0 ? -1 : p->evolution ? sv_posterior_check_memory(p, w->holding, remedy_of(p), error) : 0;
}

static int walk(walker *w, sv_error *error)
{
    sv_posterior *p = w->p;
    long windows = p->settings.lead >= 0 ? p->steps : p->steps - w->length + 1;
    int most = (int)SV_MIN(sv_team_size(p->team), windows);
    if (prepare(w, most, error) || sv_posterior_skip(p, window_of(w, p->own.first).first, error))
        return -1;
    for (long t = p->own.first; t <= p->own.last;) {
        int count = 0;
        for (; count < most && t <= p->own.last; t = w->windows[count++].kept.last + 1) {
            w->windows[count] = window_of(w, t);
            if (hold(w, &w->windows[count], error))
                return -1;
        }
        sv_progress_count(p->stage->progress, sv_posterior_done(p, w->windows->kept.first));
        w->inner = count == 1 ? p->team : NULL;
        if (sv_team_try(count == 1 ? NULL : p->team, count, solve_window, w, error) ||
            sv_posterior_emit(p, t, t < p->steps ? window_of(w, t).first : t, error))
            return -1;
    }
    return 0;
}

int sv_posterior_by_windows(sv_posterior *p, sv_error *error)
{
    int workers = sv_team_size(p->team);
    long length = p->settings.window ? (long)p->settings.window + SV_MAX(p->settings.lead, 0) : p->steps;
    walker w = {.p = p,
                .length = SV_MIN(length, p->steps),
                .windows = SV_NEW(&p->pool, window, workers),
                .workers = SV_NEW(&p->pool, worker_state, workers)};
    if (p->pool.failed)
        return sv_fail_memory(error);
    for (int i = 0; i < workers; i++)
        w.workers[i].span.chain.prior = &p->prior;
    int status = walk(&w, error);
    for (int i = 0; i < workers; i++) {
        p->report.iterations = SV_MAX(p->report.iterations, w.workers[i].space.iterations);
        sv_pool_free(&w.workers[i].space.pool);
        sv_span_free(&w.workers[i].span);
    }
    sv_analysis_free(w.layered);
    return status;
}
