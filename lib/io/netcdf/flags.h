/* CF's flags: the words of flag_meanings, and the values or bits that stand for them. */
#ifndef SV_IO_NETCDF_FLAGS_H
#define SV_IO_NETCDF_FLAGS_H

#include "io/netcdf/file.h"
#include "io/values/flag.h"

typedef struct {
    const char *meanings; /* those that are left */
    bool phrases;         /* commas part them, and they may hold spaces */
    int index;
    sv_nc_numbers masks, values;
} sv_flags;

sv_flags sv_flags_of(sv_nc_file *file, const sv_nc_variable *variable);

/* Gives the next flag and its meaning. False after the last. */
bool sv_flags_next(sv_flags *flags, char meaning[SV_ITEM_SIZE], sv_flag *flag);

/* Whether a meaning condemns the value, as bad_data and fail do, and suspect does not. */
bool sv_flag_says_bad(const char *meaning);

/* Whether a variable's flags are codes among measured values, such as 254 for land, and not all that it
 * holds. */
bool sv_flags_are_codes(sv_nc_file *file, const sv_nc_variable *variable);

#endif
