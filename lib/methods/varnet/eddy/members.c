/* The SPDE would smooth the pattern of sd, which has the tracks' own sharp lines. So it is drawn with a
 * variance of 1, and the draw is multiplied by sd. */
#include <math.h>

#include "assim/outputs.h"
#include "methods/varnet/eddy/map.h"
#include "spde/march.h"
#include "spde/sampler.h"
#include "spde/scales.h"
#include "spde/variables.h"

/* What a step's draws need. */
typedef struct {
    sv_march march;
    long step;            /* as by sv_absolute_step */
    int hidden;           /* steps before it, which are not shown */
    double *forcing, *sd; /* [ny][nx]: the sd of the noise, and of the result */
} law;

typedef struct {
    sv_job *job;
    sv_prior prior;
    long t;           /* in hand */
    law laws[2];      /* of that step and the next, in turns */
    double *theta;    /* [SV_THETA_COUNT][ny][nx] */
    double *draws;    /* [ny][nx][members] of the step before */
    sv_real *states;  /* [members] fields of the march */
    sv_real *scratch; /* [workers][2] of those */
    double *noise;    /* [workers][ny][nx] */
} drawer;

static int read_law(drawer *d, long t, sv_error *error)
{
    sv_stage *stage = d->job->series.stage;
    const sv_domain *domain = &d->prior.domain;
    const size_t cells = sv_domain_cells(domain);
    law *l = &d->laws[t % 2];
    l->step = sv_absolute_step(&stage->out.time, t);
    l->hidden = t == 0 ? sv_prior_hidden_steps(&d->prior) : 0;
    if (sv_theta_get(stage, t, domain, d->theta, error) || sv_stage_get(stage, t, "sd", l->sd, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++) {
        const double *theta = d->theta + cell, gamma = theta[SV_THETA_GAMMA * cells];
        const double tau = sv_unit_tau(pow(theta[SV_THETA_KAPPA * cells], 2),
                                       sqrt(gamma * (gamma + theta[SV_THETA_BETA * cells])));
        const double area = domain->dx[cell / domain->nx] * domain->dy[cell / domain->nx];
        l->forcing[cell] = domain->sea[cell] ? tau * sqrt(domain->dt / area) : 0;
    }
    return sv_march_set(&l->march, d->theta, error);
}

static int put_members(const drawer *d, long t, sv_error *error)
{
    sv_stage *stage = d->job->series.stage;
    return -((t == 0 && sv_stage_begin(stage, error)) ||
             sv_ensemble_put(stage, t, &d->prior.domain, "estimate", d->job->spread, d->draws, error) ||
             sv_stage_emit(stage, t + 1, t + 1, error));
}

/* K x(t) = x(t − 1) + s z(t) */
static int advance(const drawer *d, int member, int worker, sv_error *error)
{
    const law *l = &d->laws[d->t % 2];
    const sv_members members = d->job->members;
    const sv_domain *domain = &d->prior.domain;
    const size_t cells = sv_domain_cells(domain), size = l->march.size;
    sv_real *x = d->states + member * size;
    double *z = d->noise + worker * cells;
    for (long step = l->step - l->hidden; step <= l->step; step++) {
        sv_prior_noise((sv_members){members.seed, members.first + member, 1}, step, cells, z);
        for (size_t y = 0, cell = 0; y < (size_t)domain->ny; y++)
            for (sv_real *at = x + sv_march_row(&l->march, (int)y), *end = at + domain->nx; at < end;
                 at++, cell++)
                *at += (sv_real)(l->forcing[cell] * z[cell]);
        if (sv_march_solve(&l->march, x, d->scratch + 2 * size * worker, error))
            return -1;
    }
    return 0;
}

/* While the members take a step, the first task writes the step before and reads the next. */
static int take_turn(void *context, long index, int worker, sv_error *error)
{
    drawer *d = context;
    if (index > 0)
        return advance(d, (int)index - 1, worker, error);
    return -((d->t > 0 && put_members(d, d->t - 1, error)) ||
             (d->t < sv_stage_steps(d->job->series.stage).last && read_law(d, d->t + 1, error)));
}

static void scale_row(void *context, long y, int worker)
{
    const drawer *d = context;
    const law *l = &d->laws[d->t % 2];
    const size_t nx = (size_t)d->prior.domain.nx, count = (size_t)d->job->members.count;
    (void)worker;
    for (size_t k = 0; k < count; k++) {
        const sv_real *x = d->states + k * l->march.size + sv_march_row(&l->march, (int)y);
        for (size_t cell = y * nx; cell < (y + 1) * nx; cell++)
            d->draws[cell * count + k] = l->sd[cell] * *x++;
    }
}

static int draw(drawer *d, sv_error *error)
{
    const long last = sv_stage_steps(d->job->series.stage).last;
    if (last < 0)
        return 0;
    if (read_law(d, 0, error))
        return -1;
    for (; d->t <= last; d->t++) {
        if (sv_team_try(d->job->team, d->job->members.count + 1, take_turn, d, error))
            return -1;
        sv_team_run(d->job->team, d->prior.domain.ny, scale_row, d);
    }
    return put_members(d, last, error);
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
    for (law *l = d->laws; l < d->laws + SV_COUNT(d->laws); l++)
        *l = (law){sv_march_new(&d->prior, &job->pool), .forcing = SV_NEW(&job->pool, double, cells),
                   SV_NEW(&job->pool, double, cells)};
    d->theta = SV_NEW(&job->pool, double, SV_THETA_COUNT *cells);
    d->draws = SV_NEW(&job->pool, double, cells * job->members.count);
    d->states = SV_NEW(&job->pool, sv_real, d->laws->march.size * job->members.count);
    d->scratch = SV_NEW(&job->pool, sv_real, 2 * d->laws->march.size * workers);
    d->noise = SV_NEW(&job->pool, double, cells *workers);
    return job->pool.failed ? sv_fail_memory(error) : 0;
}

int sv_eddy_draw(sv_job *job, sv_error *error)
{
    sv_stage *stage = job->series.stage;
    drawer d = {job, .prior.learned = true};
    const bool failed = prepare(&d, error) || draw(&d, error);
    sv_prior_free(&d.prior);
    return failed ? -1 : sv_stage_finish(stage, error);
}
