/* The files of an import, and the noise that --noise gives each. */
#ifndef SV_NETCDF_PATHS_H
#define SV_NETCDF_PATHS_H

#include "base/memory.h"
#include "netcdf/request.h"
#include "netcdf/samples.h"

enum { SV_MOST_FILES = 1 << 20 };

typedef struct {
    const char *path;
    double noise; /* NaN until it is given or estimated */
    sv_roughness roughness;
} sv_origin;

/* Lists the request's files, with a folder standing for the NetCDF files in it and below it, by name.
 * Returns their number; the array belongs to `pool`. */
int sv_paths_list(const sv_request *request, sv_origin **origins, sv_pool *pool, sv_error *error);

#endif
