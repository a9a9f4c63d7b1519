#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/atomic_file.h"
#include "common/tool.h"
#include "train/fit.h"
#include "train/gauss.h"
#include "train/journal.h"
#include "train/periods.h"
#include "train/ranks.h"

enum { USUAL_EPOCHS = 60, PAPER_EPOCHS = 1100 };

typedef struct {
    sv_training training;
    const char *train, *valid, *log, *output;
    bool quiet;
    int usual_epochs;
    fit_options fit;
} settings;

static int train_networks(tool *self, const sv_training *training, journal *log, const char *output,
                          sv_error *error)
{
    sv_model model = {0};
    bool speaks = training->peers.rank == 0;
    bool failed = sv_train(&self->stage, training, self->team, &model, error) ||
                  (speaks && sv_model_write(&model, output, self->stage.compress, error));
    if (!failed && speaks)
        journal_summary(log, &model);
    sv_model_free(&model);
    return failed ? -1 : 0;
}

static int learn(tool *self, const settings *s, journal *log, sv_error *error)
{
    int method = s->training.design.method;
    if (method == SV_METHOD_FIT)
        return train_fit(self, &s->training, &s->fit, log, s->output, error);
    return (method == SV_METHOD_GAUSS ? train_gauss : train_networks)(self, &s->training, log, s->output,
                                                                      error);
}

/* A model with nowhere to go should not be found out after hours of training. */
static int check_output(const char *path, sv_error *error)
{
    if (!path || strcmp(path, "-") == 0)
        return isatty(STDOUT_FILENO) ? sv_fail_usage(error, "standard output is a terminal; use > MODEL") : 0;
    sv_atomic_file file = {0};
    int status = sv_atomic_begin(&file, path, error);
    sv_atomic_discard(&file);
    return status;
}

static int run(tool *self, void *context, sv_error *error)
{
    settings *s = context;
    sv_training *training = &s->training;
    if (training->fine_tune && !training->from)
        return sv_fail_usage(error, "--fine-tune needs --from MODEL");
    if (training->design.method != SV_METHOD_FIT && fit_options_unused(&s->fit, error))
        return -1;
    if (!training->epochs && isnan(training->minutes))
        training->epochs = s->usual_epochs;
    if (ranks_join(&training->peers, error))
        return -1;
    if (training->peers.count > 1 && training->design.method > SV_METHOD_SPDE)
        return sv_fail_usage(error, "only the neural methods train on several ranks; start one process");
    if (training->peers.rank > 0)
        s->log = NULL;

    int terminal = -1;
    journal log = {.tool = self, .quiet = s->quiet};
    training->report = journal_epoch;
    training->context = &log;
    bool failed =
        (!s->output && ranks_divert_output(&training->peers, &terminal, error)) ||
        (training->peers.rank == 0 && check_output(s->output, error)) ||
        (!self->operand_count && ranks_share_input(&training->peers, error)) ||
        sv_stage_open(&self->stage, self->operand_count ? self->operands[0] : NULL, error) ||
        choose_periods(&self->stage.in, s->train, s->valid, &training->train, &training->valid, error) ||
        journal_open(&log, s->log, training->checkpoint, error) || learn(self, s, &log, error) ||
        ranks_deliver_output(terminal, error);
    int status = journal_close(&log, failed ? NULL : error);

    return failed ? -1 : status;
}

/* A preset gives the defaults, so it must be known before the other options are read. */
static bool wants_paper(int argc, char **argv)
{
    bool paper = false;
    for (int i = 1; i < argc; i++)
        if (strncmp(argv[i], "--preset", strlen("--preset")) == 0)
            paper = strstr(strchr(argv[i], '=') || i + 1 == argc ? argv[i] : argv[i + 1], "paper");
    return paper;
}

