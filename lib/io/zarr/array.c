#include "io/zarr/array.h"

#include <stdlib.h>
#include <string.h>

#include "io/storage/compression.h"

enum { MOST_IN_A_SHARD = 1 << 22 };

static const char SHARDING[] = "sharding_indexed";

static int malformed(const char *key, sv_error *error)
{
    return sv_fail(error, "its '%s' is missing or malformed", key);
}

static json_object *type_of(json_object *metadata, int version)
{
    return sv_json_member(metadata, version == 2 ? "dtype" : "data_type");
}

int sv_zarr_array_shape(sv_zarr_array *array, json_object *metadata, int version, sv_error *error)
{
    json_object *shape = sv_json_member(metadata, "shape");
    if (sv_json_length(shape) > SV_MOST_RANK)
        return 0;
    array->text = sv_zarr_text_type_of(type_of(metadata, version));
    if (array->text.form)
        array->type = (sv_zarr_type){.kind = 'u', .size = 8};
    else if (!sv_zarr_type_parse(type_of(metadata, version), &array->type))
        array->type = (sv_zarr_type){.kind = 'f', .size = 8}; /* to be refused by name if it is read */
    array->rank = (int)sv_json_length(shape);
    if (!sv_json_sizes(shape, array->rank, 0, array->shape))
        return malformed("shape", error);
    double items = 1;
    for (int i = 0; i < array->rank; i++)
        items *= (double)SV_MAX(array->shape[i], 1);
    return items > 0x1p56 ? sv_fail(error, "it has more than the limit of 2^56 items") : 1;
}

/* Zarr 3 may give the bits of a real number, as in "0x7fc00000". */
static int take_fill(sv_zarr_array *array, json_object *fill, sv_error *error)
{
    const char *text = sv_json_text(fill, "");
    unsigned char item[8];
    if (strncmp(text, "0x", 2) == 0 || strcmp(text, "NaT") == 0) {
        sv_zarr_put_bits(array->type, *text == '0' ? strtoull(text, NULL, 16) : (uint64_t)INT64_MIN, item);
        array->fill = sv_zarr_number(array->type, item);
    } else if (fill && !sv_json_number(fill, &array->fill)) {
        return malformed("fill_value", error);
    }
    if (array->type.kind == 'f' && array->type.size == 4)
        array->fill = (float)array->fill;
    return 0;
}

static int take_separator(sv_zarr_array *array, json_object *separator, const char *otherwise,
                          sv_error *error)
{
    array->separator = *sv_json_text(separator, otherwise);
    return array->separator == '.' || array->separator == '/' ? 0 : malformed("separator", error);
}

static int take_version_2(sv_zarr_array *array, json_object *metadata, sv_error *error)
{
    json_object *filters = sv_json_member(metadata, "filters"),
                *compressor = sv_json_member(metadata, "compressor");
    if (!sv_json_sizes(sv_json_member(metadata, "chunks"), array->rank, 1, array->chunk))
        return malformed("chunks", error);
    for (int i = 0; *sv_json_text(sv_json_member(metadata, "order"), "C") == 'F' && i < array->rank; i++)
        array->order[i] = array->rank - 1 - i;
    for (size_t i = 0; i < sv_json_length(filters); i++)
        if (sv_zarr_codec_add(&array->codecs, json_object_array_get_idx(filters, i), error))
            return -1;
    if (compressor && sv_zarr_codec_add(&array->codecs, compressor, error))
        return -1;
    return take_separator(array, sv_json_member(metadata, "dimension_separator"), ".", error);
}

static int transpose(sv_zarr_array *array, json_object *codec, sv_error *error)
{
    size_t order[SV_MOST_RANK];
    int before[SV_MOST_RANK];
    memcpy(before, array->order, sizeof before);
    if (!sv_json_sizes(sv_json_setting(codec, "order"), array->rank, 0, order))
        return malformed("order", error);
    for (int i = 0; i < array->rank; i++) {
        if (order[i] >= (size_t)array->rank || before[order[i]] < 0)
            return malformed("order", error);
        array->order[i] = before[order[i]];
        before[order[i]] = -1;
    }
    return 0;
}

static int take_codecs(sv_zarr_array *array, json_object *list, sv_error *error)
{
    if (sv_json_length(list) == 0)
        return malformed("codecs", error);
    for (size_t i = 0; i < sv_json_length(list); i++) {
        json_object *codec = json_object_array_get_idx(list, i);
        if (strcmp(sv_json_name(codec), SHARDING) == 0)
            return sv_fail(error, "its codec '%s' is not supported within or beside another", SHARDING);
        if (strcmp(sv_json_name(codec), "transpose") == 0 ? transpose(array, codec, error)
                                                          : sv_zarr_codec_add(&array->codecs, codec, error))
            return -1;
    }
    return 0;
}

