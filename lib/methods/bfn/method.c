/* Back-and-forth nudging of a one-layer model (docs/baselines.md). */
#include <math.h>

#include "assim/blocks.h"
#include "methods/bfn/nudging.h"
#include "wavelets/interpolation.h"

enum { MEMORY, DRIFT, WINDOW, RADIUS, NOISE, REACH, MDT, TUNED, DAMPING = TUNED, CELL, ROUNDS, TOLERANCE };

static int solve(const double *values, const sv_block *block, float *field, sv_error *error)
{
    const sv_block_layer_settings settings = {values[CELL], values[RADIUS], values[MDT], values[DRIFT],
                                              values[DAMPING]};
    const sv_nudging nudging = {values[WINDOW], (int)ceil(values[ROUNDS]), values[REACH],
                                values[NOISE],  values[TOLERANCE],         values[MEMORY]};
    sv_pool pool = {0};
    sv_interpolation oi;
    sv_block_layer dynamics;
    bool failed = sv_interpolation_init(&oi, block, &pool, error) ||
                  sv_interpolation_prepare(&oi, &pool, error) ||
                  sv_block_layer_init(&dynamics, block, settings, &pool, error);
    if (!failed) {
        sv_interpolation_solve(&oi, NULL, SV_INTERPOLATION_TOLERANCE, field);
        failed = sv_nudge(&dynamics, nudging, field, &pool, error);
    }
    sv_pool_free(&pool);
    return -failed;
}

static const sv_block_solver SOLVER;
static const sv_blocks DEFAULTS = {&SOLVER,
                                   {[MEMORY] = 6,
                                    [DRIFT] = 2,
                                    [WINDOW] = 10,
                                    [RADIUS] = 1.15,
                                    [NOISE] = 0.5,
                                    [REACH] = 25,
                                    [MDT] = 0.5,
                                    [DAMPING] = 0.4,
                                    [CELL] = 16,
                                    [ROUNDS] = 2,
                                    [TOLERANCE] = 2}};

#define PARAMETER(name, index, ...) [index] = SV_REAL("--bfn-" name, &DEFAULTS.values[index], __VA_ARGS__)
static const sv_option PARAMETERS[] = {
    PARAMETER("memory", MEMORY, "DAYS", 0.1, 100, "in which the model relaxes to the first map"),
    PARAMETER("drift", DRIFT, "KM", 0.01, 50, "a day: a flow to the east that is not in the height"),
    PARAMETER("window", WINDOW, "DAYS", 2, 60, "through which the model runs back and forth"),
    PARAMETER("radius", RADIUS, "F", 0.2, 4, "a factor on the deformation radius"),
    PARAMETER("noise", NOISE, "F", 0.01, 100, "an observation's error variance, over the model's"),
    PARAMETER("reach", REACH, "KM", 5, 500, "of an observation's nudging"),
    PARAMETER("mdt", MDT, "F", 0.001, 2, "the share of mdt to add to the flow"),
    PARAMETER("damping", DAMPING, "F", 0.2, 1, "the model's, over that of third-order upwinding"),
    PARAMETER("cell", CELL, "KM", 1, 100, "the size of the model's cells"),
    PARAMETER("rounds", ROUNDS, "N", 1, 100, "runs back and forth in a window"),
    PARAMETER("tolerance", TOLERANCE, "F", 1, 1e30,
              "an obs_sd beyond this many times the usual one raises that noise"),
    {0},
};

static const sv_block_solver SOLVER = {
    .parameters = PARAMETERS, .tuned = TUNED, SV_INTERPOLATION_BLOCKS, .needs_height = true, .solve = solve};

const sv_method sv_bfn_method = {
    .name = "bfn",
    .summary = "sea level by nudging a quasi-geostrophic model back and forth",
    SV_BLOCKS_METHOD(DEFAULTS, PARAMETERS),
};
