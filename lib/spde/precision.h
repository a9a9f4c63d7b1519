/* The prior of a stream: the variables precision_* if it has them, and otherwise what its theta gives. */
#ifndef SV_SPDE_PRECISION_H
#define SV_SPDE_PRECISION_H

#include "spde/prior.h"
#include "spde/variables.h"

/* Fills an empty prior and settles its start. It may read step 0. The caller frees it, even after a failure.
 */
int sv_prior_open(sv_prior *prior, sv_stage *stage, sv_error *error);

/* The transition of step t. */
int sv_prior_read(const sv_prior *prior, sv_stage *stage, long t, sv_transition *step, sv_error *error);

/* Runs an open stage to its end, adding the prior as precision_*. */
int sv_precision_write(sv_stage *stage, const sv_prior *prior, sv_error *error);

/* Reads an open stage to its end, and prints the lower triangle of Q in Matrix Market form. Cell (x, y) of
 * step t has the index (t ny + y) nx + x, from 0; hidden steps come first, and the rows of land are empty. */
int sv_precision_export(sv_stage *stage, const sv_prior *prior, FILE *out, sv_error *error);

#endif
