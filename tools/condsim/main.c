#include "common/mapping.h"

static const char *const CONDITIONINGS[] = {"neural", "exact", "none", NULL};

typedef struct {
    sv_members members;
    mapping mapping;
} settings;

static int check(const mapping *m, sv_error *error)
{
    const char *exact_option = mapping_exact_option(m, true);
    if (exact_option && sv_manner_conditioning(&m->manner, &m->model) != SV_CONDITION_EXACT)
        return sv_fail_usage(error, "%s goes with --conditioning exact", exact_option);
    return 0;
}

static int run(tool *self, void *context, sv_error *error)
{
    settings *s = context;
    mapping *m = &s->mapping;
    sv_exact_report report = {.observations = 1};
    bool failed =
        mapping_read(m, error) || check(m, error) || mapping_open(self, m, error) ||
        sv_trained_draw(&self->stage, &m->model, &m->manner, s->members, self->team, &report, error);
    if (!failed)
        mapping_warn(self, &report);
    sv_trained_clear(&m->model);
    return -failed;
}

int main(int argc, char **argv)
{
    settings s = {.members = {.count = 50}};
    mapping_init(&s.mapping);
    sv_manner *manner = &s.mapping.manner;
    const sv_option options[] = {
        SV_INTEGER("--members", &s.members.count, "N", 1, 1e6, "the size of the ensemble"),
        SV_SEED(&s.members.seed, "of the draws"),
        SV_CHOICE("--conditioning", &manner->conditioning, CONDITIONINGS,
                  "[neural with a neural model, else exact]"),
        SV_REAL("--spread", &manner->spread, "F", 0, 1e6, "a factor on the spread [the model's, else 1]"),
        SV_TABLE(s.mapping.model_table, NULL),
        SV_TABLE(s.mapping.exact_table, "Exact conditioning, by default in the window that infer took"),
        SV_TABLE(s.mapping.shard_table, "Sharing out the work"),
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
