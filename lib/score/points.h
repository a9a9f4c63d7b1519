/* The scorer's part for a reference of scattered points: the variables points_x, points_y, points_time,
 * points_value and, if they have errors, points_sd. The map is interpolated linearly in space and time. */
#ifndef SV_SCORE_POINTS_H
#define SV_SCORE_POINTS_H

#include "score/scorer.h"

/* The variable points_value, if the stream has it and the others, each with one value for each point. */
const sv_variable *sv_points_require(const sv_header *header, sv_error *error);

/* Sets the scorer's `points`. `box` is W,E,S,N or NULL. */
int sv_points_open(sv_scorer *scorer, const char *box, sv_error *error);

/* Passes each point of step t that lies on the grid and in the box to sv_scorer_count. */
int sv_points_judge(sv_scorer *scorer, long t, sv_error *error);

#endif
