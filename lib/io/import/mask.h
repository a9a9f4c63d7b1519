/* Land from a variable of a NetCDF file, at the nearest of its cells to each of the target's. */
#ifndef SV_IO_IMPORT_MASK_H
#define SV_IO_IMPORT_MASK_H

#include "io/import/target.h"

/* Sets `sea`, [ny][nx], to 1 where --sea holds in the file at `path`, or without --sea where its mask says
 * so; to 0 elsewhere; and to NaN where it does not reach. Returns 1, or 0 if no variable says anything of
 * land. */
int sv_mask_read(const sv_request *request, const char *path, const sv_target *target, double *sea,
                 sv_error *error);

#endif
