/* NetCDF files and text columns into a stream (docs/netcdf.md). */
#ifndef SV_IO_IMPORT_IMPORT_H
#define SV_IO_IMPORT_IMPORT_H

#include "io/values/request.h"
#include "stream/stage.h"

/* Writes the whole output of `stage`, which has no input. One step is in memory at a time. */
int sv_import(const sv_request *request, sv_stage *stage, sv_error *error);

#endif
