/* How models of version 1 limit the variance in small lakes. Later ones use spde/shores.h. */
#ifndef SV_METHODS_VARNET_LAKES_H
#define SV_METHODS_VARNET_LAKES_H

#include "grid/domain.h"

enum { SV_LARGEST_LAKE = 64 };

/* [ny][nx]: the number of cells in each cell's lake, and 0 on land and in larger waters. NULL without memory.
 */
unsigned char *sv_lake_sizes(const sv_domain *domain, sv_pool *pool);

/* The tau under which the mean level of a lake of this area has the standard deviation `sd`. */
double sv_lake_tau(double area, double sd, double kappa, int alpha, double dt);

#endif
