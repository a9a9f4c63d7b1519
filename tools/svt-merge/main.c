#include <string.h>

#include "common/tool.h"
#include "svt-merge/merge.h"

enum { MOST_INPUTS = 64 };

static void note_replaced(tool *self, const merge_input *inputs, int last)
{
    char names[512] = "";
    for (int k = 0; k < inputs[last].header.variable_count; k++) {
        const char *name = inputs[last].header.variables[k].name;
        bool earlier = false;
        for (int i = 0; i < last; i++)
            earlier |= sv_header_find(&inputs[i].header, name) != NULL;
        if (earlier && strcmp(name, "mask") != 0)
            snprintf(names + strlen(names), sizeof names - strlen(names), " %s", name);
    }
    if (*names)
        tool_note(self, "warning: %s replaces the earlier%s", self->operands[last], names);
}

static int merge(tool *self, merge_input *inputs, sv_error *error)
{
    sv_stage *stage = &self->stage;
    const int count = self->operand_count;
    for (int i = 0; i < count; i++) {
        if (!(inputs[i].reader =
                  sv_reader_open(self->operands[i], &inputs[i].header, &inputs[i].statics, error)))
            return -1;
        note_replaced(self, inputs, i);
    }
    if (merge_headers(inputs, count, stage, error) || sv_stage_begin(stage, error))
        return -1;
    for (long t = 0; t < stage->out.time.count; t++) {
        sv_frame *frame = sv_stage_frame(stage, t, error);
        for (int i = 0; frame && i < count; i++)
            if (merge_step(&inputs[i], &stage->out.time, t, frame, error))
                return -1;
        if (!frame || sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    for (int i = 0; i < count; i++) {
        if (merge_finish(&inputs[i], error))
            return -1;
        if (inputs[i].dealt && inputs[i].placed == 0)
            return sv_fail(
                error,
                "%s: none of its %ld points falls in a step of the others; compare the dates with svt-info",
                self->operands[i], inputs[i].read);
        if (inputs[i].dealt && inputs[i].placed < inputs[i].read)
            tool_note(self, "%s: %ld of %ld points fall outside the steps of the others, and are left out",
                      self->operands[i], inputs[i].read - inputs[i].placed, inputs[i].read);
    }
    return sv_stage_finish(stage, error);
}

static int run(tool *self, void *settings, sv_error *error)
{
    merge_input *inputs = settings;
    int status = merge(self, inputs, error);
    for (int i = 0; i < self->operand_count; i++)
        merge_input_free(&inputs[i]);
    return status;
}

int main(int argc, char **argv)
{
    merge_input inputs[MOST_INPUTS] = {0};
    const sv_option options[] = {{0}};
    tool self = {
        .name = "svt-merge",
        .usage = "FILE FILE... > OUT",
        .summary = "Joins the variables of streams that share a grid and steps; - is standard input. A "
                   "stream of points\n"
                   "needs neither: each point goes to the nearest step. A later variable replaces an earlier "
                   "one of\n"
                   "the same name, and a cell is land if any mask says so.",
        .example = "svt-merge map.svt <(nc-import c2.nc --var sla --as points) | score",
        .options = options,
        .least_operands = 1,
        .most_operands = MOST_INPUTS,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, inputs, argc, argv);
}