/* What the grid calls a chunk is then a shard. */
static int take_sharding(sv_zarr_array *array, json_object *sharding, sv_error *error)
{
    json_object *index_codecs = sv_json_setting(sharding, "index_codecs");
    size_t inner[SV_MOST_RANK];
    double chunks = 1;
    if (!sv_json_sizes(sv_json_setting(sharding, "chunk_shape"), array->rank, 1, inner))
        return malformed("chunk_shape", error);
    for (int i = 0; i < array->rank; i++) {
        if (array->chunk[i] % inner[i] != 0)
            return malformed("chunk_shape", error);
        array->per_file[i] = array->chunk[i] / inner[i];
        chunks *= (double)array->per_file[i];
        array->chunk[i] = inner[i];
    }
    if (chunks > MOST_IN_A_SHARD)
        return sv_fail(error, "a shard has more than the limit of %d chunks", MOST_IN_A_SHARD);
    array->sharded = true;
    array->index_first = strcmp(sv_json_text(sv_json_setting(sharding, "index_location"), ""), "start") == 0;
    array->index_codecs.type = (sv_zarr_type){.kind = 'u', .size = 8};
    for (size_t i = 0; i < sv_json_length(index_codecs); i++) {
        json_object *codec = json_object_array_get_idx(index_codecs, i);
        if (strcmp(sv_json_name(codec), i == 0 ? "bytes" : "crc32c") != 0)
            return sv_fail(error, "its codec '%.60s' is not supported in a shard's index",
                           sv_json_name(codec));
        if (sv_zarr_codec_add(&array->index_codecs, codec, error))
            return -1;
        array->index_checksums += i > 0;
    }
    return take_codecs(array, sv_json_setting(sharding, "codecs"), error);
}

static int take_version_3(sv_zarr_array *array, json_object *metadata, sv_error *error)
{
    json_object *grid = sv_json_member(metadata, "chunk_grid"),
                *keys = sv_json_member(metadata, "chunk_key_encoding");
    json_object *codecs = sv_json_member(metadata, "codecs");
    json_object *only = sv_json_length(codecs) == 1 ? json_object_array_get_idx(codecs, 0) : NULL;
    array->prefixed = strcmp(sv_json_name(keys), "default") == 0;
    if (strcmp(sv_json_name(grid), "regular") != 0)
        return sv_fail(error, "its chunk grid '%.60s' is not supported", sv_json_name(grid));
    if (!array->prefixed && strcmp(sv_json_name(keys), "v2") != 0)
        return sv_fail(error, "its chunk key encoding '%.60s' is not supported", sv_json_name(keys));
    if (sv_json_length(sv_json_member(metadata, "storage_transformers")) > 0)
        return sv_fail(error, "its storage transformers are not supported");
    if (!sv_json_sizes(sv_json_setting(grid, "chunk_shape"), array->rank, 1, array->chunk))
        return malformed("chunk_shape", error);
    if (take_separator(array, sv_json_setting(keys, "separator"), array->prefixed ? "/" : ".", error))
        return -1;
    return strcmp(sv_json_name(only), SHARDING) == 0 ? take_sharding(array, only, error)
                                                     : take_codecs(array, codecs, error);
}

int sv_zarr_array_encoding(sv_zarr_array *array, json_object *metadata, int version, sv_error *error)
{
    const bool padded = array->text.form && array->text.form != SV_COUNTED_BYTES;
    double bytes = (double)(array->type.size + (padded ? array->text.width : 0));
    array->codecs.type = array->text.unit;
    if (array->text.form ? array->text.width > SV_LONGEST_ZARR_TEXT
                         : !sv_zarr_type_parse(type_of(metadata, version), &array->codecs.type))
        return sv_fail(error, "its type %.80s is not supported",
                       json_object_to_json_string(type_of(metadata, version)));
    for (int i = 0; i < array->rank; i++) {
        array->order[i] = i;
        array->per_file[i] = 1;
    }
    if ((!array->text.form && take_fill(array, sv_json_member(metadata, "fill_value"), error)) ||
        (version == 2 ? take_version_2 : take_version_3)(array, metadata, error))
        return -1;
    for (int i = 0; i < array->rank; i++)
        bytes *= (double)array->chunk[i];
    return bytes > SV_LARGEST_CHUNK
               ? sv_fail(error, "its chunks are beyond the limit of %d bytes", SV_LARGEST_CHUNK)
               : 0;
}
