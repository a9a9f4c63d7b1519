#include "spde/exact.h"

#include <math.h>

#include "spde/ensemble.h"
#include "spde/posterior.h"

const sv_exact sv_exact_defaults = {.lead = -1, .tolerance = NAN, .spread = 1};

static int prepare(sv_posterior *p, sv_error *error)
{
    const sv_exact *settings = &p->settings;
    if (settings->lead >= 0 && !settings->window)
        return sv_fail_usage(error, "--lead needs --window, the number of observed steps to map from");
    if (settings->block && (settings->window || settings->sd))
        return sv_fail_usage(error, "--block has no effect with --window or --sd; leave it out");
    if (sv_require_whole_grid(p->stage, error) ||
        !sv_stage_require(p->stage, "obs", "make it with obs-mask or nc-import --as obs", error) ||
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
    if (!(p->analysis = sv_analysis_new(&p->prior.domain, p->prior.within, error)))
        return -1;
    p->fields = SV_NEW(&p->pool, double, 3 * p->cells);
    p->shared = sv_transition_new(&p->prior, &p->pool);
    if (p->pool.failed)
        return sv_fail_memory(error);
    return p->prior.fixed ? sv_prior_read(&p->prior, p->stage, 0, &p->shared, error) : 0;
}

static int declare_mean(const sv_posterior *p, sv_error *error)
{
    sv_header *out = &p->stage->out;
    const sv_variable *obs = sv_header_find(&p->stage->in, "obs");
    const sv_exact *settings = &p->settings;
    sv_header_drop(out, "members");
    sv_header_drop(out, "sd");
    if (sv_header_set(out, SV_WINDOW_ATTRIBUTE, NULL, error) ||
        sv_header_set(out, SV_LEAD_ATTRIBUTE, NULL, error) ||
        (settings->window && sv_header_set_real(out, SV_WINDOW_ATTRIBUTE, settings->window, error)) ||
        (settings->lead >= 0 && sv_header_set_real(out, SV_LEAD_ATTRIBUTE, settings->lead, error)) ||
        sv_header_declare(out, "estimate", obs->type, "time,y,x", obs->units, "posterior mean", error))
        return -1;
    if (!settings->sd)
        return 0;
    return sv_header_declare(out, "sd", obs->type, "time,y,x", obs->units, "posterior standard deviation",
                             error);
}

static int run(sv_posterior *p, sv_exact_report *report, sv_error *error)
{
    int count = p->members.count;
    if (isnan(p->settings.tolerance))
        p->settings.tolerance = count ? 2e-4 : 1e-6;
    bool failed =
        prepare(p, error) ||
        (count ? sv_ensemble_declare(&p->stage->out, count, "estimate", error) : declare_mean(p, error)) ||
        (p->settings.window || p->settings.sd ? sv_posterior_by_windows : sv_posterior_by_blocks)(p, error);
    if (report)
        *report = p->report;
    for (long i = 0; i < p->capacity; i++)
        sv_pool_free(&p->held[i]->pool);
    sv_analysis_free(p->analysis);
    sv_prior_free(&p->prior);
    sv_pool_free(&p->pool);
    return failed ? -1 : sv_stage_finish(p->stage, error);
}

int sv_exact_infer(sv_stage *stage, const sv_exact *settings, sv_team *team, sv_exact_report *report,
                   sv_error *error)
{
    sv_posterior p = {.stage = stage, .settings = *settings, .team = team};
    return run(&p, report, error);
}

static int read_steps(const sv_header *header, const char *name, int *value, sv_error *error)
{
    double steps = *value;
    if (sv_header_get_real(header, name, &steps, error))
        return -1;
    if (steps != *value && !(steps >= 0 && steps <= SV_MOST_STEPS))
        return sv_fail(error, "attribute %s is %g, not a number of steps; run infer again", name, steps);
    *value = (int)steps;
    return 0;
}

int sv_exact_condsim(sv_stage *stage, const sv_exact *settings, sv_members members, sv_team *team,
                     sv_exact_report *report, sv_error *error)
{
    sv_posterior p = {.stage = stage, .settings = *settings, .members = members, .team = team};
    p.settings.sd = false;
    if (!sv_stage_require(stage, "estimate", "make it with infer", error))
        return -1;
    if (!settings->window && settings->lead < 0 &&
        (read_steps(&stage->in, SV_WINDOW_ATTRIBUTE, &p.settings.window, error) ||
         read_steps(&stage->in, SV_LEAD_ATTRIBUTE, &p.settings.lead, error)))
        return -1;
    return run(&p, report, error);
}
