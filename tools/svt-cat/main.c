#include <stdlib.h>
#include <sys/resource.h>

#include "common/tool.h"
#include "svt-cat/join.h"

/* Every shard is open at once, so that a wrong set is refused before anything is written. */
static void allow_many_files(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

typedef struct {
    bool periods;
    join_updating updating;
} settings;

static int join(join_input *inputs, int count, const settings *s, sv_stage *stage, sv_error *error)
{
    const bool fades = s->updating.fade_in || s->updating.fade_out;
    if (s->periods + fades + (s->updating.steps_of != NULL) > 1)
        return sv_fail_usage(error, "give only one of --periods, --steps-of and the fades");
    if (s->periods)
        return join_periods(inputs, count, stage, error);
    if (fades || s->updating.steps_of)
        return join_update(inputs, count, &s->updating, stage, error);
    stage->history = NULL; /* the result is that of one run, to the byte */
    return -(join_open(inputs, count, &stage->out, error) || join_write(inputs, count, stage, error));
}

static int run(tool *self, void *data, sv_error *error)
{
    int count = self->operand_count;
    join_input *inputs = calloc((size_t)count, sizeof *inputs);
    if (!inputs)
        return sv_fail_memory(error);
    for (int i = 0; i < count; i++)
        inputs[i].path = self->operands[i];
    allow_many_files();
    const int status = join(inputs, count, data, &self->stage, error);
    for (int i = 0; i < count; i++)
        join_close(&inputs[i]);
    free(inputs);
    return status;
}

int main(int argc, char **argv)
{
    settings s = {0};
    const sv_option options[] = {
        SV_FLAG("--periods", &s.periods, "join any streams of one grid instead, given in order of time"),
        SV_TEXT("--steps-of", &s.updating.steps_of, "FILE",
                "or take each step of this stream from the last input that has it"),
        SV_TEXT("--fade-in", &s.updating.fade_in, "RANGE",
                "or write the last map, faded in from the one before over these steps"),
        SV_TEXT("--fade-out", &s.updating.fade_out, "RANGE", "and back over these"),
        {0},
    };
    tool self = {
        .name = "svt-cat",
        .usage = "SHARD... > OUT",
        .summary =
            "Joins the shards of one infer or condsim, given in any order, into the stream of a single run.\n"
            "It refuses gaps, overlaps, and shards whose options, input or model differ.",
        .example = "for k in 1 2; do infer --model ssh.model --shard $k/2 < obs.svt > part$k; done; svt-cat "
                   "part1 part2 > map.svt",
        .options = options,
        .least_operands = 1,
        .most_operands = SV_MOST_SHARDS,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
