/* Geometric nested dissection: an order of elimination that keeps the Cholesky factor of a grid sparse. */
#ifndef SV_SPARSE_DISSECTION_H
#define SV_SPARSE_DISSECTION_H

#include <stdint.h>

#include "grid/domain.h"
#include "sparse/pattern.h"

/* Lists the sea nodes, layer * cells + cell, in `order`. Two nodes are coupled only if they are within
 * `reach` in space and `lags` layers of each other. */
int sv_dissect(const sv_domain *domain, int layers, sv_offset reach, int lags, int32_t *order,
               sv_error *error);

#endif
