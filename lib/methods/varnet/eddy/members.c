/* The SPDE would smooth the pattern of sd, which has the tracks' own sharp lines. So it is drawn with a
 * variance of 1, and the draw is multiplied by sd. */
#include <math.h>

#include "assim/outputs.h"
#include "methods/varnet/eddy/map.h"
#include "spde/march.h"
#include "spde/sampler.h"
#include "spde/scales.h"
#include "spde/variables.h"

typedef struct {
    sv_job *job;
    sv_prior prior;
    sv_march march;
    long step;            /* as by sv_absolute_step, and before it, */
    int hidden;           /* so many that are not shown */
    double *theta;        /* [SV_THETA_COUNT][ny][nx] */
    double *forcing, *sd; /* [ny][nx]: the sd of a step's noise, and of the result */
    double *draws;        /* [ny][nx][members] */
    sv_real *states;      /* [members] fields of the march */
    sv_real *scratch;     /* [workers][2] of those */
    double *noise;        /* [workers][ny][nx] */
} drawer;

/* K x(t) = x(t − 1) + s z(t) */
static int advance(void *context, long member, int worker, sv_error *error)
{
    const drawer *d = context;
    const sv_members members = d->job->members;
    const sv_domain *domain = &d->prior.domain;
    const size_t cells = sv_domain_cells(domain), size = d->march.size;
    sv_real *x = d->states + member * size;
    double *z = d->noise + worker * cells;
    for (long step = d->step - d->hidden; step <= d->step; step++) {
        sv_prior_noise((sv_members){members.seed, members.first + (int)member, 1}, step, cells, z);
        for (size_t y = 0, cell = 0; y < (size_t)domain->ny; y++)
            for (sv_real *at = x + sv_march_row(&d->march, (int)y), *end = at + domain->nx; at < end;
                 at++, cell++)
                *at += (sv_real)(d->forcing[cell] * z[cell]);
        if (sv_march_solve(&d->march, x, d->scratch + 2 * size * worker, error))
            return -1;
    }
    return 0;
}

static void scale_row(void *context, long y, int worker)
{
    const drawer *d = context;
    const size_t nx = (size_t)d->prior.domain.nx, count = (size_t)d->job->members.count;
    (void)worker;
    for (size_t k = 0; k < count; k++) {
        const sv_real *x = d->states + k * d->march.size + sv_march_row(&d->march, (int)y);
        for (size_t cell = y * nx; cell < (y + 1) * nx; cell++)
            d->draws[cell * count + k] = d->sd[cell] * *x++;
    }
}

static void set_forcing(void *context, long y, int worker)
{
    const drawer *d = context;
    const sv_domain *domain = &d->prior.domain;
    const size_t cells = sv_domain_cells(domain), nx = (size_t)domain->nx;
    const double density = sqrt(domain->dt / (domain->dx[y] * domain->dy[y]));
    (void)worker;
    for (size_t cell = y * nx; cell < (y + 1) * nx; cell++) {
        const double *theta = d->theta + cell, gamma = theta[SV_THETA_GAMMA * cells];
        const double g = sqrt(gamma * (gamma + theta[SV_THETA_BETA * cells]));
        d->forcing[cell] =
            domain->sea[cell] ? density * sv_unit_tau(pow(theta[SV_THETA_KAPPA * cells], 2), g) : 0;
    }
}

static int draw_step(drawer *d, long t, sv_error *error)
{
    sv_stage *stage = d->job->series.stage;
    sv_team *team = d->job->team;
    const sv_domain *domain = &d->prior.domain;
    d->step = sv_absolute_step(&stage->out.time, t);
    d->hidden = t == 0 ? sv_prior_hidden_steps(&d->prior) : 0;
    if (sv_theta_get(stage, t, domain, d->theta, error) || sv_stage_get(stage, t, "sd", d->sd, error) ||
        sv_march_set(&d->march, d->theta, error))
        return -1;
    sv_team_run(team, domain->ny, set_forcing, d);
    if (sv_team_try(team, d->job->members.count, advance, d, error))
        return -1;
    sv_team_run(team, domain->ny, scale_row, d);
    return -((t == 0 && sv_stage_begin(stage, error)) ||
             sv_ensemble_put(stage, t, domain, "estimate", d->job->spread, d->draws, error) ||
             sv_stage_emit(stage, t + 1, t + 1, error));
}

static int check_prior(const sv_spde *spde, sv_error *error)
{
    if (spde->alpha == 4 && spde->scheme == SV_SCHEME_CENTRED && spde->edges != SV_EDGES_PERIODIC &&
        spde->noise_alpha == 0 && spde->noise_memory == 0)
        return 0;
    return sv_fail(error, "the stream's prior is not this model's; make it with infer, and the same --model");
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
        check_prior(&d->prior.spde, error) ||
        sv_memory_check(16.0 * (double)cells * job->members.count, "drawing the members",
                        "ask for fewer --members", error) ||
        sv_ensemble_declare(&stage->out, job->members.count, "estimate", error))
        return -1;
    const size_t workers = (size_t)sv_team_size(job->team);
    d->march = sv_march_new(&d->prior, &job->pool);
    d->theta = SV_NEW(&job->pool, double, SV_THETA_COUNT *cells);
    d->forcing = SV_NEW(&job->pool, double, cells);
    d->sd = SV_NEW(&job->pool, double, cells);
    d->draws = SV_NEW(&job->pool, double, cells * job->members.count);
    d->states = SV_NEW(&job->pool, sv_real, d->march.size * job->members.count);
    d->scratch = SV_NEW(&job->pool, sv_real, 2 * d->march.size * workers);
    d->noise = SV_NEW(&job->pool, double, cells *workers);
    return job->pool.failed ? sv_fail_memory(error) : 0;
}

int sv_eddy_draw(sv_job *job, sv_error *error)
{
    sv_stage *stage = job->series.stage;
    drawer d = {job, .prior.learned = true};
    bool failed = prepare(&d, error);
    for (long t = 0; !failed && t <= sv_stage_steps(stage).last; t++)
        failed = draw_step(&d, t, error);
    sv_prior_free(&d.prior);
    return failed ? -1 : sv_stage_finish(stage, error);
}
