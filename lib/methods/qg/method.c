/* The method qg: 4D-Var under a weak constraint of quasi-geostrophy (docs/qg.md). */
#include "methods/qg/method.h"

#include <math.h>

#include "methods/qg/settings.h"
#include "methods/qg/solve.h"

static const sv_block_solver SOLVER;
/* A map depends only on the ratios of the sds. Their common size makes the spread about right on real tracks.
 */
const sv_blocks sv_qg_defaults = {&SOLVER, {[SV_QG_MODEL_ERROR] = 0.14, [SV_QG_NOISE] = 0.25,
                                            [SV_QG_LENGTH] = 55,        [SV_QG_DEEP] = 0.31,
                                            [SV_QG_RADIUS] = 1.1,       [SV_QG_SIGNAL] = 1.8,
                                            [SV_QG_LARGE] = 0.05,       [SV_QG_TIME] = 2.2,
                                            [SV_QG_PERIOD] = 4.5,       [SV_QG_DEEP_LENGTH] = 100,
                                            [SV_QG_DEEP_TIME] = 10,     [SV_QG_LARGE_LENGTH] = 500,
                                            [SV_QG_PASS_ERROR] = 0.02,  [SV_QG_MEAN_FLOW] = 1.4,
                                            [SV_QG_SMOOTHNESS] = 3,     [SV_QG_MDT] = 1,
                                            [SV_QG_CONTRAST] = 0.2,     [SV_QG_CELL] = 0.4,
                                            [SV_QG_ITERATIONS] = 100,   [SV_QG_COARSE] = 1.6,
                                            [SV_QG_LARGE_SHARE] = 0.35}};

#define PARAMETER(name, index, value, low, high, help)                                                       \
    [SV_QG_##index] = SV_REAL("--qg-" name, &sv_qg_defaults.values[SV_QG_##index], value, low, high, help)

/* An option whose value is F is a multiple of the eddies' sd. */
static const sv_option PARAMETERS[] = {
    PARAMETER("model-error", MODEL_ERROR, "F", 1e-3, 100, "the residual's sd in a day, over the eddies' sd"),
    PARAMETER("noise", NOISE, "F", 5e-3, 10, "an error besides obs_sd, likewise"),
    PARAMETER("length", LENGTH, "KM", 20, 500, "of the eddies, where the deformation radius is 30 km"),
    PARAMETER("deep", DEEP, "F", 1e-4, 10, "the sd of the deep flow's stream function, over the eddies' sd"),
    PARAMETER("radius", RADIUS, "F", 0.1, 10, "a factor on rossby_radius, or on the latitude's usual one"),
    PARAMETER("signal", SIGNAL, "F", 0.1, 20, "a factor on the eddies' sd in their prior"),
    PARAMETER("large", LARGE, "M", 1e-5, 1, "the sd of a wide field that has no dynamics"),
    PARAMETER("time", TIME, "DAYS", 0.3, 100, "of the eddies' prior"),
    PARAMETER("period", PERIOD, "DAYS", 2, 100, "the shortest that the eddies have"),
    PARAMETER("deep-length", DEEP_LENGTH, "KM", 10, 1000, "of the deep flow"),
    PARAMETER("deep-time", DEEP_TIME, "DAYS", 1, 200, "likewise"),
    PARAMETER("large-length", LARGE_LENGTH, "KM", 100, 3000, "of the wide field"),
    PARAMETER("pass-error", PASS_ERROR, "M", 1e-5, 1, "the sd of an error that a pass shares"),
    PARAMETER("mean-flow", MEAN_FLOW, "F", 1e-3, 10, "the sd of an unknown mdt, over the eddies' sd"),
    PARAMETER("smoothness", SMOOTHNESS, "P", 1.5, 6, "the eddies' spectrum falls as k to the power -2P"),
    PARAMETER("mdt", MDT, "F", 0, 2, "the share of mdt to add to the flow; 0 if obs holds it"),
    PARAMETER("contrast", CONTRAST, "P", 0, 1,
              "the members' spread grows as the flow's energy to this power"),
    PARAMETER("cell", CELL, "F", 0.05, 1, "the solver's cells, over the eddies' length"),
    PARAMETER("iterations", ITERATIONS, "N", 1, 1e5, "of L-BFGS, at most"),
    PARAMETER("coarse", COARSE, "F", 1, 3, "the cells of a first solve, over those; 1 for none"),
    PARAMETER("large-share", LARGE_SHARE, "F", 0.01, 1e9,
              "the most that --qg-large is, over the sd of a block"),
    {0},
};

/* A halo must hold what flows in, and an eddy. So it can be narrow in quiet water outside the tropics. */
static double least_halo(const sv_block *block, double sd)
{
    const double narrow = 160, quiet = 0.11, tropics = 20;
    const bool is_tropical = fabs(block->latitudes[block->ny / 2]) < tropics;
    return is_tropical ? INFINITY : narrow * fmax(sd * block->metres / quiet, 1);
}

static const sv_block_solver SOLVER = {
    .parameters = PARAMETERS,
    .tuned = SV_QG_TUNED,
    .optional = SV_QG_COARSE,
    .effort = SV_QG_ITERATIONS,
    .space = {.core = 1600, .halo = 250, .blend = 60},
    .time = {.core = 96, .halo = 16, .blend = 8},
    .needs_height = true,
    .takes_slopes = true,
    .finds_mean_flow = true,
    .least_halo = least_halo,
    .solve = sv_qg_solve,
    .draw = sv_qg_draw,
};

const sv_method sv_qg_method = {
    .name = "qg",
    .summary = "sea level by 4D-Var, with quasi-geostrophy as a weak constraint",
    SV_BLOCKS_METHOD(sv_qg_defaults, PARAMETERS),
    .draw = sv_blocks_draw,
};
