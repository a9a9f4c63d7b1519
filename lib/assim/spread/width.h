/* A warning of an sd that is far above the spread of the observations themselves. */
#ifndef SV_ASSIM_SPREAD_WIDTH_H
#define SV_ASSIM_SPREAD_WIDTH_H

#include "assim/method.h"

/* Start from {0}, set the first field, and free the pool. */
typedef struct {
    sv_stage *stage;
    sv_pool pool;
    double *values, *sums; /* [ny][nx] of the stage's box: a step's sd, and the sum of its squares */
    double steps, most;    /* the last is the largest mean of a step's squares */
} sv_width;

/* Takes in the `sd` that the stage has put at step t. */
int sv_width_add(void *width, long t, sv_error *error);

void sv_width_warn(const sv_width *width, const sv_job *job);

#endif
