/* The axes of a rectilinear file, put in the stream's order: increasing, with the first longitude in
 * [-180, 180), no seam inside a region, and a global grid starting at the date line. */
#ifndef SV_IO_SOURCE_LATTICE_H
#define SV_IO_SOURCE_LATTICE_H

#include "base/axis.h"
#include "base/memory.h"

typedef struct {
    sv_axis axis;
    long *index; /* [axis.count]: where each coordinate stands in the file */
} sv_ordered_axis;

/* Orders `count` coordinates; a longitude that comes round again is kept once. Coordinates that are regular
 * but for float32's rounding are made exactly so. The arrays belong to `pool`. */
int sv_lattice_order(const double *values, long count, bool longitude, sv_ordered_axis *ordered,
                     sv_pool *pool, sv_error *error);

/* The longitude in [west, west + 360). */
double sv_longitude_from(double west, double longitude);

#endif
