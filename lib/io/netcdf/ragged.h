/* CF's ragged arrays: the samples of many passes, profiles or stations lie on one axis, and what each of
 * those has once, such as a time or a place, lies on another. */
#ifndef SV_IO_NETCDF_RAGGED_H
#define SV_IO_NETCDF_RAGGED_H

#include "io/netcdf/file.h"

enum { SV_RAGGED_LEVELS = 2 }; /* samples in profiles, and profiles in stations */

/* Start from {0}. The arrays last until the file is closed. */
typedef struct {
    int levels, dimensions[SV_RAGGED_LEVELS];
    const double *owners[SV_RAGGED_LEVELS]; /* [samples]: the index on that dimension; NaN if there is none */
} sv_ragged;

/* Finds the levels above the samples of `data`, if there are any. */
int sv_ragged_find(sv_ragged *ragged, sv_nc_file *file, const sv_nc_variable *data, sv_error *error);

/* The owners through which a variable reaches the samples; NULL if it lies on no level. */
const double *sv_ragged_owners(const sv_ragged *ragged, const sv_nc_variable *variable);

/* Lists the variables of the levels as if they lay on the axis of `data`. */
void sv_ragged_spread(const sv_ragged *ragged, sv_nc_file *file, const sv_nc_variable *data);

#endif
