#include "common/mapping.h"

#include <string.h>

void mapping_init(mapping *m, sv_task_kind task)
{
    *m = (mapping){.shard_tiles = {1, 1}};
    methods_init(&m->methods, task);
    const sv_option table[SV_COUNT(m->table)] = {
        SV_TEXT("--model", &m->path, "FILE", "a model from train"),
        METHOD_OPTION(m->methods,
                      task == SV_INFER ? "without a model [exact]" : "without a model [as infer did]"),
        SV_INTEGER("--lead", &m->methods.job.lead, "L", 0, SV_MOST_STEPS,
                   "map each step from the observations up to L steps before it"),
        SV_REAL("--spread", &m->methods.job.spread, "F", 0, 1e6,
                "one factor on the method's own spread [scaled by withheld observations]"),
        GUARD_OPTION(m->methods),
        {"--shard", SV_OPTION_TEXT, &m->shard, "K/N", "write only the Kth of N parts, for svt-cat to join",
         .unrecorded = true},
        {"--shard-tiles", SV_OPTION_SIZE, m->shard_tiles, "NXxNY",
         "cut the grid too, into so many tiles in each period", 1, 256, .unrecorded = true},
    };
    memcpy(m->table, table, sizeof table);
}

static int run(tool *self, void *context, sv_error *error)
{
    mapping *m = context;
    methods *chosen = &m->methods;
    if (!m->shard && m->shard_tiles[0] * m->shard_tiles[1] > 1)
        return sv_fail_usage(error, "--shard-tiles goes with --shard");
    /* A wrong model is refused at once. Without one, the stream may say which method made it. */
    return -((m->shard && sv_shard_parse(m->shard, m->shard_tiles, &self->stage.shard, error)) ||
             (m->path && methods_choose(chosen, self, m->path, error)) ||
             sv_stage_open(&self->stage, NULL, error) ||
             (!m->path && methods_choose(chosen, self, NULL, error)) ||
             sv_job_run(&chosen->job, chosen->task, &chosen->trained, error));
}

int mapping_main(tool *self, mapping *m, int argc, char **argv)
{
    self->usage = "< IN > OUT";
    self->writes = self->computes = true;
    self->run = run;
    int status = tool_main(self, m, argc, argv);
    methods_free(&m->methods);
    return status;
}