int main(int argc, char **argv)
{
    static const char *const augments[] = {"none", "geostrophic", "all", NULL};
    static const char *const mean_maps[] = {"auto", "yes", "no", NULL};
    static const char *const presets[] = {"cpu", "paper", NULL}, *const optimisers[] = {"adam", "muon", NULL};
    int preset = wants_paper(argc, argv);
    settings s = {.training = sv_training_defaults(preset),
                  .usual_epochs = preset ? PAPER_EPOCHS : USUAL_EPOCHS};
    sv_training *t = &s.training;
    fit_options_init(&s.fit);
    sv_option design[SV_DESIGN_OPTIONS];
    sv_design_options(&t->design, design);
    const sv_option learning[] = {
        SV_INTEGER("--batch", &t->batch, "N", 1, 1024, "patches in an update; step 2 takes half"),
        SV_INTEGER("--crop", &t->crop, "N", 4, 4096, "cells along the side of a patch"),
        SV_INTEGER("--samples", &t->samples, "N", 1, 1e9,
                   "patches in an epoch; step 2 takes an eighth [by the data]"),
        SV_CHOICE("--optimiser", &t->optimiser, optimisers,
                  "muon is Adam with orthogonal moves for the kernels"),
        SV_REAL("--rate", &t->rate, "R", 1e-9, 1e9,
                "the peak learning rate; a fine-tuned step takes a fifth"),
        SV_REAL("--decay", &t->decay, "D", 0, 100, "weight decay"),
        SV_CHOICE("--augment", &t->augment, augments, "mirror the patches"),
        SV_REAL("--truncate", &t->truncated, "SHARE", 0, 1,
                "of windows with no later observations, for infer --lead"),
        SV_CHOICE("--mean-map", &t->mean_map, mean_maps, "work about the training period's mean map"),
        {0},
    };
    const sv_option options[] = {
        SV_CHOICE("--method", &t->design.method, sv_method_names,
                  "both steps, step 1 alone, step 2 alone, kriging, or a static SPDE"),
        SV_CHOICE("--preset", &preset, presets, "the defaults: what learns best on a CPU, or as published"),
        SV_TEXT("--train", &s.train, "RANGE", "the steps to learn from [those before --valid]"),
        SV_TEXT("--valid", &s.valid, "RANGE",
                "the steps that choose the model and scale its spread [the last sixth]"),
        SV_INTEGER("--epochs", &t->epochs, "N", 1, 1e6, "of each step [60, unless --minutes is given]"),
        SV_REAL("--minutes", &t->minutes, "M", 1e-3, 1e7, "a budget for the whole training"),
        SV_SEED(&t->seed, "of the weights and the patches"),
        SV_TEXT("--from", &t->from, "MODEL", "take step 1 from this model"),
        SV_FLAG("--fine-tune", &t->fine_tune, "take all of that model, and train it further"),
        {"--checkpoint", SV_OPTION_TEXT, &t->checkpoint, "FILE",
         "save here after each epoch, and resume from here", .unrecorded = true},
        {"--log", SV_OPTION_TEXT, &s.log, "FILE", "write a line of CSV for each epoch", .unrecorded = true},
        {"--output", SV_OPTION_TEXT, &s.output, "FILE", "write the model here instead", .unrecorded = true},
        {"--quiet", SV_OPTION_FLAG, &s.quiet, NULL, "print no line for each epoch", .unrecorded = true},
        SV_TABLE(learning, "Learning"),
        SV_TABLE(design, "The networks"),
        SV_TABLE(s.fit.table, "--method fit, which also takes --alpha and --mean-map"),
        {0},
    };
    tool self = {
        .name = "train",
        .usage = "[IN] > MODEL",
        .summary =
            "Learns to map obs. It learns from truth, or without one from observations that it withholds.\n"
            "With no IN it reads standard input. Under mpirun or srun the ranks share out each batch.",
        .example = "train --train 0..54 --valid 55..64 --minutes 10 < osse.svt > ssh.model",
        .options = options,
        .most_operands = 1,
        .writes = true,
        .computes = true,
        .run = run,
    };
    return ranks_leave(&t->peers, tool_main(&self, &s, argc, argv));
}
