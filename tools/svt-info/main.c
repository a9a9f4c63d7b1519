#include "common/tool.h"
#include "svt-info/summary.h"

static void add_frame(const sv_header *header, const sv_frame *frame, bool per_step, summary *summaries)
{
    for (int i = 0; i < header->variable_count; i++)
        if (header->variables[i].per_step == per_step)
            summary_add(&summaries[i], sv_frame_find(frame, header->variables[i].name));
}

static int run(tool *self, void *json, sv_error *error)
{
    sv_stage *stage = &self->stage;
    if (sv_stage_open(stage, self->operand_count ? self->operands[0] : NULL, error))
        return -1;
    summary *summaries = SV_NEW(&stage->in.pool, summary, stage->in.variable_count);
    if (!summaries)
        return sv_fail_memory(error);
    add_frame(&stage->in, &stage->statics, false, summaries);
    for (long t = 0; t < stage->in.time.count; t++) {
        const sv_frame *frame = sv_stage_frame(stage, t, error);
        if (!frame)
            return -1;
        add_frame(&stage->in, frame, true, summaries);
        if (sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    if (sv_stage_finish(stage, error))
        return -1;
    (*(bool *)json ? summary_print_json : summary_print)(&stage->in, summaries);
    return 0;
}

int main(int argc, char **argv)
{
    bool json = false;
    const sv_option options[] = {
        SV_FLAG("--json", &json, "print JSON instead of a table"),
        {0},
    };
    tool self = {
        .name = "svt-info",
        .usage = "[FILE]",
        .summary = "Checks a stream or a model, from FILE or standard input, to its last byte, and describes "
                   "it: axes,\n"
                   "variables with their count, range and mean, attributes and history.",
        .example = "spde-sim --size 40x40 --steps 10 | svt-info",
        .options = options,
        .most_operands = 1,
        .run = run,
    };
    return tool_main(&self, &json, argc, argv);
}
