#include "assim/outputs.h"

#include <math.h>
#include <stdlib.h>

#include "assim/background.h"
#include "assim/spread/members.h"
#include "spde/variables.h"

int sv_outputs_declare(sv_stage *stage, sv_outputs outputs, sv_error *error)
{
    static const char *const attributes[] = {SV_METHOD_ATTRIBUTE, SV_WINDOW_ATTRIBUTE, SV_LEAD_ATTRIBUTE,
                                             SV_SCALED_ATTRIBUTE, "spread_factor"};
    sv_header *out = &stage->out;
    const sv_variable *obs = sv_header_find(&stage->in, "obs");
    const sv_type type = outputs.exact ? obs->type : SV_FLOAT32;
    sv_header_drop(out, "members");
    sv_header_drop(out, "sd");
    sv_header_drop(out, "sd_pattern");
    sv_header_drop(out, "withheld_*");
    sv_header_drop(out, "dropped");
    sv_header_drop(out, "first_guess");
    if (outputs.background == SV_BACKGROUND_DROPPED)
        sv_header_drop(out, sv_own_mean(out));
    for (int i = 0; i < SV_COUNT(attributes); i++)
        if (sv_header_set(out, attributes[i], NULL, error))
            return -1;
    const char *sd = outputs.posterior ? "posterior standard deviation" : "standard deviation";
    return -(
        (outputs.window && sv_header_set_real(out, SV_WINDOW_ATTRIBUTE, outputs.window, error)) ||
        (outputs.lead >= 0 && sv_header_set_real(out, SV_LEAD_ATTRIBUTE, outputs.lead, error)) ||
        (outputs.background == SV_BACKGROUND_ADDED &&
         sv_header_declare(out, sv_own_mean(out), type, "time,y,x", obs->units, SV_OWN_MEAN_TITLE, error)) ||
        sv_header_declare(out, "estimate", type, "time,y,x", obs->units,
                          outputs.posterior ? "posterior mean" : "estimate", error) ||
        (outputs.sd && sv_header_declare(out, "sd", type, "time,y,x", obs->units, sd, error)));
}

int sv_dropped_declare(sv_header *out, sv_error *error)
{
    const sv_variable *obs = sv_header_find(out, "obs");
    return sv_header_declare(out, "dropped", obs->type, "time,y,x", obs->units,
                             "observations that were dropped as wild", error);
}

int sv_dropped_put(sv_series *series, long t, sv_error *error)
{
    const sv_box box = sv_stage_box(series->stage);
    const size_t cells = sv_box_cells(box);
    double *obs = calloc(2 * cells, sizeof *obs);
    if (!obs)
        return sv_fail_memory(error);
    double *marks = obs + cells;
    bool failed = sv_series_hold(series, t, error) || sv_series_get(series, t, "obs", box, obs, error);
    sv_guard_apply(&series->guards[SV_OBS], t, box, marks);
    for (size_t cell = 0; cell < cells; cell++)
        obs[cell] = isnan(marks[cell]) ? obs[cell] : NAN;
    failed = failed || sv_stage_put(series->stage, t, "dropped", obs, error);
    free(obs);
    return -failed;
}

int sv_outputs_steps(const sv_header *header, const char *attribute, int *value, sv_error *error)
{
    double steps = *value;
    if (sv_header_get_real(header, attribute, &steps, error))
        return -1;
    if (steps != *value && !(steps >= 0 && steps <= SV_MOST_STEPS))
        return sv_fail(error, "attribute %s is %g, not a number of steps; run infer again", attribute, steps);
    *value = (int)steps;
    return 0;
}

int sv_outputs_fix_spread(sv_header *out, double factor, sv_error *error)
{
    return -(sv_header_set(out, SV_SCALED_ATTRIBUTE, NULL, error) ||
             sv_header_set_real(out, "spread_factor", factor, error));
}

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
                    double *perturbations, sv_error *error)
{
    size_t cells = sv_domain_cells(domain), count = (size_t)sv_header_length(&stage->out, "member");
    if (isnan(spread) && sv_members_match(stage, t, (int)count, perturbations, error))
        return -1;
    spread = isnan(spread) ? 1 : spread;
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
