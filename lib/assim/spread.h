/* The one way from a method's map to an error bar (docs/spread.md). No method scales a spread itself.
 *
 * A map's sd is the method's own, or else one that follows the sampling. It is scaled where and when it is
 * used, by the errors of a trial map at observations that are withheld from it. Members are then scaled to
 * that sd. */
#ifndef SV_ASSIM_SPREAD_H
#define SV_ASSIM_SPREAD_H

#include "assim/method.h"

/* Run the job's method: its `map`, which then adds `sd` too, and its `draw`. */
int sv_spread_map(sv_job *job, sv_error *error);
int sv_spread_draw(sv_job *job, sv_error *error);

/* Makes the trial map of a job that has a new model, and stores in that the factor of all its errors. It is
 * compared with the truth, if there is one. */
int sv_spread_learn(sv_job *job, sv_error *error);

#endif
