/* Adds whole turns to a field of directions, so that it has no jump in space or from step to step. */
#ifndef SV_TRANSFORM_UNWRAP_H
#define SV_TRANSFORM_UNWRAP_H

#include "base/memory.h"

typedef struct {
    int nx, ny;
    double turn;
    /* [ny][nx]: the unwrapped direction nearest to each cell, in the last step that had any; or zeros. */
    double *nearest;
} sv_unwrapper;

/* Sets `nearest` from the directions [ny][nx] of the next step, of which any may be NaN. */
int sv_unwrap_step(sv_unwrapper *unwrapper, const double *directions, sv_error *error);

#endif
