/* Which cells the water joins, and how far apart they are by sea. Water passes between cells that share a
 * side. */
#ifndef SV_GRID_WATER_H
#define SV_GRID_WATER_H

#include "grid/domain.h"

/* A body is the cells that the water joins. They are numbered from 0, in the order of their first cells. */
typedef struct {
    int count;
    int *of;     /* [ny][nx]: each cell's body, and -1 on land */
    long *sizes; /* [count], in cells */
} sv_bodies;

/* The arrays belong to `pool`. If that has failed, so have they. */
sv_bodies sv_bodies_of(const sv_domain *domain, sv_pool *pool);

/* A sea is a body that has a twentieth of the water, and is not the only one. Sets each of seas [ny][nx] to
 * its number from 0, or to one of these, given a mask that is NaN on land. Returns how many there are, or -1.
 */
enum { SV_SMALL_WATER = -1, SV_LAND = -2, SV_MOST_SEAS = 20 };
int sv_seas_of(int nx, int ny, bool global, const double *mask, signed char *seas, sv_error *error);

/* Lowers each of distances [ny][nx] to the least sum of another and the way from there by sea, in the units
 * of dx and dy. So start from 0 at the origins and infinity elsewhere. Ways do not cross the edges, and in
 * open water they are about a twentieth too long. */
void sv_water_distances(const sv_domain *domain, float *distances);

#endif
