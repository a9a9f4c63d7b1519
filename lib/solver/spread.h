/* The factor on an ensemble's spread that suits its errors.
 *
 * Matching the variances gives a spread over error of 1. But a map's errors have heavier tails than its
 * members, and the intervals then hold too much of the truth. The factor of least CRPS errs the other way.
 * This takes the geometric mean of the two, which agree if the errors are as the members say. */
#ifndef SV_SOLVER_SPREAD_H
#define SV_SOLVER_SPREAD_H

#include <stdint.h>

enum { SV_TRIAL_MEMBERS = 4, SV_SPREAD_FACTORS = 64 };

/* Start from {0}. It holds doubles only, and two are joined by adding those. */
typedef struct {
    double errors, variances;       /* sums of squares */
    double crps[SV_SPREAD_FACTORS]; /* sums, for factors evenly spaced in the logarithm */
} sv_spread_sums;

/* One reference value: its departure from the estimate, its own error's sd, and the members' departures.
 * `key` is that of the noise that stands for its error. */
void sv_spread_add(sv_spread_sums *sums, double departure, double sd, const double members[SV_TRIAL_MEMBERS],
                   uint64_t key);

/* 1 if nothing is known. */
double sv_spread_factor(const sv_spread_sums *sums);

#endif
