/* Members that spread as widely as the map's scaled sd says. Within a neighbourhood they keep their own
 * pattern. */
#ifndef SV_ASSIM_SPREAD_MEMBERS_H
#define SV_ASSIM_SPREAD_MEMBERS_H

#include "stream/stage.h"

/* In squares: the sd of that neighbourhood. */
#define SV_MATCHING_SQUARES 0.65

/* Scales perturbations [ny][nx][count] of the stage's box to the input's `sd` at step t. Each takes its
 * factor from itself and the members before it. That is unbiased, and leaves it the same in an ensemble of
 * any size.
 */
int sv_members_match(sv_stage *stage, long t, int count, double *perturbations, sv_error *error);

#endif
