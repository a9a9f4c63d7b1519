/* Where and when a simulation is set, unless its user says otherwise: as in the paper's sea-level case. */
#ifndef SV_GRID_PLACE_H
#define SV_GRID_PLACE_H

#include "base/axis.h"

#define SV_EARTH_RADIUS 6371.0 /* km */
#define SV_GULF_STREAM_BOX "-65,-55,33,43"
#define SV_FIRST_DATE "2012-10-01"

/* The longitudes and latitudes of the centres of nx by ny equal cells that fill `box`, the value W,E,S,N of
 * the option --box. The box runs eastwards from W, so it may cross any meridian. */
int sv_place_cells(const char *box, long nx, long ny, sv_axis *x, sv_axis *y, sv_error *error);

/* The time of `date`, the value of the option --date, in the standard calendar. */
int sv_place_date(const char *date, double *time, sv_error *error);

#endif
