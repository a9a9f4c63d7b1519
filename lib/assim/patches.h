/* Boxes that are cut out of the grid, to learn or to validate on. */
#ifndef SV_ASSIM_PATCHES_H
#define SV_ASSIM_PATCHES_H

#include "base/random.h"
#include "grid/domain.h"

/* How many cells lie between a cell of the box and the nearest side that cuts through the domain. With
 * `all_cut`, every side does. */
int sv_inset(const sv_domain *domain, sv_box box, bool all_cut, size_t cell);

/* Whether that is `rim` or more, at sea. Nearer to a cut, a map of the box lacks observations that a whole
 * map has, so it is not compared. */
bool sv_is_inner(const sv_domain *domain, sv_box box, int rim, size_t cell);

/* A box of that size; one with more sea is more likely. */
sv_box sv_random_box(const sv_domain *domain, sv_box size, sv_random *random);

#endif
