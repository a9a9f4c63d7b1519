#include "spde/ensemble.h"

#include <math.h>
#include <stdlib.h>

int sv_ensemble_declare(sv_header *out, int count, const char *centre, sv_error *error)
{
    const sv_variable *like = sv_header_find(out, centre);
    like = like ? like : sv_header_find(out, "obs");
    const char *units = like ? like->units : "";
    sv_header_drop(out, "members");
    if (sv_header_set_dimension(out, "member", count, error) ||
        sv_header_declare(out, "members", SV_FLOAT32, "time,member,y,x", units, "ensemble members", error))
        return -1;
    return sv_header_declare(out, "sd", SV_FLOAT32, "time,y,x", units, "ensemble standard deviation", error);
}

static double deviation(size_t count, const double *values)
{
    double mean = 0, sum = 0;
    for (size_t k = 0; count > 1 && k < count; k++)
        mean += values[k];
    mean /= (double)count;
    for (size_t k = 0; k < count; k++)
        sum += (values[k] - mean) * (values[k] - mean);
    return sqrt(sum / (double)SV_MAX(count - 1, 1));
}

/* Cells go in short runs, so that the transposition stays in the cache. */
static void transpose(const sv_domain *domain, const double *centre, double spread,
                      const double *perturbations, sv_array *members)
{
    enum { RUN = 64 };
    size_t cells = sv_domain_cells(domain), count = members->count / cells;
    for (size_t first = 0; first < cells; first += RUN)
        for (size_t k = 0; k < count; k++) {
            double run[RUN];
            size_t length = SV_MIN(RUN, cells - first);
            for (size_t i = 0, cell = first; i < length; i++, cell++)
                run[i] = domain->sea[cell] ? centre[cell] + spread * perturbations[cell * count + k] : NAN;
            sv_array_set(members, k * cells + first, length, run);
        }
}

int sv_ensemble_put(sv_stage *stage, long t, const sv_domain *domain, const char *centre, double spread,
                    const double *perturbations, sv_error *error)
{
    size_t cells = sv_domain_cells(domain), count = (size_t)sv_header_length(&stage->out, "member");
    double *field = malloc(cells * sizeof *field);
    int status = field ? sv_stage_field(stage, t, domain, centre, field, error) : sv_fail_memory(error);
    sv_array *members = status ? NULL : sv_stage_reserve(stage, t, "members", error);
    if (members) {
        transpose(domain, field, spread, perturbations, members);
        for (size_t cell = 0; cell < cells; cell++)
            field[cell] = spread * deviation(count, perturbations + cell * count);
    }
    status = members ? sv_stage_put_field(stage, t, domain, "sd", field, error) : -1;
    free(field);
    return status;
}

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
