/* Searches for the parameters under which a block solver's maps do best on validation. */
#ifndef SV_ASSIM_BLOCKS_TUNE_H
#define SV_ASSIM_BLOCKS_TUNE_H

#include "assim/blocks/reader.h"

typedef struct {
    double deadline; /* on sv_clock */
    int reserve;     /* it leaves the time of so many of its evaluations */
    int rounds;      /* at most */
} sv_tuning_budget;

/* On the job's cache. `state` need not be that of the job's method, whose log it then keeps out of. */
int sv_blocks_tune(sv_job *job, const sv_block_reader *reader, sv_blocks *state, sv_tuning_budget budget,
                   sv_error *error);

#endif
