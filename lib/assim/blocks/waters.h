/* A solver's map and members of a block that land may divide. Each water (grid/barrier.h) is a block of its
 * own, with its own level, so a solver need not know of barriers. */
#ifndef SV_ASSIM_BLOCKS_WATERS_H
#define SV_ASSIM_BLOCKS_WATERS_H

#include "assim/blocks.h"

/* Sets the block's waters, once it has its observations. They belong to `pool`. */
int sv_block_divide(sv_block *block, const sv_block_solver *solver, sv_pool *pool, sv_error *error);

/* As the solver's own `solve` and `draw`. */
int sv_block_solve(const sv_block_solver *solver, const double *values, const sv_block *block, float *field,
                   sv_error *error);
int sv_block_draw(const sv_block_solver *solver, const double *values, const sv_block *block,
                  const float *field, sv_members members, float *perturbations, sv_error *error);

/* Runs a task on each water with its part of `field`, which is an anomaly, and blends the `count` fields
 * [steps][ny][nx] that it fills. */
typedef int sv_water_task(const void *context, const sv_block *water, const float *field, float *out,
                          sv_error *error);
int sv_block_by_waters(const sv_block *block, const float *field, int count, sv_water_task *task,
                       const void *context, float *out, sv_error *error);

#endif
