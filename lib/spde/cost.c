#include "spde/cost.h"

#include <math.h>

/* An observation without error still has a finite weight. */
static const double MOST_WEIGHT = 1e12;

int sv_cost_open(sv_cost *cost, sv_stage *stage, sv_error *error)
{
    sv_pool *pool = &cost->prior.pool;
    if (sv_prior_open(&cost->prior, stage, error))
        return -1;
    cost->steps = stage->in.time.count;
    cost->cells = sv_domain_cells(&cost->prior.domain);
    size_t size = cost->steps * cost->cells;
    cost->transitions = SV_NEW(pool, sv_transition, cost->steps);
    cost->obs = SV_NEW(pool, double, size);
    cost->weights = SV_NEW(pool, double, size);
    cost->work = SV_NEW(pool, double, 2 * size + cost->cells);
    for (long t = 0; t < cost->steps && !pool->failed; t++) {
        double *obs = cost->obs + t * cost->cells, *weights = cost->weights + t * cost->cells;
        cost->transitions[t] = sv_transition_new(&cost->prior, pool);
        if (!pool->failed && (sv_prior_read(&cost->prior, stage, t, &cost->transitions[t], error) ||
                              sv_stage_observations(stage, t, &cost->prior.domain, obs, weights, error)))
            return -1;
        for (size_t cell = 0; cell < cost->cells; cell++) {
            weights[cell] = isnan(obs[cell]) ? 0 : fmin(pow(weights[cell], -2), MOST_WEIGHT);
            obs[cell] = isnan(obs[cell]) ? 0 : obs[cell];
        }
    }
    return pool->failed ? sv_fail_memory(error) : 0;
}

void sv_cost_free(sv_cost *cost)
{
    sv_prior_free(&cost->prior);
}

/* y = (Q + R^-1) x */
static void apply(const sv_cost *cost, const double *x, double *y)
{
    const sv_domain *domain = &cost->prior.domain;
    size_t cells = cost->cells;
    double *r = cost->work + 2 * cost->steps * cells;
    for (size_t i = 0; i < cost->steps * cells; i++)
        y[i] = cost->weights[i] * x[i];
    for (const sv_transition *step = cost->transitions; step < cost->transitions + cost->steps;
         step++, x += cells, y += cells) {
        sv_stencil_apply(domain, step->d, SV_PLAIN, 1, x, r);
        if (step > cost->transitions) {
            sv_stencil_apply_add(domain, -1, step->e, SV_PLAIN, 1, x - cells, r);
            sv_stencil_apply_add(domain, -1, step->e, SV_TRANSPOSED, 1, r, y - cells);
        }
        sv_stencil_apply_add(domain, 1, step->d, SV_TRANSPOSED, 1, r, y);
        if (step == cost->transitions && cost->prior.spde.start == SV_START_STATIONARY) {
            sv_stencil_apply(domain, step->e, SV_PLAIN, 1, x, r);
            sv_stencil_apply_add(domain, -1, step->e, SV_TRANSPOSED, 1, r, y);
        }
    }
}

double sv_cost_at(const sv_cost *cost, const double *x)
{
    double sum = 0;
    apply(cost, x, cost->work);
    for (size_t i = 0; i < cost->steps * cost->cells; i++)
        sum += x[i] * cost->work[i] + cost->weights[i] * cost->obs[i] * (cost->obs[i] - 2 * x[i]);
    return sum / 2;
}

void sv_cost_descend(const sv_cost *cost, long count, double *x)
{
    size_t size = cost->steps * cost->cells;
    double *gradient = cost->work, *bend = gradient + size;
    apply(cost, x, gradient);
    for (size_t i = 0; i < size; i++)
        gradient[i] -= cost->weights[i] * cost->obs[i];
    for (long step = 0; step < count; step++) {
        double slope = 0, curvature = 0;
        apply(cost, gradient, bend);
        for (size_t i = 0; i < size; i++) {
            slope += gradient[i] * gradient[i];
            curvature += gradient[i] * bend[i];
        }
        for (size_t i = 0; i < size && curvature > 0; i++) {
            x[i] -= slope / curvature * gradient[i];
            gradient[i] -= slope / curvature * bend[i];
        }
    }
}
