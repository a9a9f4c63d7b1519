#include <math.h>

#include "assim/outputs.h"
#include "common/theta_options.h"

enum { STREAM, MATRIX_MARKET };
static const char *const FORMATS[] = {"svt", "mtx", NULL};

typedef struct {
    theta_options prior;
    int format;
} settings;

static int run(tool *self, void *context, sv_error *error)
{
    const settings *s = context;
    sv_stage *stage = &self->stage;
    sv_choice choice = theta_options_choice(&s->prior);
    if (s->format == MATRIX_MARKET && stage->compress)
        return sv_fail_usage(error, "-z compresses a stream; pipe --format mtx through zstd instead");
    if (sv_stage_open(stage, NULL, error))
        return -1;
    if (choice.preset < 0 && isnan(choice.theta[SV_THETA_KAPPA]) &&
        !sv_header_find(&stage->in, "theta_kappa"))
        return sv_fail(error, "the stream has no variable theta_kappa; give --kappa or --preset");
    sv_prior prior = {0};
    /* Members under this prior are exact, whatever an earlier map said of its error. */
    bool failed = sv_header_set(&stage->out, SV_SCALED_ATTRIBUTE, NULL, error) ||
                  sv_choice_apply(&choice, stage, &prior, error) ||
                  (s->format == STREAM ? sv_precision_write(stage, &prior, error)
                                       : sv_precision_export(stage, &prior, stdout, error));
    sv_prior_free(&prior);
    return failed ? -1 : 0;
}

int main(int argc, char **argv)
{
    settings s = {.format = STREAM};
    theta_options_init(&s.prior);
    const sv_option options[] = {
        SV_CHOICE("--format", &s.format, FORMATS,
                  "the stream, or the assembled matrix as Matrix Market text"),
        SV_REAL("--nugget", &s.prior.choice.nugget, "SD", 0, 1e30,
                "an error to add to obs_sd, in quadrature"),
        SV_TABLE(s.prior.table, "In place of the stream's prior"),
        {0},
    };
    tool self = {
        .name = "spde-precision",
        .usage = "< IN > OUT",
        .summary = "Builds the precision of the prior from the stream's theta, and adds it as the stencils\n"
                   "precision_d and precision_e, with which infer and condsim then solve.",
        .example = "spde-precision --kappa 0.2 --tau 0.05 < obs.svt | infer > map.svt",
        .options = options,
        .writes = true,
        .computes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
