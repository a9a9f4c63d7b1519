/* The ocean's shoreline, from GSHHG (Wessel and Smith) in the binned NetCDF form that GMT's packages install.
 * Antarctica ends at its ice front. */
#ifndef SV_IO_IMPORT_COAST_H
#define SV_IO_IMPORT_COAST_H

#include "base/axis.h"
#include "base/memory.h"

typedef struct sv_coast sv_coast;

/* Reads the file that SPDEVAR_COAST names, or else the installed one. The result belongs to `pool`. */
const sv_coast *sv_coast_read(sv_pool *pool, sv_error *error);

/* Sets `sea`, [ny][nx], to 1 in the cells that are mostly sea and to 0 in the rest. Axes are in degrees. */
int sv_coast_mask(const sv_coast *coast, const sv_axis *x, const sv_axis *y, double *sea, sv_error *error);

/* The same with lakes, which the first counts as land. */
int sv_coast_water(const sv_coast *coast, const sv_axis *x, const sv_axis *y, double *water, sv_error *error);

/* Calls `point` along every line that may enter the box W,E,S,N, with `starts` true at the first point of
 * each. Longitudes are in the box's own convention. */
typedef void sv_coast_visitor(void *context, double longitude, double latitude, bool starts);
void sv_coast_trace(const sv_coast *coast, const double box[4], sv_coast_visitor *point, void *context);

#endif
