/* NetCDF files and text columns into a stream (docs/netcdf.md). */
#ifndef SV_NETCDF_IMPORT_H
#define SV_NETCDF_IMPORT_H

#include "netcdf/request.h"
#include "stream/stage.h"

/* Writes the whole output of `stage`, which has no input. One step is in memory at a time. */
int sv_import(const sv_request *request, sv_stage *stage, sv_error *error);

#endif
