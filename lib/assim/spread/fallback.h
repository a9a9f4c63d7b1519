/* A method that corrects another's map writes that as `first_guess`. Where the trial shows that the
 * correction clearly does harm, the map is the guess. */
#ifndef SV_ASSIM_SPREAD_FALLBACK_H
#define SV_ASSIM_SPREAD_FALLBACK_H

#include "assim/spread/scale.h"

/* Draws estimate [ny][nx] of the stage's box towards its first guess at step t, and counts the cells that go
 * over half of the way. */
int sv_fall_back(const sv_scale *scale, sv_stage *stage, long t, double *estimate, double *cells,
                 sv_error *error);

#endif
