#include "common/mapping.h"
#include "infer/gauss.h"

enum { EXACT, GAUSS };
static const char *const METHODS[] = {"exact", "gauss", NULL};

typedef struct {
    mapping mapping;
    int method;
    const char *trace;
    gauss_options gauss;
} settings;

static int check(const settings *s, sv_error *error)
{
    const mapping *m = &s->mapping;
    bool neural = sv_trained_is_neural(&m->model),
         gauss = s->method == GAUSS || m->model.method == SV_METHOD_GAUSS;
    const char *exact_option = mapping_exact_option(m, !neural);
    if (s->trace && (!neural || m->shard))
        return sv_fail_usage(error, "--trace goes with a neural --model, and no --shard");
    if (neural && m->manner.exact.sd)
        return sv_fail_usage(error,
                             "--sd does not go with a neural model; its sd comes from condsim --model");
    if (exact_option && (neural || gauss))
        return sv_fail_usage(error, "%s does not go with %s", exact_option,
                             neural ? "a neural model" : "the method gauss");
    return s->method == GAUSS ? 0 : gauss_options_unused(&s->gauss, error);
}

static int map(tool *self, settings *s, sv_error *error)
{
    mapping *m = &s->mapping;
    sv_exact_report report = {.observations = 1};
    if ((self->stage.path = s->trace))
        return sv_neural_trace(&self->stage, &m->model.networks, self->team, error);
    if (s->method == GAUSS)
        return gauss_infer(self, &s->gauss, error);
    if (sv_trained_map(&self->stage, &m->model, &m->manner, self->team, &report, error))
        return -1;
    mapping_warn(self, &report);
    return 0;
}

static int run(tool *self, void *context, sv_error *error)
{
    settings *s = context;
    if (s->method >= 0 && s->mapping.path)
        return sv_fail_usage(error, "a model has its own method; leave out --method or --model");
    bool failed = mapping_read(&s->mapping, error) || check(s, error) ||
                  mapping_open(self, &s->mapping, error) || map(self, s, error);
    sv_trained_clear(&s->mapping.model);
    return -failed;
}

int main(int argc, char **argv)
{
    settings s = {.method = -1};
    gauss_options_init(&s.gauss);
    mapping_init(&s.mapping);
    const sv_option options[] = {
        SV_TABLE(s.mapping.model_table, NULL),
        SV_TEXT("--trace", &s.trace, "FILE", "in place of a map, write the iterates in one window here"),
        SV_CHOICE("--method", &s.method, METHODS, "without a model: the SPDE, or local kriging [exact]"),
        SV_FLAG("--sd", &s.mapping.manner.exact.sd,
                "add the posterior standard deviation; best with a short --window"),
        SV_TABLE(s.mapping.exact_table, "Exact interpolation (--lead suits a neural model too)"),
        SV_TABLE(s.gauss.table, "--method gauss, which adds sd too [values from the first observations]"),
        SV_TABLE(s.mapping.shard_table, "Sharing out the work"),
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
