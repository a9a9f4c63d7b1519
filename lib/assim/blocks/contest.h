/* Which of two sets of a solver's parameters suits a block, by its own observations. */
#ifndef SV_ASSIM_BLOCKS_CONTEST_H
#define SV_ASSIM_BLOCKS_CONTEST_H

#include "assim/blocks.h"

/* Each maps the block's middle steps without one step in four. `wins` is set if the rival's error at those is
 * clearly the smaller. */
int sv_block_contest(const sv_blocks *usual, const sv_blocks *rival, const sv_block *block, bool *wins,
                     sv_error *error);

#endif
