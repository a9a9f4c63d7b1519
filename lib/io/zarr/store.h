/* A Zarr store of version 2 or 3, as xarray writes it (docs/archives.md). Its groups, axes and attributes
 * become a NetCDF dataset in memory, which answers every question but one: the values come from sv_zarr_read.
 *
 * NetCDF-C's own NCZarr knows no version 3, and decompresses only through plugins that Debian does not ship:
 * without them it returns the compressed bytes as values. */
#ifndef SV_IO_ZARR_STORE_H
#define SV_IO_ZARR_STORE_H

#include "io/storage/storage.h"
#include "io/values/variable.h"
#include "io/zarr/texts.h"

enum { SV_MOST_NODES = 4096 }; /* arrays and groups */

typedef struct sv_zarr sv_zarr;

/* Whether a folder or an archive has Zarr's metadata at its top. */
bool sv_zarr_recognise(sv_storage *storage, const char *path);

/* Sets `*store`, which is to be closed also after a failure, and the dataset's identifier. */
int sv_zarr_open(sv_zarr **store, sv_storage *storage, const char *path, int *dataset, sv_error *error);
void sv_zarr_close(sv_zarr *store);

/* As sv_nc_read; a variable of text needs a `reader`. An array that is encoded in an unknown way fails only
 * here. */
int sv_zarr_read(sv_zarr *store, const sv_nc_variable *variable, const size_t *start, const size_t *count,
                 const sv_text_reader *reader, double *values, sv_error *error);

#endif
