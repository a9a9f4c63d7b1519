/* Where the files of a new Zarr store go: a folder or, if its name ends in .zip, an archive. Either appears
 * whole or not at all. */
#ifndef SV_IO_ZARR_OUTPUT_H
#define SV_IO_ZARR_OUTPUT_H

#include <stddef.h>
#include <stdint.h>

#include "base/atomic_file.h"

/* Start from {0}. */
typedef struct {
    sv_atomic_file file;
    struct archive *zip; /* NULL for a folder */
    uint64_t checksum;   /* of the files so far, for the seal */
} sv_zarr_output;

bool sv_zarr_output_is_zip(const char *path);

/* Discard the output in any case. */
int sv_zarr_output_begin(sv_zarr_output *output, const char *path, sv_error *error);

/* Adds a file under a key such as "sd/0.0.0". Its error leaves naming the store to the caller. */
int sv_zarr_output_put(sv_zarr_output *output, const char *key, const void *bytes, size_t size,
                       sv_error *error);

/* Without `force`, it replaces no folder but one that we sealed. */
int sv_zarr_output_commit(sv_zarr_output *output, bool force, sv_error *error);
void sv_zarr_output_discard(sv_zarr_output *output);

#endif
