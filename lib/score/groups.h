/* The values that are scored, in groups: by month, square of the grid, gap around them, or latitude. */
#ifndef SV_SCORE_GROUPS_H
#define SV_SCORE_GROUPS_H

#include "score/scorer.h"

/* Prepares the groupings that the settings ask for. */
int sv_groups_open(sv_scorer *scorer, const sv_scoring *settings, sv_error *error);

/* Before and after the values of step t. */
int sv_groups_begin_step(sv_scorer *scorer, long t, sv_error *error);
int sv_groups_end_step(sv_scorer *scorer, long t, sv_error *error);

/* Counts a value in its group of each grouping. `cell` is the nearest in the whole grid. */
void sv_groups_add(sv_scorer *scorer, size_t cell, const sv_entry *entry);

/* Such as 2022-04 for a month, W,E,S,N for a square, -10..0 for latitudes, and 2..4 for gaps above 2 cells
 * and up to 4. */
typedef struct {
    char text[96];
} sv_group_name;
sv_group_name sv_group_name_of(const sv_scorer *scorer, sv_grouping_kind kind, long group);

#endif
