/* The stage that sets real observations aside, so that a map made without them can be scored on them. */
#ifndef SV_ASSIM_HOLDOUT_H
#define SV_ASSIM_HOLDOUT_H

#include <stdint.h>

#include "stream/stage.h"

/* Runs an open stage to its end, moving part of `obs` to `points_*`. Of tracks and swaths that is one pass in
 * `every`. Of images it is, at one step in `every`, what the gaps of the step before would hide; or else, if
 * that is under a tenth or over nine tenths, every other square. `count` receives the number moved. */
int sv_hold_out(sv_stage *stage, int every, int fold, uint64_t seed, size_t *count, sv_error *error);

#endif
