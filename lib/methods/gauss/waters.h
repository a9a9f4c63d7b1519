/* Kriging of a patch that land may divide: each water (grid/barrier.h) is kriged alone. */
#ifndef SV_METHODS_GAUSS_WATERS_H
#define SV_METHODS_GAUSS_WATERS_H

#include "methods/gauss/local_kriging.h"

/* As sv_local_kriging, for a patch that was read from `series`. */
int sv_gauss_solve(sv_gauss_patch *patch, const sv_series *series, const sv_gauss *prior, double *mean,
                   double *variance, sv_kriging_space *workspace, sv_error *error);

#endif
