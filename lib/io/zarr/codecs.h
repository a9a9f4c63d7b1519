/* The codecs that stand between the items of a chunk and its stored bytes. */
#ifndef SV_IO_ZARR_CODECS_H
#define SV_IO_ZARR_CODECS_H

#include "io/zarr/types.h"

enum { SV_MOST_CODECS = 8 };

typedef struct {
    const struct sv_codec_kind *kind;
    sv_zarr_type plain, encoded;
    double scale, offset;
    size_t width;      /* of what `shuffle` takes for an item */
    bool at_the_start; /* where a checksum is */
} sv_zarr_codec;

/* In the order of encoding. Start with only `type`, that of the array. */
typedef struct {
    sv_zarr_type type; /* of the items after the last codec */
    int count;
    sv_zarr_codec list[SV_MOST_CODECS];
} sv_zarr_codecs;

/* Appends a codec, filter or compressor of either version; fails on one that is not known, and names it. */
int sv_zarr_codec_add(sv_zarr_codecs *codecs, json_object *description, sv_error *error);

/* Replaces the stored bytes in `bytes`, a sink in memory, with the decoded ones, within the same limit. */
int sv_zarr_decode(const sv_zarr_codecs *codecs, sv_sink *bytes, sv_error *error);

#endif
