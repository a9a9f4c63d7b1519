#include "common/tool.h"
#include "svt-select/select.h"

static int run(tool *self, void *settings, sv_error *error)
{
    if (sv_stage_open(&self->stage, self->operand_count ? self->operands[0] : NULL, error))
        return -1;
    return sv_select(&self->stage, settings, error);
}

int main(int argc, char **argv)
{
    sv_selection selection = {0};
    const sv_option options[] = {
        SV_TEXT("--var", &selection.variables, "A,B",
                "keep these variables, and mask; 'theta_*' is a pattern"),
        SV_TEXT("--drop", &selection.dropped, "A,B", "drop these variables"),
        SV_TEXT("--rename", &selection.renamed, "OLD=NEW", "give a variable another name"),
        SV_TEXT("--time", &selection.time, "RANGE", "keep these steps, as dates or numbers from 0: A..B"),
        SV_TEXT("--steps-of", &selection.steps_of, "FILE", "or those of this stream"),
        SV_INTEGER("--margin", &selection.margin, "N", 0, SV_MOST_STEPS,
                   "and up to N more steps on each side"),
        SV_INTEGER("--ahead", &selection.ahead, "N", 0, SV_MOST_STEPS,
                   "then add N steps to forecast, with no values but a background"),
        SV_TEXT("--box", &selection.box, "W,E,S,N", "keep the cells and points in this region"),
        {0},
    };
    tool self = {
        .name = "svt-select",
        .usage = "[FILE] > OUT",
        .summary = "Passes on part of a stream, from FILE or standard input. With no option it checks and "
                   "copies all\n"
                   "of it, which also packs (-z) or unpacks it.",
        .example = "svt-select --var estimate,sd --time 2005-06-05.. --box 0,10,36,44 < map.svt > part.svt",
        .options = options,
        .most_operands = 1,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, &selection, argc, argv);
}
