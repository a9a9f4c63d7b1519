/* Spread over error within each fifth of the values, ordered by their spread: does the map know where it is
 * poor? */
#ifndef SV_SCORE_QUINTILES_H
#define SV_SCORE_QUINTILES_H

#include "score/sizes.h"

enum { SV_QUINTILES = 5 };

/* From the sums of the variance and of the mean's squared error, by the size of the spread. The ratios run
 * from the least spread to the most, and are NaN where undefined. A bin that straddles two fifths is shared.
 * `members` is 0 for a Gaussian. */
void sv_spread_skill_quintiles(const sv_sizes *spreads, long members, double ratios[SV_QUINTILES]);

#endif
