/* Daily sea level as a sum of random eddies, whose size, drift and height follow the latitude
 * (docs/observing.md). They live on the sphere, so the field has no seam, and any box or period is a part of
 * the one ocean that a seed gives. */
#ifndef SV_QG_RANDOM_EDDIES_H
#define SV_QG_RANDOM_EDDIES_H

#include <stdint.h>

#include "stream/stage.h"

/* Writes `truth`, in metres, to a stage that has no input, and whose output has regular longitudes and
 * latitudes and dates. It is missing where `sea` [ny][nx] is 0. */
int sv_random_eddies_draw(sv_stage *stage, const double *sea, uint64_t seed, sv_error *error);

#endif
