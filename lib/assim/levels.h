/* Seas that land parts do not share a mean: each has its own level. */
#ifndef SV_ASSIM_LEVELS_H
#define SV_ASSIM_LEVELS_H

#include "grid/domain.h"

/* From the sums and the counts [ny][nx] of some values, sets `levels` to a field [ny][nx] in `pool`, or to
 * NULL unless two seas have enough of them. Land and the other seas take the level of the nearest.
 *
 * A sea is a body of water. If `winding`, so is a part of one that is joined only by a long way round, and
 * the level then changes smoothly through the passage. A method that takes that slope for a current does
 * without. */
int sv_levels_of(const sv_domain *domain, const double *sums, const double *counts, bool winding,
                 const double **levels, sv_pool *pool, sv_error *error);

#endif
