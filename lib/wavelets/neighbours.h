/* Each point's nearest neighbours among the points before it, by a k-d tree. */
#ifndef SV_WAVELETS_NEIGHBOURS_H
#define SV_WAVELETS_NEIGHBOURS_H

#include "grid/nearest.h"

enum { SV_NEIGHBOURS = 39 };

/* The sites' indices are 0 .. count − 1, and they are left in another order. Row i of `nearest`, which is
 * [count][SV_NEIGHBOURS], gets the min(i, SV_NEIGHBOURS) indices below i that are nearest, nearest first. */
int sv_earlier_neighbours(sv_spot *sites, int count, int *nearest, sv_error *error);

#endif
