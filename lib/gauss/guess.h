/* A covariance from the observations alone, in a fraction of a second. */
#ifndef SV_GAUSS_GUESS_H
#define SV_GAUSS_GUESS_H

#include "gauss/patch.h"

/* More steps than these add little. */
enum { SV_GUESS_STEPS = 90 };

/* Fills in what is NaN in `prior` from the observations in `steps`: the mean and the signal from their
 * moments, the scales and the noise by the likelihood of small groups of them. The spread's floor is the
 * noise. */
int sv_gauss_guess(sv_gauss *prior, const sv_series *source, sv_range steps, sv_error *error);

#endif
