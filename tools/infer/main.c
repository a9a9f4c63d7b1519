#include "common/theta_options.h"
#include "common/trained.h"
#include "infer/gauss.h"

enum { EXACT, GAUSS };
static const char *const METHODS[] = {"exact", "gauss", NULL};

typedef struct {
    exact_options exact;
    trained model;
    int method;
    const char *trace;
    gauss_options gauss;
} settings;

static int map_exactly(tool *self, const settings *s, sv_error *error)
{
    sv_exact exact = s->exact.settings;
    sv_exact_report report;
    exact.spread = s->model.fit_spread;
    if (trained_open(self, &s->model, error) ||
        sv_exact_infer(&self->stage, &exact, self->team, &report, error))
        return -1;
    exact_warn(self, &report);
    return 0;
}

static int map_neurally(tool *self, settings *s, sv_error *error)
{
    int lead = s->exact.settings.lead;
    s->exact.settings.lead = -1;
    if (s->exact.settings.sd)
        return sv_fail_usage(error,
                             "--sd does not go with a neural model; its sd comes from condsim --model");
    if (exact_options_given(&s->exact))
        return sv_fail_usage(error, "%s does not go with a neural model", exact_options_given(&s->exact));
    if (sv_stage_open(&self->stage, NULL, error))
        return -1;
    trained_warn(self, &s->model);
    if ((self->stage.path = s->trace))
        return sv_neural_trace(&self->stage, &s->model.networks, self->team, error);
    return sv_neural_map(&self->stage, &s->model.networks, s->model.tiling, lead, self->team, error);
}

static int map_by_kriging(tool *self, const settings *s, sv_error *error)
{
    if (exact_options_given(&s->exact))
        return sv_fail_usage(error, "%s does not go with the method gauss", exact_options_given(&s->exact));
    if (sv_stage_open(&self->stage, NULL, error))
        return -1;
    return s->model.path ? gauss_infer_model(self, &s->model.header, &s->model.statics, error)
                         : gauss_infer(self, &s->gauss, error);
}

static int run(tool *self, void *context, sv_error *error)
{
    settings *s = context;
    if (s->method >= 0 && s->model.path)
        return sv_fail_usage(error, "a model has its own method; leave out --method or --model");
    if (s->method != GAUSS && gauss_options_unused(&s->gauss, error))
        return -1;
    int status = trained_read(&s->model, error);
    if (!status && s->trace && !trained_is_neural(&s->model))
        status = sv_fail_usage(error, "--trace goes with a neural --model");
    if (!status)
        status = s->method == GAUSS || s->model.method == SV_METHOD_GAUSS ? map_by_kriging(self, s, error)
                 : trained_is_neural(&s->model)                           ? map_neurally(self, s, error)
                                                                          : map_exactly(self, s, error);
    trained_free(&s->model);
    return status;
}

int main(int argc, char **argv)
{
    settings s = {.method = -1};
    gauss_options_init(&s.gauss);
    exact_options_init(&s.exact);
    trained_init(&s.model);
    const sv_option options[] = {
        SV_TABLE(s.model.table, NULL),
        SV_TEXT("--trace", &s.trace, "FILE", "in place of a map, write the iterates in one window here"),
        SV_CHOICE("--method", &s.method, METHODS, "without a model: the SPDE, or local kriging [exact]"),
        SV_FLAG("--sd", &s.exact.settings.sd,
                "add the posterior standard deviation; best with a short --window"),
        SV_TABLE(s.exact.table, "Exact interpolation (--lead suits a neural model too)"),
        SV_TABLE(s.gauss.table, "--method gauss, which adds sd too [values from the first observations]"),
        {0},
    };
    tool self = {
        .name = "infer",
        .usage = "< IN > OUT",
        .summary = "Maps obs, and adds estimate. A neural model also adds background and its theta. Without "
                   "a model\n"
                   "the estimate is the exact posterior mean under the stream's precision, which is built "
                   "from theta\n"
                   "if it is absent; a background in the stream is then the prior mean.",
        .example = "infer --model ssh.model < osse.svt | score",
        .options = options,
        .writes = true,
        .computes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
