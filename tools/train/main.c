#include <string.h>
#include <unistd.h>

#include "base/atomic_file.h"
#include "common/methods.h"
#include "train/log.h"
#include "train/periods.h"
#include "train/ranks.h"

typedef struct {
    methods methods;
    const char *train, *valid, *output;
    training_log log;
} settings;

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
    sv_job *job = &s->methods.job;
    sv_trained *trained = &s->methods.trained;
    if (methods_choose(&s->methods, self, NULL, error) || ranks_join(&job->peers, error))
        return -1;
    if (job->peers.count > 1 && !trained->method->distributed)
        return sv_fail_usage(error, "--method %s does not train on several ranks; start one process",
                             trained->method->name);
    bool speaks = job->peers.rank == 0;
    if (!speaks)
        tool_end_progress(self);
    int terminal = -1;
    s->log.tool = self;
    s->log.path = speaks ? s->log.path : NULL;
    job->note = log_note;
    job->context = &s->log;
    bool failed = (!s->output && ranks_divert_output(&job->peers, &terminal, error)) ||
                  (speaks && check_output(s->output, error)) ||
                  (!self->operand_count && ranks_share_input(&job->peers, error)) ||
                  sv_stage_open(&self->stage, self->operand_count ? self->operands[0] : NULL, error) ||
                  choose_periods(&self->stage.in, s->train, s->valid, &job->train, &job->valid, error) ||
                  log_open(&s->log, methods_text(&s->methods, "--checkpoint"), error) ||
                  sv_job_run(job, SV_TRAIN, trained, error) ||
                  (speaks && sv_model_write(&trained->model, s->output, self->stage.compress, error)) ||
                  ranks_deliver_output(terminal, error);
    int status = log_close(&s->log, failed ? NULL : error);
    return failed ? -1 : status;
}

int main(int argc, char **argv)
{
    settings s = {0};
    methods_init(&s.methods, SV_TRAIN);
    sv_job *job = &s.methods.job;
    const sv_option options[] = {
        METHOD_OPTION(s.methods, "each is described below [two-step]"),
        SV_TEXT("--train", &s.train, "RANGE", "the steps to learn from [those before --valid]"),
        SV_TEXT("--valid", &s.valid, "RANGE",
                "the steps that choose the model and scale its spread [the last sixth]"),
        SV_INTEGER("--epochs", &job->epochs, "N", 1, 1e6,
                   "of each step, or rounds of a search [until the gain is within its noise]"),
        SV_REAL("--minutes", &job->minutes, "M", 1e-3, 1e7, "a limit for the whole training [none]"),
        SV_SEED(&job->seed, "of the weights and the patches"),
        GUARD_OPTION(s.methods),
        {"--log", SV_OPTION_TEXT, &s.log.path, "FILE", "write a line of CSV for each epoch",
         .unrecorded = true, .output = true},
        {"--output", SV_OPTION_TEXT, &s.output, "FILE", "write the model here instead", .unrecorded = true,
         .output = true},
        {"--quiet", SV_OPTION_FLAG, &s.log.quiet, NULL, "print no line for each epoch", .unrecorded = true},
        SV_TABLE(s.methods.tables, NULL),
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
    int status = tool_main(&self, &s, argc, argv);
    methods_free(&s.methods);
    return ranks_leave(&job->peers, status);
}
