#include <math.h>
#include <string.h>

#include "common/theta_options.h"
#include "posterior/prior_draws.h"

typedef struct {
    theta_options prior;
    int size[2], steps;
    double spacing[3];
    const char *from;
    uint64_t seed;
} settings;

static int make_grid(sv_header *out, const settings *s, sv_error *error)
{
    const double unit[] = {1, 1, 1}, *spacing = isnan(s->spacing[0]) ? unit : s->spacing;
    bool is_experiment =
        s->prior.choice.preset >= 0 && !strcmp(sv_preset_names[s->prior.choice.preset], "gp");
    if (!(spacing[0] > 0 && spacing[1] > 0 && spacing[2] > 0))
        return sv_fail_usage(error, "--spacing takes three positive numbers");
    sv_axis x = {s->size[0] ? s->size[0] : 100, 0, spacing[0], NULL};
    sv_axis y = {s->size[1] ? s->size[1] : 100, 0, spacing[1], NULL};
    sv_axis time = {s->steps ? s->steps : is_experiment ? 500 : 50, 0, spacing[2], NULL};
    return sv_header_set_axes(out, &x, &y, &time, error);
}

static int take_grid(sv_stage *stage, const settings *s, sv_error *error)
{
    if (s->size[0] || !isnan(s->spacing[0]))
        return sv_fail_usage(error, "--from gives the grid; leave out --size and --spacing");
    if (sv_stage_open(stage, strcmp(s->from, "-") ? s->from : NULL, error))
        return -1;
    if (s->steps && !sv_theta_is_static(&stage->in))
        return sv_fail(error, "%s has a theta for each of its steps; leave out --steps", s->from);
    return s->steps ? sv_stage_keep_statics(stage, s->steps, error) : 0;
}

static int run(tool *self, void *context, sv_error *error)
{
    const settings *s = context;
    sv_choice choice = theta_options_choice(&s->prior);
    sv_prior prior = {0};
    bool failed = (s->from ? take_grid(&self->stage, s, error) : make_grid(&self->stage.out, s, error)) ||
                  sv_choice_apply(&choice, &self->stage, &prior, error) ||
                  sv_prior_simulate(&self->stage, &prior, s->seed, error);
    sv_prior_free(&prior);
    return failed ? -1 : 0;
}

int main(int argc, char **argv)
{
    settings s = {.spacing = {NAN, NAN, NAN}};
    theta_options_init(&s.prior);
    const sv_option options[] = {
        SV_SIZE("--size", s.size, 1, SV_MOST_CELLS, "of the grid [100x100]"),
        SV_INTEGER("--steps", &s.steps, "N", 1, SV_MOST_STEPS, "of the series [50; 500 for --preset gp]"),
        SV_REALS("--spacing", s.spacing, "DX,DY,DT", "of cells and steps [1,1,1]"),
        SV_TEXT("--from", &s.from, "FILE",
                "take the grid, dates, land and theta of a stream; - is standard input"),
        SV_SEED(&s.seed, "of the draw"),
        SV_TABLE(s.prior.table, "The prior"),
        {0},
    };
    tool self = {
        .name = "spde-sim",
        .usage = "> OUT",
        .summary = "Draws a field from the SPDE  dx/dt + (kappa^2 + m.grad - div H grad)^(alpha/2) x = tau "
                   "z,  with\n"
                   "H = gamma I + beta v v^T, and writes it as truth, along with theta.",
        .example = "spde-sim --size 100x100 --steps 60 --alpha 4 --kappa 0.33 --seed 1 > field.svt",
        .options = options,
        .writes = true,
        .computes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
