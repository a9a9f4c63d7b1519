/* The files that show what lies behind the scores. All appear at the end, or none. */
#ifndef TOOLS_SCORE_DETAILS_H
#define TOOLS_SCORE_DETAILS_H

#include "base/atomic_file.h"
#include "score/scorer.h"

enum { DETAIL_SERIES, DETAIL_RANKS, DETAIL_SPECTRUM, DETAIL_MAPS, DETAIL_MEAN_MAPS, DETAILS };
enum { DETAIL_TABLES = DETAIL_MAPS }; /* the kinds before this one are text */

/* Start from {0}, and set the paths of those that are wanted. */
typedef struct {
    const char *paths[DETAILS];
    sv_atomic_file files[DETAILS];
    FILE *tables[DETAIL_TABLES];
    sv_stage maps, mean_maps;
    const sv_scorer *scorer;
    sv_pool pool;
    sv_tally *tallies; /* of each cell, for the mean maps */
    double *field;
} details;

int details_open(details *d, const sv_scorer *scorer, sv_error *error);
void details_free(details *d);

/* After the scorer has done step t. */
int details_step(details *d, long t, sv_error *error);

int details_finish(details *d, const sv_scores *scores, sv_error *error);

#endif
