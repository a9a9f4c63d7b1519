/* A fixed sample of blocks on which a solver's maps are checked: against the truth if the series has one, and
 * otherwise against passes that are withheld. */
#ifndef SV_ASSIM_BLOCKS_VALIDATION_H
#define SV_ASSIM_BLOCKS_VALIDATION_H

#include "assim/blocks/reader.h"

/* Start from {0}, set the first two fields, and free the pool. */
typedef struct {
    const sv_job *job;
    const sv_block_reader *reader;
    sv_pool pool;
    int count;
    struct sv_block_case *cases;
} sv_block_validation;

/* The validation period; or both periods if there is no truth, since withheld observations are few. */
sv_range sv_block_checked_steps(const sv_job *job);

/* Draws cases that check the steps of `period`: about `wanted`, and more on a grid of many tiles. */
int sv_block_validation_draw(sv_block_validation *validation, sv_range period, int wanted, sv_error *error);

/* The root mean square error under these parameters.  */
int sv_block_validation_run(const sv_block_validation *validation, const double *values, double *rmse,
                            sv_error *error);

#endif
