/* A variable of a NetCDF file or of a Zarr store. */
#ifndef SV_IO_VALUES_VARIABLE_H
#define SV_IO_VALUES_VARIABLE_H

#include <netcdf.h>

enum { SV_MOST_RANK = 8 };

typedef struct {
    const char *path, *name; /* "group/name", and its last part */
    int group, id, rank;
    nc_type type;
    int dimensions[SV_MOST_RANK]; /* identifiers, which are unique in the file */
} sv_nc_variable;

/* What makes a number of each text that is read from one. */
typedef struct {
    double (*convert)(const char *text, void *context);
    void *context;
} sv_text_reader;

#endif
