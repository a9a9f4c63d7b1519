#include "posterior/prior_draws.h"

#include <stdlib.h>

#include "assim/outputs.h"

static int draw_series(sv_stage *stage, const sv_prior *prior, sv_members members, double spread,
                       sv_team *team, sv_error *error)
{
    const sv_domain *domain = &prior->domain;
    sv_sampler *sampler = sv_sampler_new(prior, members, error);
    if (!sampler)
        return -1;
    double *x = malloc(sv_domain_cells(domain) * (size_t)members.count * sizeof *x);
    bool failed = !x && sv_fail_memory(error), is_truth = members.first == SV_TRUTH_MEMBER;
    for (long t = 0; !failed && t <= sv_stage_steps(stage).last; t++)
        failed = sv_sampler_step(sampler, stage, t, team, x, error) ||
                 (t == 0 && sv_stage_begin(stage, error)) ||
                 (is_truth ? sv_stage_put_field(stage, t, domain, "truth", x, error)
                           : sv_ensemble_put(stage, t, domain, "background", spread, x, error)) ||
                 sv_stage_emit(stage, t + 1, t + 1, error);
    free(x);
    sv_sampler_free(sampler);
    return failed ? -1 : sv_stage_finish(stage, error);
}

int sv_prior_ensemble(sv_stage *stage, const sv_prior *prior, sv_members members, double spread,
                      sv_team *team, sv_error *error)
{
    if (sv_require_whole_grid(stage, error) ||
        sv_ensemble_declare(&stage->out, members.count, "background", error))
        return -1;
    return draw_series(stage, prior, members, spread, team, error);
}

int sv_prior_simulate(sv_stage *stage, const sv_prior *prior, uint64_t seed, sv_error *error)
{
    static const char *const stale[] = {"obs", "obs_sd",  "background", "estimate",
                                        "sd",  "members", "points_*"};
    for (int i = 0; i < SV_COUNT(stale); i++)
        sv_header_drop(&stage->out, stale[i]);
    const sv_variable *old = sv_header_find(&stage->out, "truth");
    if (sv_header_declare(&stage->out, "truth", SV_FLOAT32, "time,y,x", old ? old->units : "",
                          "draw from the SPDE", error))
        return -1;
    return draw_series(stage, prior, (sv_members){seed, SV_TRUTH_MEMBER, 1}, 1, NULL, error);
}
