/* NetCDF variables that hold characters or strings, read as numbers. */
#ifndef SV_IO_NETCDF_TEXT_VARIABLE_H
#define SV_IO_NETCDF_TEXT_VARIABLE_H

#include "io/netcdf/file.h"

enum { SV_LONGEST_TEXT = 4096 }; /* characters on the axis of a string */

static inline bool sv_nc_is_text(const sv_nc_variable *variable)
{
    return variable->type == NC_CHAR || variable->type == NC_STRING;
}

/* The text variable with that path, or that name in the group of `near` (which may be NULL) or at the root;
 * or NULL. A last axis that no numbers have runs along the strings, and is left out of its rank. It lasts
 * until the file is closed. */
const sv_nc_variable *sv_nc_find_text(sv_nc_file *file, const char *name, const sv_nc_variable *near);

/* Like sv_nc_read, with the number that the reader makes of each text. */
int sv_nc_read_text(sv_nc_file *file, const sv_nc_variable *variable, const size_t *start,
                    const size_t *count, const sv_text_reader *reader, double *values, sv_error *error);

#endif
