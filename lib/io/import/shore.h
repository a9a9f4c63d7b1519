/* What happens to observations beside land (docs/netcdf.md). */
#ifndef SV_IO_IMPORT_SHORE_H
#define SV_IO_IMPORT_SHORE_H

#include "io/import/importer.h"

/* Sets the importer's `sea` from the shoreline: the ocean, and the other water that holds observations. */
int sv_shore_read(sv_importer *importer, double *sea, sv_error *error);

/* Once the land is known: sets `shore_sd`, if the inputs hold an altimeter's. */
int sv_shore_weigh(sv_importer *importer, sv_error *error);

/* The cell for a sample that falls on land: the nearest at sea if it is a station's and that is near, or -1.
 */
long sv_shore_nearest_sea(const sv_importer *importer, const sv_measurement *sample, long cell);

/* The error that the shore adds to a sample in a cell. */
double sv_shore_sd(const sv_importer *importer, const sv_measurement *sample, long cell);

#endif
