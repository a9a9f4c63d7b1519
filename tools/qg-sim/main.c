#include <math.h>

#include "common/tool.h"
#include "qg/ocean.h"

typedef struct {
    sv_ocean ocean;
    int preset;
} settings;

/* What differs between the presets starts as "not given". */
static int run(tool *self, void *context, sv_error *error)
{
    const settings *s = context;
    sv_ocean ocean = s->ocean, preset = sv_ocean_defaults(s->preset);
    ocean.spin_up = ocean.spin_up < 0 ? preset.spin_up : ocean.spin_up;
    ocean.substeps = ocean.substeps < 0 ? preset.substeps : ocean.substeps;
    ocean.shear = isnan(ocean.shear) ? preset.shear : ocean.shear;
    ocean.beta = isnan(ocean.beta) ? preset.beta : ocean.beta;
    ocean.drag_days = isnan(ocean.drag_days) ? preset.drag_days : ocean.drag_days;
    ocean.jet_height = isnan(ocean.jet_height) ? preset.jet_height : ocean.jet_height;
    return sv_ocean_simulate(&self->stage, &ocean, self->team, error);
}

int main(int argc, char **argv)
{
    settings s = {sv_ocean_defaults(SV_OCEAN_EDDIES), SV_OCEAN_EDDIES};
    s.ocean.spin_up = s.ocean.substeps = -1;
    s.ocean.shear = s.ocean.beta = s.ocean.drag_days = s.ocean.jet_height = NAN;
    const sv_option physics[] = {
        SV_REAL("--cell-km", &s.ocean.cell, "KM", 0.5, 200, "the side of a cell in the model"),
        SV_REAL("--radius-km", &s.ocean.radius, "KM", 1, 500, "the radius of deformation"),
        SV_REAL("--depth-ratio", &s.ocean.depth_ratio, "R", 0.01, 100,
                "the top layer's depth over the other's"),
        SV_REAL("--shear", &s.ocean.shear, "U", -10, 10,
                "the top layer's mean flow to the east, in m/s [0.1; jet: 0]"),
        SV_REAL("--beta", &s.ocean.beta, "B", 0, 1e-9,
                "the gradient of the Coriolis parameter, in 1/(m s) [1.5e-11; jet: 2e-11]"),
        SV_REAL("--drag-days", &s.ocean.drag_days, "D", 0.1, 1e30,
                "the time scale of the bottom drag [12; jet: 30]"),
        SV_INTEGER("--substeps", &s.ocean.substeps, "N", 1, 86400,
                   "steps of the model in a day [36; jet: 72]"),
        SV_REAL("--jet-height", &s.ocean.jet_height, "M", 0, 10,
                "the fall of sea level across a jet, in m [0; jet: 0.9]"),
        SV_REAL("--jet-km", &s.ocean.jet_width, "KM", 5, 500, "the half-width of its mean flow"),
        SV_REAL("--jet-days", &s.ocean.jet_days, "D", 1, 1e30,
                "the time scale on which that flow is restored"),
        SV_REAL("--sst-days", &s.ocean.sst_days, "D", 1, 1e30,
                "the time scale on which the temperature is restored"),
        {0},
    };
    const sv_option options[] = {
        SV_CHOICE("--preset", &s.preset, sv_ocean_preset_names,
                  "eddies everywhere, or a jet with rings and quiet water"),
        SV_SIZE("--size", s.ocean.size, 1, 16384, "cells to write"),
        SV_INTEGER("--steps", &s.ocean.steps, "N", 1, SV_MOST_STEPS, "days to write"),
        SV_INTEGER("--spin-up", &s.ocean.spin_up, "N", 0, SV_MOST_STEPS,
                   "days to run before those [700; jet: 200]"),
        SV_SEED(&s.ocean.seed, "of the first eddies"),
        SV_TEXT("--box", &s.ocean.box, "W,E,S,N", "the box that the cells are made to fill"),
        SV_TEXT("--date", &s.ocean.date, "DATE", "the date of step 0"),
        SV_FLAG("--sst", &s.ocean.sst, "add a temperature that the flow stirs, as covariate"),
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
    return tool_main(&self, &s, argc, argv);
}
