/* Where the errors are large or small within a square, as in the plumes along a coast. It is a factor on sd
 * for each cell, and is 1 unless two halves of the steps show the same pattern. */
#ifndef SV_ASSIM_SPREAD_PATTERN_H
#define SV_ASSIM_SPREAD_PATTERN_H

#include "assim/spread/scale.h"

/* Tracks and short series come back to a cell too seldom to show one. */
bool sv_pattern_is_sought(const sv_header *header);

/* factors [ny][nx] of the whole grid at step t, from the errors of the other steps around it. */
int sv_pattern_factors(const sv_scale *scale, long t, double *factors, sv_error *error);

#endif
