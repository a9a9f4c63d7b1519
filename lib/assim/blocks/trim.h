/* A block of a large grid is cut by place alone, so part of it may be land, or sea that its map does not
 * need. */
#ifndef SV_ASSIM_BLOCKS_TRIM_H
#define SV_ASSIM_BLOCKS_TRIM_H

#include "assim/blocks.h"

/* Cuts the block's waters down to the cells that they map within `targets`, and the halo that the solver asks
 * for there, and drops the observations beyond. Its map is then right at the targets only. */
int sv_block_trim(sv_block *block, const sv_block_solver *solver, sv_box targets, sv_pool *pool,
                  sv_error *error);

#endif
