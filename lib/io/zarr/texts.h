/* Arrays of text: quality flags, names of platforms, dates in words. */
#ifndef SV_IO_ZARR_TEXTS_H
#define SV_IO_ZARR_TEXTS_H

#include "io/zarr/types.h"

enum { SV_LONGEST_ZARR_TEXT = 4096 }; /* bytes in an item */

typedef struct {
    enum { SV_NO_TEXT, SV_PADDED_BYTES, SV_PADDED_UTF32, SV_COUNTED_BYTES } form;
    size_t width;      /* of an item in bytes, or its limit if they are counted */
    sv_zarr_type unit; /* a byte, or a character of UTF-32 */
} sv_zarr_text_type;

/* In the spelling of either version: "|S4", "<U1", "|O", "string". Any other type has SV_NO_TEXT. */
sv_zarr_text_type sv_zarr_text_type_of(json_object *name);

/* Replaces a decoded chunk of `count` texts with as many offsets, each a little-endian uint64, and after them
 * the C strings in UTF-8 that they lead to. */
int sv_zarr_texts_index(sv_zarr_text_type type, size_t count, sv_sink *bytes, sv_error *error);

#endif
