/* Long gaps, in which a method's map falls back on a mean that may be another season's, and in which nothing
 * can be withheld to tell its error.
 *
 * There a line in time is fitted to the observations before and after, with weights that fall as the cube of
 * the lag. Their scatter about that bridge is its error. The map is drawn towards the bridge as far as it
 * lies outside that scatter. */
#ifndef SV_ASSIM_SPREAD_GAPS_H
#define SV_ASSIM_SPREAD_GAPS_H

#include "assim/spread/sampling.h"

/* In squares: the sd over which the map is compared with the bridge. */
#define SV_BRIDGE_SQUARES 1.0

/* Revises the fields [box.ny][box.nx] of step t where it lies in a long gap, and nowhere else. The map stays
 * as it is unless it `moves`. `sd` may be NULL. */
int sv_bridge_gaps(sv_sampling *sampling, long t, sv_box box, bool moves, double *estimate, double *sd,
                   sv_error *error);

#endif
