#include <math.h>

#include "common/theta_options.h"
#include "common/trained.h"
#include "spde/ensemble.h"

enum { NEURAL, EXACT, NONE };
static const char *const CONDITIONINGS[] = {"neural", "exact", "none", NULL};

typedef struct {
    sv_members members;
    int conditioning;
    double spread;
    exact_options exact;
    trained model;
} settings;

static int draw_prior(tool *self, const settings *s, sv_error *error)
{
    sv_prior prior = {.learned = s->model.path};
    bool failed = sv_prior_open(&prior, &self->stage, error) ||
                  sv_prior_ensemble(&self->stage, &prior, s->members, s->spread, self->team, error);
    sv_prior_free(&prior);
    return failed ? -1 : 0;
}

static int draw_exactly(tool *self, const settings *s, sv_error *error)
{
    sv_exact exact = s->exact.settings;
    sv_exact_report report;
    exact.spread = s->spread;
    exact.learned = s->model.path;
    if (sv_exact_condsim(&self->stage, &exact, s->members, self->team, &report, error))
        return -1;
    exact_warn(self, &report);
    return 0;
}

static int settle(settings *s, sv_error *error)
{
    const sv_model *model = &s->model.networks;
    bool neural = trained_is_neural(&s->model);
    if (s->model.method == SV_METHOD_GAUSS)
        return sv_fail(error, "%s is a model of --method gauss, which draws no members; infer gives its sd",
                       s->model.path);
    if (s->conditioning < 0)
        s->conditioning = neural ? NEURAL : EXACT;
    if (s->conditioning == NEURAL && !neural)
        return sv_fail_usage(error, "--conditioning neural needs a neural --model");
    if (s->conditioning != EXACT && exact_options_given(&s->exact))
        return sv_fail_usage(error, "%s goes with --conditioning exact", exact_options_given(&s->exact));
    if (neural && !sv_has_step2(&model->design))
        return sv_fail(error,
                       "%s has no step 2, and so no prior to draw from; train a model with --method two-step",
                       s->model.path);
    if (isnan(s->spread))
        s->spread = s->conditioning == NONE     ? 1
                    : !neural                   ? s->model.fit_spread
                    : s->conditioning == NEURAL ? model->spread_neural
                                                : model->spread_exact;
    return 0;
}

static int run(tool *self, void *context, sv_error *error)
{
    settings *s = context;
    sv_stage *stage = &self->stage;
    int status = trained_read(&s->model, error) || settle(s, error) || trained_open(self, &s->model, error) ||
                 sv_header_set_real(&stage->out, "spread_factor", s->spread, error);
    if (!status)
        status = s->conditioning == NONE    ? draw_prior(self, s, error)
                 : s->conditioning == EXACT ? draw_exactly(self, s, error)
                                            : sv_neural_members(stage, &s->model.networks, s->model.tiling,
                                                                s->members, s->spread, self->team, error);
    trained_free(&s->model);
    return status ? -1 : 0;
}

int main(int argc, char **argv)
{
    settings s = {.members = {.count = 50}, .conditioning = -1, .spread = NAN};
    exact_options_init(&s.exact);
    trained_init(&s.model);
    const sv_option options[] = {
        SV_INTEGER("--members", &s.members.count, "N", 1, 1e6, "the size of the ensemble"),
        SV_SEED(&s.members.seed, "of the draws"),
        SV_CHOICE("--conditioning", &s.conditioning, CONDITIONINGS,
                  "[neural with a neural model, else exact]"),
        SV_REAL("--spread", &s.spread, "F", 0, 1e6, "a factor on the spread [the model's, else 1]"),
        SV_TABLE(s.model.table, NULL),
        SV_TABLE(s.exact.table, "Exact conditioning, by default in the window that infer took"),
        {0},
    };
    tool self = {
        .name = "condsim",
        .usage = "< IN > OUT",
        .summary =
            "Adds members, draws from the posterior around estimate, and their standard deviation sd.\n"
            "Without conditioning they are draws from the prior, around background if there is one.",
        .example = "infer --model ssh.model < osse.svt | condsim --model ssh.model --members 50 | score",
        .options = options,
        .writes = true,
        .computes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
