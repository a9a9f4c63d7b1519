/* From a stream's cells to the pixels of a map, with its land, its coast and its arrows. */
#ifndef TOOLS_PLOT_RASTER_H
#define TOOLS_PLOT_RASTER_H

#include "plot/figure.h"
#include "stream/header.h"

typedef struct {
    figure *figure;
    const sv_header *header;
    const double *mask; /* [ny][nx], or NULL */
    ruler x, y;
    int width, height;
    double *sea_pixels, *sea_cells; /* 1 where the shoreline has mostly sea; NULL without a shoreline */
    long coast_count;
    spot *coast;
} raster;

/* The outer edges of an axis's cells. */
ruler raster_ruler(const sv_axis *axis);

/* Sizes the map so that a kilometre is as long each way, at its middle. Memory belongs to the figure. */
int raster_open(raster *r, figure *f, const sv_header *header, const double *mask, sv_error *error);

/* Gives a part the pixels of field[ny][nx]. */
int raster_pixels(const raster *r, const double *field, part *p, sv_error *error);

/* Gives it arrows of an eastward and a northward velocity, evenly spaced, where both have a value. */
int raster_arrows(const raster *r, const double *east, const double *north, part *p, sv_error *error);

/* Whether an arrow would be the mean over so wide a sea that it says nothing of the eddies there. */
bool raster_blurs_eddies(const raster *r);

/* Gives it ellipses at their true size, evenly spaced, from fields of their two half-axes and of the long
 * one's direction in degrees. Lengths are km on a geographic grid. */
int raster_ellipses(const raster *r, double *const fields[3], part *p, sv_error *error);

#endif
