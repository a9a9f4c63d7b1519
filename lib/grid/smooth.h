/* Sums of a field under a Gaussian. */
#ifndef SV_GRID_SMOOTH_H
#define SV_GRID_SMOOTH_H

#include <math.h>

#include "base/memory.h"

typedef struct {
    int nx, ny;
    double sd;
    const double *dx; /* [ny]: the cells' size in the units of `sd`, along x; NULL for 1 */
    double dy;        /* likewise along y, if there is a dx */
    bool wraps;       /* along x */
} sv_smoothing;

/* The cells from which a value is felt, for an sd in cells. */
static inline int sv_smoothing_reach(double sd)
{
    return (int)fmin(ceil(3 * sd), 1e9);
}

/* Replaces fields [ny][nx][count] by their sums under a Gaussian whose peak is 1. A mean is the ratio of two
 * such sums, which keeps it right beside edges and gaps. */
int sv_smooth(sv_smoothing how, int count, double *fields, sv_error *error);

#endif
