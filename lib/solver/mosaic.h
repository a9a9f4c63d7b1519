/* Covers a series of any length on a grid of any size with overlapping windows and tiles, solves them on a
 * team, and blends the pieces into whole steps. The pieces are added in one fixed order. */
#ifndef SV_SOLVER_MOSAIC_H
#define SV_SOLVER_MOSAIC_H

#include "base/team.h"
#include "grid/domain.h"

enum { SV_USUAL_TILE = 128 };

typedef struct {
    int tile; /* cells along the side of a tile, at most */
    int hop;  /* steps from one window to the next */
} sv_tiling;

typedef struct {
    const sv_domain *domain;
    long steps;
    sv_range period; /* the steps to deliver, */
    sv_box box;      /* and the cells; they come out as in a mosaic of the whole */
    sv_tiling tiling;
    int window; /* steps in a piece; odd */
    int fields; /* values for each cell and step */
    void *context;

    /* A slot is the caller's room for one piece. `gather` and `deliver` run on the calling thread, in order
     * of time; `solve` runs on the team. */
    int (*gather)(void *context, int slot, long centre, sv_box box, sv_error *error);
    /* Fills `piece`, [window][fields][box.ny][box.nx]. */
    int (*solve)(void *context, int slot, int worker, float *piece, sv_error *error);
    /* A finished step, [fields][box.ny][box.nx], with NaN on land. No later piece is centred before `next`.
     */
    int (*deliver)(void *context, long t, long next, const float *fields, sv_error *error);
} sv_mosaic;

/* The size of all the tiles on a domain. */
sv_box sv_mosaic_tile(const sv_domain *domain, int tile);

/* The pieces that are solved at once; `*workers` receives how many threads share them out. If that is one,
 * the caller should use the team inside `solve`. */
int sv_mosaic_slots(const sv_mosaic *mosaic, sv_team *team, int *workers);

/* No piece is centred before this step. */
static inline long sv_mosaic_start(const sv_mosaic *mosaic)
{
    return mosaic->period.first - mosaic->window / 2;
}

/* Refuses a hop that leaves gaps, and a job too large for memory. */
int sv_mosaic_check(const sv_mosaic *mosaic, sv_team *team, sv_error *error);

int sv_mosaic_run(const sv_mosaic *mosaic, sv_team *team, sv_error *error);

#endif
