/* Which variable of a file tells land from sea, and by which of its values. */
#ifndef SV_IO_NETCDF_MASK_MEANING_H
#define SV_IO_NETCDF_MASK_MEANING_H

#include "io/netcdf/flags.h"

enum { SV_MOST_SURFACES = 32 };

typedef struct {
    const char *path; /* of the variable; lasts while the file is open */
    bool marks_land;  /* what the flags or the threshold pick out is land; else it is sea */
    bool named;       /* as masks are, and not merely flags with land among them */
    double threshold; /* with no flags: a value from here on is picked out */
    int flag_count;
    sv_flag flags[SV_MOST_SURFACES];
} sv_mask_meaning;

/* False if no variable has the name of a mask, or a flag for land or sea. */
bool sv_mask_meaning_find(sv_nc_file *file, sv_mask_meaning *meaning);

/* A missing value is what the mask does not mark. */
bool sv_mask_means_sea(const sv_mask_meaning *meaning, double value);

#endif
