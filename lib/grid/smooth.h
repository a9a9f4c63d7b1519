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

/* Replaces fields [ny][nx][count] by their sums under a Gaussian whose peak is 1.  */
int sv_smooth(sv_smoothing how, int count, double *fields, sv_error *error);

/* sums = sums / counts [ny][nx], both smoothed. It is drawn towards the mean of all, which weighs `doubt`
 * times the usual count, and is 0 if there is nothing at all. `counts` is overwritten. */
int sv_smooth_mean(sv_smoothing how, double doubt, double *sums, double *counts, sv_error *error);

/* Replaces a field [ny][nx] by its mean under a kernel of that sd, which does not cross the NaN of land. */
int sv_smooth_by_sea(sv_smoothing how, double *field, sv_error *error);

#endif
