/* One array of a Zarr store: how its metadata say it is stored (array.c), and its items (chunks.c). */
#ifndef SV_IO_ZARR_ARRAY_H
#define SV_IO_ZARR_ARRAY_H

#include "io/values/variable.h"
#include "io/zarr/codecs.h"
#include "io/zarr/texts.h"

typedef struct {
    size_t number;        /* in C order over the array's chunks */
    unsigned char *items; /* NULL if the store leaves it out */
} sv_zarr_chunk;

/* Start with only `storage` and `folder`. */
typedef struct {
    sv_storage *storage;
    const char *folder;
    sv_zarr_text_type text;
    sv_zarr_type type; /* of text, that of the offsets in a chunk that has been read */
    int rank;
    size_t shape[SV_MOST_RANK], chunk[SV_MOST_RANK];
    int order[SV_MOST_RANK]; /* of the axes in a chunk, the slowest first */
    double fill;             /* what a chunk that is left out holds */
    sv_zarr_codecs codecs;
    bool prefixed; /* the key of a chunk is c/0/1, not 0/1 */
    char separator;

    /* A file holds one chunk, or is a shard of several with an index: */
    size_t per_file[SV_MOST_RANK];
    bool sharded, index_first;
    sv_zarr_codecs index_codecs;
    size_t index_checksums; /* of four bytes each */
    sv_sink index;          /* of the shard that was read last */
    size_t indexed_shard;

    sv_zarr_chunk *kept; /* those that the last read touched, in order */
    size_t kept_count;
} sv_zarr_array;

/* Takes the type and shape from the metadata. Returns 1, 0 for an array of too many axes, or -1. */
int sv_zarr_array_shape(sv_zarr_array *array, json_object *metadata, int version, sv_error *error);

/* Takes the rest, which only reading needs. */
int sv_zarr_array_encoding(sv_zarr_array *array, json_object *metadata, int version, sv_error *error);

/* The items in a box, with the last axis fastest. Only text needs a `reader`. */
int sv_zarr_array_read(sv_zarr_array *array, const size_t *start, const size_t *count,
                       const sv_text_reader *reader, double *values, sv_error *error);

void sv_zarr_array_free(sv_zarr_array *array);

#endif
