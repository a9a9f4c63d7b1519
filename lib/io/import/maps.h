/* The maps of one file, and how their values reach the cells of the target: averaged where the target is
 * coarser, and interpolated where it is not. Errors leave naming the file to the caller. */
#ifndef SV_IO_IMPORT_MAPS_H
#define SV_IO_IMPORT_MAPS_H

#include "grid/regrid.h"
#include "io/import/target.h"

/* In place of the cell that a value is averaged in. */
enum { SV_UNUSED = -1, SV_INTERPOLATED = -2 };

/* Start from {0}. The arrays last until the source is closed. */
typedef struct {
    sv_nc_source source;
    int file;
    sv_slab slab;          /* the part of a map that reaches the target */
    long *cells;           /* [slab] */
    sv_bilinear *bilinear; /* [target], into the slab, for the cells that no value is averaged in; or NULL */
    double *x, *y;         /* [slab]: where each value lies, if it is curvilinear or traced */
    double *times;         /* [slab], if each pixel has its own */
    double *work;          /* [slab] */
    sv_readings readings;
} sv_open_maps;

/* Relates the open source to the target. Observations are averaged in the cells where they lie, however fine
 * those are. With `traced`, every value is located. */
int sv_maps_route(sv_open_maps *maps, const sv_target *target, bool observed, bool traced, sv_error *error);

/* Fills the readings and the times with those of map `index`. */
int sv_maps_read(sv_open_maps *maps, size_t index, sv_error *error);

/* A number that is the same for maps with the same values in the same cells, in any order. */
uint64_t sv_maps_checksum(const sv_open_maps *maps);

/* sv_bilinear_value; for a direction, which has a `turn`, that of its sine and cosine. */
double sv_bilinear_mean(const sv_bilinear *cell, const double *values, double turn);

/* Whether cells with these two spacings, in degrees, are interpolated onto the target: those that are larger
 * in one direction, or smaller in neither. */
bool sv_is_interpolated(const sv_target *target, double along_x, double along_y);

#endif
