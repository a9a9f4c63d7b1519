/* Local kriging of a whole stream, patch by patch. */
#ifndef SV_GAUSS_MAP_H
#define SV_GAUSS_MAP_H

#include "base/team.h"
#include "gauss/prior.h"
#include "stream/stage.h"

/* Runs an open stage to its end, adding `estimate` and `sd`. What is NaN in `prior` is first guessed from the
 * earliest observations. The stage holds the steps of about six time scales. */
int sv_gauss_map(sv_stage *stage, sv_gauss *prior, sv_team *team, sv_error *error);

#endif
