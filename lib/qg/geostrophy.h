/* The geostrophic flow of a height h:  u = -(g/f) dh/dy,  v = (g/f) dh/dx,  and its relative vorticity. */
#ifndef SV_QG_GEOSTROPHY_H
#define SV_QG_GEOSTROPHY_H

#include "grid/derivative.h"
#include "stream/header.h"

typedef struct {
    const sv_header *grid;
    struct sv_geostrophic_row *rows;
    long equatorial_rows;
    double period;               /* 360 on a grid that goes round the globe, else 0 */
    bool *valid;                 /* [ny][nx] */
    sv_derivative *east, *north; /* [ny][nx], where valid */
} sv_geostrophy;

/* Rows within `equator` degrees of it, and at the poles, get no flow. A plane grid lies at `latitude`, and
 * its axes are lengths. The arrays belong to `pool`, and `grid` must last. */
int sv_geostrophy_init(sv_geostrophy *g, const sv_header *grid, double equator, double latitude,
                       sv_pool *pool, sv_error *error);

/* Keeps the differences to the cells where `height` has a value. Call it before the first flow. */
void sv_geostrophy_set_sea(sv_geostrophy *g, const double *height);

/* From metres to m/s and 1/s, with NaN where there is no flow. All are [ny][nx]; `vorticity` may be NULL. */
void sv_geostrophy_flow(const sv_geostrophy *g, const double *height, double *u, double *v,
                        double *vorticity);

/* The sd of the flow's errors from that of the height's, which are taken to have the usual scale of their
 * latitude. */
void sv_geostrophy_errors(const sv_geostrophy *g, const double *sd, double *u_sd, double *v_sd);

#endif
