#include "posterior/exact.h"

#include <math.h>

#include "assim/outputs.h"
#include "posterior/posterior.h"
#include "spde/variables.h"

/* Under white noise a chain's own factors need few iterations. */
static int prepare_evolution(sv_posterior *p, sv_error *error)
{
    if (p->prior.ready_made || p->prior.spde.noise_memory == 0 || p->settings.sd)
        return 0;
    double *theta = SV_NEW(&p->pool, double, SV_THETA_COUNT * p->cells);
    if (!theta)
        return sv_fail_memory(error);
    if (sv_theta_get(p->stage, 0, &p->prior.domain, theta, error) ||
        !(p->evolution = sv_evolution_new(&p->prior, &p->shared, theta, error)))
        return -1;
    if (!p->evolution->accurate) {
        sv_evolution_free(p->evolution);
        p->evolution = NULL;
    }
    return 0;
}

static int prepare(sv_posterior *p, sv_error *error)
{
    const sv_exact *settings = &p->settings;
    if (settings->lead >= 0 && !settings->window)
        return sv_fail_usage(error, "--lead needs --window, the number of observed steps to map from");
    if (settings->block && (settings->window || settings->sd))
        return sv_fail_usage(error, "--block has no effect with --window or --sd; leave it out");
    if (sv_require_whole_grid(p->stage, error) || sv_series_require(p->series, false, error) ||
        sv_prior_open(&p->prior, p->stage, error))
        return -1;
    if (p->prior.spde.nugget == 0 &&
        !sv_stage_require(p->stage, "obs_sd", "add it, or give all one error with spde-precision --nugget SD",
                          error))
        return -1;
    p->prior.learned = settings->learned;
    p->cells = sv_domain_cells(&p->prior.domain);
    p->steps = p->stage->out.time.count;
    p->own = sv_stage_steps(p->stage);

    p->fields = SV_NEW(&p->pool, double, 3 * p->cells);
    p->shared = sv_transition_new(&p->prior, &p->pool);
    if (p->pool.failed)
        return sv_fail_memory(error);
    if (!p->prior.fixed)
        return 0;
    return sv_prior_read(&p->prior, p->stage, 0, &p->shared, error) ? -1 : prepare_evolution(p, error);
}

static int run(sv_posterior *p, sv_exact_report *report, sv_error *error)
{
    int count = p->members.count;
    const sv_outputs outputs = {SV_BACKGROUND_KEPT, p->settings.sd,  true, true,
                                p->settings.window, p->settings.lead};
    if (isnan(p->settings.tolerance))
        p->settings.tolerance = count ? 2e-4 : 1e-6;
    bool failed =
        prepare(p, error) ||
        (count ? sv_ensemble_declare(&p->stage->out, count, "estimate", error)
               : sv_outputs_declare(p->stage, outputs, error)) ||
        (p->settings.window || p->settings.sd ? sv_posterior_by_windows : sv_posterior_by_blocks)(p, error);
    if (report)
        *report = p->report;
    for (long i = 0; i < p->capacity; i++)
        sv_pool_free(&p->held[i]->pool);
    sv_analysis_free(p->analysis);
    sv_evolution_free(p->evolution);
    sv_prior_free(&p->prior);
    sv_pool_free(&p->pool);
    return failed ? -1 : sv_stage_finish(p->stage, error);
}

int sv_exact_infer(sv_series *series, const sv_exact *settings, sv_team *team, sv_exact_report *report,
                   sv_error *error)
{
    sv_posterior p = {.series = series, .stage = series->stage, .settings = *settings, .team = team};
    return run(&p, report, error);
}

int sv_exact_condsim(sv_series *series, const sv_exact *settings, sv_members members, sv_team *team,
                     sv_exact_report *report, sv_error *error)
{
    sv_posterior p = {
        .series = series, .stage = series->stage, .settings = *settings, .members = members, .team = team};
    p.settings.sd = false;
    if (!sv_stage_require(p.stage, "estimate", "make it with infer", error))
        return -1;
    if (!settings->window && settings->lead < 0 &&
        (sv_outputs_steps(&p.stage->in, SV_WINDOW_ATTRIBUTE, &p.settings.window, error) ||
         sv_outputs_steps(&p.stage->in, SV_LEAD_ATTRIBUTE, &p.settings.lead, error)))
        return -1;
    return run(&p, report, error);
}
