#include "common/tool.h"
#include "qg/ocean.h"

static int run(tool *self, void *ocean, sv_error *error)
{
    return sv_ocean_simulate(&self->stage, ocean, self->team, error);
}

int main(int argc, char **argv)
{
    sv_ocean ocean = sv_ocean_defaults();
    const sv_option physics[] = {
        SV_REAL("--cell-km", &ocean.cell, "KM", 0.5, 200, "the side of a cell in the model"),
        SV_REAL("--radius-km", &ocean.radius, "KM", 1, 500, "the radius of deformation"),
        SV_REAL("--depth-ratio", &ocean.depth_ratio, "R", 0.01, 100,
                "the top layer's depth over the other's"),
        SV_REAL("--shear", &ocean.shear, "U", -10, 10, "the top layer's mean flow to the east, in m/s"),
        SV_REAL("--beta", &ocean.beta, "B", 0, 1e-9, "the gradient of the Coriolis parameter, in 1/(m s)"),
        SV_REAL("--drag-days", &ocean.drag_days, "D", 0.1, 1e30, "the time scale of the bottom drag"),
        SV_INTEGER("--substeps", &ocean.substeps, "N", 1, 86400, "steps of the model in a day"),
        {0},
    };
    const sv_option options[] = {
        SV_SIZE("--size", ocean.size, 1, 16384, "cells to write"),
        SV_INTEGER("--steps", &ocean.steps, "N", 1, SV_MOST_STEPS, "days to write"),
        SV_INTEGER("--spin-up", &ocean.spin_up, "N", 0, SV_MOST_STEPS, "days to run before those"),
        SV_SEED(&ocean.seed, "of the first eddies"),
        SV_TEXT("--box", &ocean.box, "W,E,S,N", "the box that the cells are made to fill"),
        SV_TEXT("--date", &ocean.date, "DATE", "the date of step 0"),
        SV_TABLE(physics, "The model"),
        {0},
    };
    tool self = {
        .name = "qg-sim",
        .usage = "> OUT",
        .summary =
            "Simulates an eddying ocean by two-layer quasi-geostrophy, and writes its daily sea level\n"
            "as truth, in metres.",
        .example = "qg-sim --size 64x64 --steps 200 --seed 1 | obs-mask --sat nadir4,swot -z > osse.svt",
        .options = options,
        .writes = true,
        .computes = true,
        .run = run,
    };
    return tool_main(&self, &ocean, argc, argv);
}
