/* What a stream's attributes say of its field and its grid, as CF's attributes of the variables. Each
 * function returns NetCDF's code. */
#ifndef SV_IO_EXPORT_CF_H
#define SV_IO_EXPORT_CF_H

#include "stream/header.h"

/* Whether an attribute of the stream goes to variables, and so is no global one. */
bool sv_cf_takes(const sv_header *header, const char *attribute);

/* Defines the variable crs, if the stream has a grid mapping. */
int sv_cf_define_projection(int file, const sv_header *header);

/* Gives the file's variable `id` its names, its grid mapping and its coordinates. */
int sv_cf_describe(int file, int id, const sv_header *header, const sv_variable *variable);

#endif
