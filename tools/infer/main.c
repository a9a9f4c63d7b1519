#include "common/theta_options.h"

static int run(tool *self, void *context, sv_error *error)
{
    const exact_options *exact = context;
    sv_exact_report report;
    if (sv_stage_open(&self->stage, NULL, error) ||
        sv_exact_infer(&self->stage, &exact->settings, self->team, &report, error))
        return -1;
    exact_warn(self, &report);
    return 0;
}

int main(int argc, char **argv)
{
    exact_options exact;
    exact_options_init(&exact);
    const sv_option options[] = {
        SV_FLAG("--sd", &exact.settings.sd,
                "add the posterior standard deviation; best with a short --window"),
        SV_TABLE(exact.table, "Exact interpolation"),
        {0},
    };
    tool self = {
        .name = "infer",
        .usage = "< IN > OUT",
        .summary =
            "Maps obs, and adds estimate: the exact posterior mean under the stream's precision, which is\n"
            "built from theta if it is absent. A background in the stream is the prior mean.",
        .example = "spde-sim --steps 60 | obs-mask --random 0.04 --noise 0.01 | infer | score",
        .options = options,
        .writes = true,
        .computes = true,
        .run = run,
    };
    return tool_main(&self, &exact, argc, argv);
}
