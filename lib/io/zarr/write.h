/* A NetCDF dataset as a Zarr store that xarray opens (docs/archives.md). */
#ifndef SV_IO_ZARR_WRITE_H
#define SV_IO_ZARR_WRITE_H

#include "io/zarr/output.h"

/* Copies an open dataset without groups into a new store, chunk for chunk, with consolidated metadata.
 * `version` is 2 or 3, and `level` that of zstd, or 0 for no compression. */
int sv_zarr_write(int dataset, sv_zarr_output *output, int version, int level, sv_error *error);

#endif
