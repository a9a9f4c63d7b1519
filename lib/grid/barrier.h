/* Land as a barrier, for a solver whose covariance knows only straight distances (docs/sensors.md).
 *
 * Land hides one cell from another if the way by sea is over 1.5 times the straight one, plus a detour. The
 * sea is divided into waters, within which it hides nothing. Each is mapped alone, with the others as land,
 * and the maps are blended where the waters meet. */
#ifndef SV_GRID_BARRIER_H
#define SV_GRID_BARRIER_H

#include "grid/domain.h"

/* In the units of the domain's dx and dy. */
typedef struct {
    double detour;      /* that counts for nothing; it is taken to be three cells at least */
    double halo, blend; /* by sea beyond its own cells, a water uses observations and is blended */
} sv_barrier;

/* Fields are [box.ny][box.nx]. */
typedef struct {
    sv_box box;
    unsigned char *sea; /* the cells whose observations it uses */
    float *weights;     /* 0 beyond those; at sea the waters' add up to 1 */
    sv_box mapped;      /* if not empty, the only part of the domain where its map is wanted */
} sv_water;

typedef struct {
    int count; /* 0 if land hides nothing, and the domain is mapped whole */
    sv_water *list;
} sv_waters;

/* A few cells that are cut off beside a larger water, and are not `observed` [ny][nx], are taken for a bay of
 * it whose mouth the grid has closed. The domain's edges are closed, and the arrays belong to `pool`. */
int sv_waters_find(sv_waters *waters, const sv_domain *domain, const unsigned char *observed,
                   sv_barrier barrier, sv_pool *pool, sv_error *error);

/* Makes the weights add up to 1. `sums` is [ny][nx] of zeros, and is left with what they added up to. */
void sv_waters_normalise(const sv_waters *waters, int nx, double *sums);

/* The cell of a domain `nx` wide that is `cell` of the water. */
static inline size_t sv_water_cell(const sv_water *water, int nx, size_t cell)
{
    return (water->box.y + cell / water->box.nx) * (size_t)nx + water->box.x + cell % water->box.nx;
}

/* The reverse, for the cell at x and y; -1 unless the water uses it. */
static inline long sv_water_find(const sv_water *water, int x, int y)
{
    long column = x - water->box.x, row = y - water->box.y, cell = row * water->box.nx + column;
    bool within = column >= 0 && column < water->box.nx && row >= 0 && row < water->box.ny;
    return within && water->sea[cell] ? cell : -1;
}

#endif
