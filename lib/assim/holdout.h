/* The stage that sets real observations aside, so that a map made without them can be scored on them. */
#ifndef SV_ASSIM_HOLDOUT_H
#define SV_ASSIM_HOLDOUT_H

#include <stdint.h>

#include "stream/stage.h"

/* Runs an open stage to its end, moving a fold of `obs` (withhold.h) to `points_*`. An image takes the gaps
 * of the step before. `count` receives the number moved. */
int sv_hold_out(sv_stage *stage, int every, int fold, uint64_t seed, size_t *count, sv_error *error);

#endif
