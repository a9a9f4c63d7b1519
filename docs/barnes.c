/* A block solver (methods.md): a mean of the observations under Gaussian weights. */
#include <math.h>

#include "assim/blocks.h"

enum { RADIUS, DAYS };

static int solve(const double *values, const sv_block *block, float *field, sv_error *error)
{
    (void)error;
    for (int t = 0; t < block->steps; t++)
        for (int y = 0; y < block->ny; y++)
            for (int x = 0; x < block->nx; x++) {
                double sum = 0, weights = 0.01; /* far from all, it tends to the prior mean */
                for (const sv_observation *o = block->observations; o < block->observations + block->count; o++) {
                    double east = (x - o->x) * block->dx / values[RADIUS];
                    double north = (y - o->y) * block->dy / values[RADIUS];
                    double lag = (t - o->t) * block->dt / values[DAYS];
                    double weight = exp(-east * east - north * north - lag * lag);
                    sum += weight * o->value;
                    weights += weight;
                }
                *field++ = (float)(sum / weights);
            }
    return 0;
}

static const sv_block_solver SOLVER;
static const sv_blocks DEFAULTS = {&SOLVER, {[RADIUS] = 50, [DAYS] = 5}};
static const sv_option PARAMETERS[] = {
    SV_REAL("--barnes-radius", &DEFAULTS.values[RADIUS], "KM", 1, 100, "of the weights"),
    SV_REAL("--barnes-days", &DEFAULTS.values[DAYS], "DAYS", 0.1, 10, "likewise in time"),
    {0},
};
static const sv_block_solver SOLVER = {PARAMETERS, .tuned = 2, .space = {400, 200, 50}, .time = {30, 15, 4},
                                       .solve = solve};

const sv_method sv_barnes_method = {
    .name = "barnes",
    .summary = "a weighted mean of the observations",
    SV_BLOCKS_METHOD(DEFAULTS, PARAMETERS),
};
