/* The exact posterior as a job's map or draw. */
#include "assim/outputs.h"
#include "posterior/exact.h"
#include "posterior/prior_draws.h"

const char *const sv_conditioning_names[] = {"neural", "exact", "none", NULL};

static void warn(const sv_job *job, const sv_exact_report *report)
{
    if (report->observations == 0)
        sv_job_note(job, NULL, "warning: obs has no value at sea, so the result is the prior");
    if (report->truncation > 0.01)
        sv_job_note(
            job, NULL,
            "warning: the prior remembers for longer than a block, and up to %.0f %% of the influence "
            "of distant observations was left out; raise --block",
            100 * report->truncation);
}

int sv_exact_map(sv_job *job, sv_exact settings, sv_error *error)
{
    sv_exact_report report;
    settings.lead = job->lead;
    if (sv_exact_infer(&job->series, &settings, job->team, &report, error))
        return -1;
    warn(job, &report);
    return 0;
}

int sv_exact_check_draw(const sv_job *job, const sv_exact *settings, sv_error *error)
{
    static const char *const options[] = {"--window", "--lead", "--block", "--tolerance"};
    for (int i = 0; i < SV_COUNT(options) && settings->conditioning != SV_CONDITION_EXACT; i++)
        if (sv_job_given(job, options[i]))
            return sv_fail_usage(error, "%s goes with --conditioning exact", options[i]);
    return 0;
}

int sv_exact_draw(sv_job *job, sv_exact settings, sv_error *error)
{
    if (settings.conditioning == SV_CONDITION_NEURAL)
        return sv_fail_usage(error, "--conditioning neural needs a neural --model");
    settings.conditioning = settings.conditioning < 0 ? SV_CONDITION_EXACT : settings.conditioning;
    settings.lead = job->lead;
    settings.learned = job->model;
    settings.spread = job->spread;
    if (sv_exact_check_draw(job, &settings, error))
        return -1;
    if (settings.conditioning == SV_CONDITION_NONE) {
        sv_prior prior = {.learned = settings.learned};
        const double spread = isnan(job->spread) ? 1 : job->spread;
        job->as_given = true;
        bool failed = sv_outputs_fix_spread(&job->series.stage->out, spread, error) ||
                      sv_prior_open(&prior, job->series.stage, error) ||
                      sv_prior_ensemble(job->series.stage, &prior, job->members, spread, job->team, error);
        sv_prior_free(&prior);
        return -failed;
    }
    sv_exact_report report;
    if (sv_exact_condsim(&job->series, &settings, job->members, job->team, &report, error))
        return -1;
    warn(job, &report);
    return 0;
}
