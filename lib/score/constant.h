/* The lowest CRPS that one Gaussian spread for every cell and step could reach: what a spread that varies
 * has to beat. */
#ifndef SV_SCORE_CONSTANT_H
#define SV_SCORE_CONSTANT_H

#include "score/sizes.h"

/* The least mean CRPS of N(estimate, sd²) over sd, from the sums of |error| by its size. There must be at
 * least one error. */
double sv_best_constant_crps(const sv_sizes *errors);

#endif
