/* How far each cell of a step is from the nearest observation, in cells, where a step counts as a cell. */
#ifndef SV_SCORE_GAPS_H
#define SV_SCORE_GAPS_H

#include "stream/stage.h"

/* Longer distances are not told apart. */
enum { SV_WIDEST_GAP = 16, SV_GAP_STEPS = 2 * SV_WIDEST_GAP + 1 };

typedef struct {
    short *squares; /* [ny][nx]: of the distances; above SV_WIDEST_GAP^2 where they are longer */
    short *planes[SV_GAP_STEPS], *along; /* those within each step, as a ring; and within each row */
    double *obs, *unseen;
    bool withheld; /* the observations that have a withheld_estimate do not count */
    long unread;
} sv_gaps;

/* Check `pool->failed`. */
sv_gaps sv_gaps_new(size_t cells, sv_pool *pool);

/* Sets `squares` for step t, which may only grow. It reads ahead, and lets go of the steps before t - 1. */
int sv_gaps_measure(sv_gaps *gaps, sv_stage *stage, long t, sv_error *error);

#endif
