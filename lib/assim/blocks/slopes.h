/* Observed velocities as a block's slopes, by geostrophy: ∂h/∂x = (f/g) v and ∂h/∂y = −(f/g) u. */
#ifndef SV_ASSIM_BLOCKS_SLOPES_H
#define SV_ASSIM_BLOCKS_SLOPES_H

#include "assim/blocks/reader.h"

/* Refuses velocities that are incomplete, or that the reader's solver cannot use. */
int sv_slopes_require(const sv_block_reader *reader, const char *name, sv_error *error);

/* Appends those of one step, less the slopes of the prior mean and of mdt. */
int sv_slopes_read(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], int step, sv_block *block,
                   sv_pool *pool, sv_error *error);

#endif
