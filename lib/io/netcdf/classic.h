/* NetCDF-C reads a truncated classic file as zeros. Its header says how long it should be. */
#ifndef SV_IO_NETCDF_CLASSIC_H
#define SV_IO_NETCDF_CLASSIC_H

#include <stdio.h>

#include "base/error.h"

/* Refuses a CDF-1, CDF-2 or CDF-5 file of `size` bytes that ends before its last value; any other kind of
 * file passes. Reads from the start of `file`. */
int sv_classic_check(FILE *file, long size, sv_error *error);

#endif
