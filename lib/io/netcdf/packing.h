/* From the numbers that a NetCDF variable stores to the values that it means. */
#ifndef SV_IO_NETCDF_PACKING_H
#define SV_IO_NETCDF_PACKING_H

#include "io/netcdf/file.h"
#include "io/values/fills.h"
#include "io/values/flag.h"

typedef struct {
    const sv_nc_variable *variable;
    double wrap;      /* added to a negative number: 2^bits under _Unsigned, else 0 */
    double low, high; /* the valid range, as stored */
    int fill_count;
    double *fills;            /* as stored */
    const sv_fills *unmarked; /* if not NULL, they come out infinite */
    double scale, offset;
    bool bits;
    sv_text_reader text; /* in place of all that, for a variable of text */
} sv_packing;

/* Reads the attributes that say how values are packed and which are missing. It lasts until the file is
 * closed. With `bits`, or with flag_masks, only a number that the file calls a fill is missing. */
sv_packing sv_packing_of(sv_nc_file *file, const sv_nc_variable *variable, bool bits);

/* Adds the variable's valid range, unless that is empty or of the wrong type, which is noted. */
void sv_packing_restrict(sv_packing *packing, sv_nc_file *file, const char *path, sv_notes *notes);

/* Widens that range to take in the variable's flag_values. */
void sv_packing_admit_flags(sv_packing *packing, sv_nc_file *file);

/* Makes missing the numbers that its flags list. */
void sv_packing_drop_codes(sv_packing *packing, sv_nc_file *file);

/* A flag of the variable, whose value is a stored number, as its values are read. */
sv_flag sv_packing_unpack_flag(const sv_packing *packing, sv_flag flag);

/* Whether a variable of numbers holds nothing but fills. */
bool sv_nc_is_empty(sv_nc_file *file, const sv_nc_variable *variable);

/* What `value` is read as once the variable has stored it, if only rounding sets the two apart; else `value`.
 */
double sv_packing_round(const sv_packing *packing, double value);

/* Unpacks `count` stored numbers in place; missing ones become NaN. */
void sv_packing_apply(const sv_packing *packing, size_t count, double *values);

#endif
