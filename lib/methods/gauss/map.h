/* Local kriging of a whole stream, patch by patch. */
#ifndef SV_METHODS_GAUSS_MAP_H
#define SV_METHODS_GAUSS_MAP_H

#include "assim/series.h"
#include "base/team.h"
#include "methods/gauss/prior.h"

/* Runs an open stage to its end, adding `estimate` and `sd`. What is NaN in `prior` is first guessed from the
 * earliest observations. The stage holds the steps of about six time scales. */
int sv_gauss_map(sv_series *series, sv_gauss *prior, sv_team *team, sv_error *error);

#endif
