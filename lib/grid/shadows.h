/* Cuts one body of water into cores, within which land hides no cell from another (barrier.h). */
#ifndef SV_GRID_SHADOWS_H
#define SV_GRID_SHADOWS_H

#include "grid/domain.h"

enum { SV_MOST_CORES = 12 };

/* Fields are [ny][nx]. */
typedef struct {
    int count;
    unsigned char *of;                    /* each cell's core; it means nothing on land */
    unsigned char *hidden[SV_MOST_CORES]; /* the cells of other cores that land hides from each */
} sv_cores;

/* All of the domain's sea is joined. The longest ways round are cut first, and what is left when the cores
 * run out stays. The arrays belong to `pool`. If that has failed, so have they. */
sv_cores sv_cores_of(const sv_domain *body, double detour, sv_pool *pool);

#endif
