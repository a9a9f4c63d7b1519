/* Where the land is: from a mask in a file, or from where values never appear. */
#ifndef SV_NETCDF_LAND_H
#define SV_NETCDF_LAND_H

#include "netcdf/target.h"

/* Sets `sea`, [ny][nx], to 1 or 0 from the nearest cell of the mask in `path`: where `condition` holds, or
 * with NULL where a variable of a customary name says so. Returns 1, or 0 if there is no such variable. */
int sv_land_read(const sv_request *request, const char *path, const char *condition, const sv_target *target,
                 double *sea, sv_error *error);

/* How often each cell had a value, in `steps` steps that had any. */
typedef struct {
    size_t cells;
    long steps;
    int *seen;
} sv_coverage;

/* True when values keep clear of the mask's land. A mask that marks land with 1 is turned round first. */
bool sv_land_agrees(const sv_coverage *coverage, double *sea);

/* True when the cells never seen cannot be put down to clouds or to the spacing of tracks. */
bool sv_land_is_evident(const sv_coverage *coverage);

/* True when every cell is seen at every step or at none. */
bool sv_gaps_stand_still(const sv_coverage *coverage);

#endif
