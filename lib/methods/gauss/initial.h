/* A covariance from the observations alone, in a fraction of a second. */
#ifndef SV_METHODS_GAUSS_INITIAL_H
#define SV_METHODS_GAUSS_INITIAL_H

#include "methods/gauss/patch.h"

/* More steps than these add little. */
enum { SV_INITIAL_STEPS = 90 };

/* Fills in what is NaN in `prior` from the observations in `steps`: the mean and the signal from their
 * moments, the scales and the noise by the likelihood of small groups of them.  */
int sv_gauss_initialise(sv_gauss *prior, sv_series *source, sv_range steps, sv_error *error);

#endif
