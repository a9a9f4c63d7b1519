/* From the numbers that a NetCDF variable stores to the values that it means. */
#ifndef SV_NETCDF_PACKING_H
#define SV_NETCDF_PACKING_H

#include "netcdf/file.h"
#include "netcdf/request.h"

typedef struct {
    const sv_nc_variable *variable;
    double wrap;      /* added to a negative number: 2^bits under _Unsigned, else 0 */
    double low, high; /* the valid range, as stored */
    int fill_count;
    double fills[8]; /* as stored */
    double scale, offset;
} sv_packing;

/* Reads the attributes that say how values are packed and which are missing. */
sv_packing sv_packing_of(sv_nc_file *file, const sv_nc_variable *variable);

/* Adds the variable's valid range, unless that is empty or of the wrong type, which is noted. */
void sv_packing_restrict(sv_packing *packing, sv_nc_file *file, const char *path, sv_notes *notes);

/* Unpacks `count` stored numbers in place; missing ones become NaN. */
void sv_packing_apply(const sv_packing *packing, size_t count, double *values);

#endif
