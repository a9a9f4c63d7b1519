#include "common/theta_options.h"
#include "spde/ensemble.h"

enum { EXACT, NONE };
static const char *const CONDITIONINGS[] = {"exact", "none", NULL};

typedef struct {
    sv_members members;
    int conditioning;
    exact_options exact;
} settings;

static int draw_prior(tool *self, const settings *s, sv_error *error)
{
    sv_prior prior = {0};
    bool failed = sv_prior_open(&prior, &self->stage, error) ||
                  sv_prior_ensemble(&self->stage, &prior, s->members, 1, self->team, error);
    sv_prior_free(&prior);
    return failed ? -1 : 0;
}

static int run(tool *self, void *context, sv_error *error)
{
    const settings *s = context;
    sv_exact_report report;
    if (s->conditioning != EXACT && exact_options_given(&s->exact))
        return sv_fail_usage(error, "%s goes with --conditioning exact", exact_options_given(&s->exact));
    if (sv_stage_open(&self->stage, NULL, error))
        return -1;
    if (s->conditioning == NONE)
        return draw_prior(self, s, error);
    if (sv_exact_condsim(&self->stage, &s->exact.settings, s->members, self->team, &report, error))
        return -1;
    exact_warn(self, &report);
    return 0;
}

int main(int argc, char **argv)
{
    settings s = {.members = {.count = 50}, .conditioning = EXACT};
    exact_options_init(&s.exact);
    const sv_option options[] = {
        SV_INTEGER("--members", &s.members.count, "N", 1, 1e6, "the size of the ensemble"),
        SV_SEED(&s.members.seed, "of the draws"),
        SV_CHOICE("--conditioning", &s.conditioning, CONDITIONINGS, "on the observations"),
        SV_TABLE(s.exact.table, "Exact conditioning, by default in the window that infer took"),
        {0},
    };
    tool self = {
        .name = "condsim",
        .usage = "< IN > OUT",
        .summary =
            "Adds members, draws from the posterior around estimate, and their standard deviation sd.\n"
            "Without conditioning they are draws from the prior, around background if there is one.",
        .example = "infer < obs.svt | condsim --members 50 --seed 1 | score",
        .options = options,
        .writes = true,
        .computes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
