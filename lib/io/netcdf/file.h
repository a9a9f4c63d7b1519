/* A NetCDF file or a Zarr store open for reading: its numeric variables, in all groups, and their attributes.
 * Errors leave naming the file to the caller. */
#ifndef SV_IO_NETCDF_FILE_H
#define SV_IO_NETCDF_FILE_H

#include <limits.h>

#include "base/memory.h"
#include "io/values/request.h"
#include "io/values/variable.h"

/* Start from {0}. */
typedef struct {
    sv_pool pool;
    bool open;
    int id, count;
    sv_nc_variable *variables;
    struct sv_zarr *store; /* NULL for NetCDF */
} sv_nc_file;

/* True for a URL, a Zarr store, or a file that starts as NetCDF or HDF5 does once it is decompressed. */
bool sv_nc_recognise(const char *path, const sv_request *request);

/* The name to give the library for an open file. It must never see the user's own: it takes some for URLs,
 * and version 4.9.3 hands them to a shell. */
typedef struct {
    char text[32];
} sv_nc_name;
sv_nc_name sv_nc_name_of(int descriptor);

/* Refuses a truncated file, and a URL without --remote. Close the file also after a failure. */
int sv_nc_open(sv_nc_file *file, const char *path, const sv_request *request, sv_error *error);
void sv_nc_close(sv_nc_file *file);

/* The variable with that path or that name; among several of one name, the one in the group of `near`
 * (which may be NULL). Otherwise fails, listing what there is. */
const sv_nc_variable *sv_nc_find(const sv_nc_file *file, const char *name, const sv_nc_variable *near,
                                 sv_error *error);

/* The stored numbers in a box of a variable, with the last axis fastest. Values are read by no other means.
 */
int sv_nc_read(sv_nc_file *file, const sv_nc_variable *variable, const size_t *start, const size_t *count,
               double *values, sv_error *error);

bool sv_nc_has_dimension(const sv_nc_variable *variable, int dimension);

typedef struct {
    char name[NC_MAX_NAME + 1];
    size_t length;
} sv_nc_dimension;
sv_nc_dimension sv_nc_describe(const sv_nc_variable *variable, int dimension);

/* Stands for the file itself where its global attributes are asked for. */
static inline sv_nc_variable sv_nc_global(const sv_nc_file *file)
{
    return (sv_nc_variable){.group = file->id, .id = NC_GLOBAL};
}

/* A text attribute without outer spaces, or "". It lasts until the file is closed. */
const char *sv_nc_text(sv_nc_file *file, const sv_nc_variable *variable, const char *attribute);

/* The same for the units, under any name that producers give that attribute. */
const char *sv_nc_units(sv_nc_file *file, const sv_nc_variable *variable);

/* A numeric attribute, which lasts until the file is closed; `count` is 0 if there is none. Numbers written
 * as text count as doubles. */
typedef struct {
    int count;
    nc_type type;
    const double *values;
} sv_nc_numbers;
sv_nc_numbers sv_nc_attribute(sv_nc_file *file, const sv_nc_variable *variable, const char *attribute);

#endif
