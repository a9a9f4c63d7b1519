/* The method gauss: the operational baseline (docs/gauss.md). */
#include "assim/background.h"
#include "methods/gauss/map.h"
#include "methods/gauss/tune.h"

static const sv_gauss DEFAULTS = SV_GAUSS_UNKNOWN;
static const sv_option MAPPING[] = {
    SV_REALS("--scales", DEFAULTS.scales, "LX,LY,LT",
             "of the covariance, in the units of the axes [from the first observations]"),
    SV_REAL("--signal", &DEFAULTS.signal, "SD", 1e-30, 1e30, "of the field [likewise]"),
    SV_REAL("--noise", &DEFAULTS.noise, "SD", 0, 1e30,
            "of what the covariance leaves out, besides obs_sd [likewise]"),
    SV_REAL("--mean", &DEFAULTS.climate.mean, "M", -1e30, 1e30, "of the field [likewise]"),
    {0},
};

static int train(sv_job *job, sv_error *error)
{
    sv_gauss *prior = job->state;
    sv_header *header = &job->model->header;
    if (sv_gauss_tune(job, prior, error) || sv_numbers_store(header, sv_gauss_numbers, prior, error))
        return -1;
    return sv_climate_store(&prior->climate, job->model, error);
}

static int load(sv_job *job, sv_error *error)
{
    const sv_gauss *p = job->state;
    if (!isnan(p->scales[SV_EAST]) || !isnan(p->signal) || !isnan(p->noise) || !isnan(p->climate.mean))
        return sv_fail_usage(error,
                             "--scales, --signal, --noise and --mean go with --method gauss, and no --model");
    return sv_numbers_load(&job->model->header, sv_gauss_numbers, job->state, error);
}

static int map(sv_job *job, sv_error *error)
{
    sv_gauss p = *(const sv_gauss *)job->state;
    bool known = sv_gauss_is_known(&p);
    if (job->lead >= 0)
        return sv_fail_usage(error, "--lead does not go with the method gauss");
    for (int axis = 0; axis < SV_AXES; axis++)
        if (p.scales[axis] < 1e-30 || p.scales[axis] > 1e30)
            return sv_fail_usage(error, "--scales must be above 0, and below 1e30");
    if (job->model && sv_climate_load(&p.climate, job->model, &job->series.stage->in, &job->pool, error))
        return -1;
    p.ignores_land = job->model && sv_model_ignores_land(&job->model->header);
    job->as_given = known && !job->model;
    job->usual_scale =
        job->model && !p.climate.maps && !sv_has_background(&job->series.stage->in) ? p.signal : 0;
    if (sv_gauss_map(&job->series, &p, job->team, error))
        return -1;
    if (!known)
        sv_job_note(
            job, NULL,
            "mapped with --scales %.3g,%.3g,%.3g --signal %.3g --noise %.3g --mean %.4g; train --method "
            "gauss tunes these",
            p.scales[SV_EAST], p.scales[SV_NORTH], p.scales[SV_TIME], p.signal, p.noise, p.climate.mean);
    return 0;
}

const sv_method sv_gauss_method = {
    .name = "gauss",
    .summary = "local kriging, the usual baseline; it adds sd, and draws no members",
    .defaults = &DEFAULTS,
    .size = sizeof DEFAULTS,
    .options = {[SV_INFER] = MAPPING},
    .any_resolution = true,
    .train = train,
    .load = load,
    .map = map,
};
