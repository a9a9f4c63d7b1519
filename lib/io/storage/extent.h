/* Where a run of bytes comes from, and where it goes: part of a file, or memory. */
#ifndef SV_IO_STORAGE_EXTENT_H
#define SV_IO_STORAGE_EXTENT_H

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

/* `size` bytes from `offset` in `memory` or, if that is NULL, in the file. */
typedef struct {
    const void *memory;
    int descriptor;
    size_t offset, size;
} sv_extent;

/* Copies the `size` bytes that start `at` bytes into the extent. Fails if it ends before they do. */
int sv_extent_read(const sv_extent *extent, size_t at, size_t size, void *out, sv_error *error);

/* Bytes are added to the scratch file `descriptor` or, if that is negative, to `memory`, which the caller
 * frees. Runs of zeros take no room in the file. */
typedef struct {
    int descriptor;
    size_t limit; /* going beyond it sets `full`, and fails after the bytes that fit */
    unsigned char *memory;
    size_t size, capacity;
    bool full;
} sv_sink;

int sv_sink_write(sv_sink *sink, const void *bytes, size_t size, sv_error *error);

/* Adds `size` bytes, which the caller fills in, to a sink in memory. Returns them, or NULL. */
void *sv_sink_extend(sv_sink *sink, size_t size, sv_error *error);

enum { SV_PIECE_SIZE = 1 << 16 }; /* what a loop between the two handles at a time */

#endif
