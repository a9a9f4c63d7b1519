/* Maps a stream with a model, and draws an ensemble around the map. */
#ifndef SV_METHODS_VARNET_MAP_H
#define SV_METHODS_VARNET_MAP_H

#include "methods/varnet/model.h"
#include "methods/varnet/source.h"
#include "spde/sampler.h"

/* Each takes a stage that is open, and finishes it. None reads `truth`.  */

/* Adds background and estimate, and theta if the model has learned one. With a `lead` of 0 or more, step t is
 * mapped from the observations up to step t - lead only.  */
int sv_neural_map(sv_series *series, sv_varnet *model, sv_windows windows, int lead, sv_team *team,
                  sv_error *error);

/* Adds members and sd (ensemble.c): x* + spread (x_i - x^_i), where x_i is a draw of the prior and x^_i is
 * step 2's map of pseudo-observations of it, with the background and theta held. */
int sv_neural_members(sv_series *series, sv_varnet *model, sv_windows windows, sv_members members,
                      double spread, sv_team *team, sv_error *error);

/* For a series of one window (trace.c): adds the solver's `iterates` on an axis `iteration`, and their `cost`
 * under the stream's own prior; and the same as descent_* for gradient descent from the observations. */
int sv_neural_trace(sv_series *series, sv_varnet *model, sv_team *team, sv_error *error);

#endif
