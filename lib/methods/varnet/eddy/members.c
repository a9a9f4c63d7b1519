/* The SPDE would smooth the pattern of sd, which has the tracks' own sharp lines. So it is drawn with a
 * variance of 1, and the draw is multiplied by sd. */
#include <math.h>

#include "assim/outputs.h"
#include "methods/varnet/eddy/map.h"
#include "spde/scales.h"
#include "spde/variables.h"

typedef struct {
    sv_job *job;
    sv_prior prior;
    sv_sampler *sampler;
    double *theta, *field, *draws; /* [SV_THETA_COUNT][ny][nx], [ny][nx] and [ny][nx][members] */
} drawer;

static int draw_step(const drawer *d, long t, sv_error *error)
{
    sv_stage *stage = d->job->series.stage;
    const sv_domain *domain = &d->prior.domain;
    const size_t cells = sv_domain_cells(domain), count = (size_t)d->job->members.count;
    const char *tau = sv_theta_names[SV_THETA_TAU];
    if (sv_theta_get(stage, t, domain, d->theta, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++) {
        const double *theta = d->theta + cell, gamma = theta[SV_THETA_GAMMA * cells];
        d->field[cell] = sv_unit_tau(pow(theta[SV_THETA_KAPPA * cells], 2),
                                     sqrt(gamma * (gamma + theta[SV_THETA_BETA * cells])));
    }
    if (sv_stage_put_field(stage, t, domain, tau, d->field, error) ||
        sv_sampler_step(d->sampler, stage, t, d->job->team, d->draws, error) ||
        sv_stage_put_field(stage, t, domain, tau, d->theta + SV_THETA_TAU * cells, error) ||
        sv_stage_get(stage, t, "sd", d->field, error))
        return -1;
    for (size_t i = 0; i < cells * count; i++)
        d->draws[i] *= d->field[i / count];
    return -((t == 0 && sv_stage_begin(stage, error)) ||
             sv_ensemble_put(stage, t, domain, "estimate", d->job->spread, d->draws, error) ||
             sv_stage_emit(stage, t + 1, t + 1, error));
}

static int prepare(drawer *d, sv_error *error)
{
    static const char *const needed[] = {"estimate", "sd", "theta_kappa", "theta_tau"};
    sv_job *job = d->job;
    sv_stage *stage = job->series.stage;
    const size_t cells = sv_header_cells(&stage->in);
    for (int i = 0; i < SV_COUNT(needed); i++)
        if (!sv_stage_require(stage, needed[i], "make it with infer, and the same --model", error))
            return -1;
    if (sv_require_whole_grid(stage, error) || sv_prior_open(&d->prior, stage, error) ||
        sv_ensemble_declare(&stage->out, job->members.count, "estimate", error) ||
        !(d->sampler = sv_sampler_new(&d->prior, job->members, error)))
        return -1;
    d->theta = SV_NEW(&job->pool, double, SV_THETA_COUNT *cells);
    d->field = SV_NEW(&job->pool, double, cells);
    d->draws = SV_NEW(&job->pool, double, cells * job->members.count);
    return job->pool.failed ? sv_fail_memory(error) : 0;
}

int sv_eddy_draw(sv_job *job, sv_error *error)
{
    sv_stage *stage = job->series.stage;
    drawer d = {job, .prior.learned = true};
    bool failed = prepare(&d, error);
    for (long t = 0; !failed && t <= sv_stage_steps(stage).last; t++)
        failed = draw_step(&d, t, error);
    sv_sampler_free(d.sampler);
    sv_prior_free(&d.prior);
    return failed ? -1 : sv_stage_finish(stage, error);
}
