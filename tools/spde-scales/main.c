#include "common/tool.h"
#include "spde/scales.h"

static int run(tool *self, void *context, sv_error *error)
{
    (void)context;
    return -(sv_stage_open(&self->stage, NULL, error) || sv_scales_write(&self->stage, error));
}

int main(int argc, char **argv)
{
    const sv_option options[] = {{0}};
    tool self = {
        .name = "spde-scales",
        .usage = "< IN > OUT",
        .summary =
            "Tells what the stream's theta means. It adds the ellipse within which the field is alike\n"
            "(range_long, range_short, range_angle), its lifetime, and its drift (drift_x, drift_y).\n"
            "On a dated globe they are in km and days. plot draws the ellipses over estimate.",
        .example = "spde-scales < map.svt | plot --var estimate,lifetime --arrows drift_x,drift_y theta.png",
        .options = options,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, NULL, argc, argv);
}
