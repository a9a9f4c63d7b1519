#include "io/zarr/write.h"

#include <blosc.h>
#include <endian.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/seal.h"
#include "io/zarr/attributes.h"
#include "io/zarr/types.h"

enum { MOST_RANK = 16, AXIS_CHUNK = 1 << 18 };

typedef struct {
    int dataset, version, level;
    sv_zarr_output *output;
    json_object *consolidated; /* every document, by its key */
    sv_error *error;
    bool sealing; /* the next document is the last */
} writer;

typedef struct {
    char name[NC_MAX_NAME + 1];
    int id, rank, axes[MOST_RANK];
    nc_type type;
    size_t item_size, shape[MOST_RANK], chunk[MOST_RANK], chunk_bytes;
    bool filled; /* NaN marks what is missing */
} array;

static int failed(const writer *w, int code)
{
    return code ? sv_fail(w->error, "cannot write (%s)", nc_strerror(code)) : 0;
}

/* An object from a template of our own, with ' for JSON's quotes; users' text goes in through `add`. */
static json_object *SV_PRINTF(1, 2) object(const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    return json_tokener_parse(text);
}

/* Returns `to` with one more member, or NULL if either is. It takes both over. */
static json_object *add(json_object *to, const char *key, json_object *value)
{
    if (to && value && json_object_object_add(to, key, value) == 0)
        return to;
    json_object_put(to);
    json_object_put(value);
    return NULL;
}

/* Writes `document`, and takes it over. */
static int save_document(writer *w, const char *folder, const char *name, json_object *document)
{
    char key[2 * NC_MAX_NAME];
    snprintf(key, sizeof key, "%s%s%s", folder, *folder ? "/" : "", name);
    char *text = document ? sv_json_print(document) : NULL;
    if (text && w->sealing)
        sv_seal(text, strlen(text), w->output->checksum);
    const int status =
        text ? sv_zarr_output_put(w->output, key, text, strlen(text), w->error) : sv_fail_memory(w->error);
    free(text);
    w->consolidated = add(w->consolidated, w->version == 2 ? key : folder, document);
    return status;
}

typedef struct {
    char text[24 * MOST_RANK];
} size_list;

static size_list list_of(const size_t *sizes, int count, char separator)
{
    size_list list = {""};
    char *end = list.text;
    for (int i = 0; i < count; i++) {
        if (i > 0)
            *end++ = separator;
        end += sprintf(end, "%zu", sizes[i]);
    }
    return list;
}

static json_object *attributes_of(const writer *w, int variable)
{
    json_object *attributes = json_object_new_object();
    if (!attributes || !sv_attributes_to_json(w->dataset, variable, attributes))
        return attributes;
    json_object_put(attributes);
    return NULL;
}

static json_object *axes_of(const writer *w, const array *a)
{
    json_object *names = json_object_new_array();
    for (int i = 0; names && i < a->rank; i++) {
        char name[NC_MAX_NAME + 1] = "";
        nc_inq_dimname(w->dataset, a->axes[i], name);
        json_object_array_add(names, json_object_new_string(name));
    }
    return names;
}

static int describe_version_2(writer *w, const array *a)
{
    json_object *metadata = object("{'zarr_format': 2, 'shape': [%s], 'chunks': [%s], 'dtype': '%c%c%zu', "
                                   "'fill_value': %s, 'order': 'C', "
                                   "'filters': null, 'compressor': null}",
                                   list_of(a->shape, a->rank, ',').text, list_of(a->chunk, a->rank, ',').text,
                                   BYTE_ORDER == BIG_ENDIAN ? '>' : '<', a->type == NC_INT ? 'i' : 'f',
                                   a->item_size, a->filled ? "'NaN'" : "null");
    if (w->level > 0)
        metadata = add(
            metadata, "compressor",
            object("{'id': 'blosc', 'cname': 'zstd', 'clevel': %d, 'shuffle': 1, 'blocksize': 0}", w->level));
    if (save_document(w, a->name, ".zarray", metadata))
        return -1;
    return save_document(w, a->name, ".zattrs",
                         add(attributes_of(w, a->id), "_ARRAY_DIMENSIONS", axes_of(w, a)));
}

static int describe_version_3(writer *w, const array *a)
{
    char blosc[256] = "";
    if (w->level > 0)
        snprintf(blosc, sizeof blosc,
                 ", {'name': 'blosc', 'configuration': {'cname': 'zstd', 'clevel': %d, 'shuffle': 'shuffle', "
                 "'typesize': %zu, 'blocksize': 0}}",
                 w->level, a->item_size);
    json_object *metadata = object(
        "{'zarr_format': 3, 'node_type': 'array', 'shape': [%s], 'data_type': '%s%zu', 'fill_value': %s, "
        "'chunk_grid': {'name': 'regular', 'configuration': {'chunk_shape': [%s]}}, "
        "'chunk_key_encoding': {'name': 'default', 'configuration': {'separator': '/'}}, "
        "'codecs': [{'name': 'bytes', 'configuration': {'endian': '%s'}}%s]}",
        list_of(a->shape, a->rank, ',').text, a->type == NC_INT ? "int" : "float", 8 * a->item_size,
        a->type == NC_INT ? "0" : "'NaN'", list_of(a->chunk, a->rank, ',').text,
        BYTE_ORDER == BIG_ENDIAN ? "big" : "little", blosc);
    metadata = add(add(metadata, "dimension_names", axes_of(w, a)), "attributes", attributes_of(w, a->id));
    return save_document(w, a->name, "zarr.json", metadata);
}

static int inquire(const writer *w, array *a)
{
    int storage, code = nc_inq_var(w->dataset, a->id, a->name, &a->type, &a->rank, NULL, NULL);
    if (code || a->rank > MOST_RANK || (a->type != NC_INT && a->type != NC_FLOAT && a->type != NC_DOUBLE))
        return code ? code : NC_EBADTYPE;
    if ((code = nc_inq_vardimid(w->dataset, a->id, a->axes)) ||
        (code = nc_inq_var_chunking(w->dataset, a->id, &storage, a->chunk)))
        return code;
    a->chunk_bytes = a->item_size = a->type == NC_DOUBLE ? 8 : 4;
    a->filled = a->type != NC_INT && nc_inq_attid(w->dataset, a->id, "_FillValue", NULL) == NC_NOERR;
    for (int i = 0; i < a->rank && !code; i++) {
        code = nc_inq_dimlen(w->dataset, a->axes[i], &a->shape[i]);
        /* Each chunk is a file, so those of a list are made long. */
        if (a->rank == 1 || storage != NC_CHUNKED)
            a->chunk[i] = SV_MAX(SV_MIN(a->shape[i], i == a->rank - 1 ? AXIS_CHUNK : 1), 1);
        a->chunk_bytes *= a->chunk[i];
    }
    return code;
}

/* A chunk at the array's edge is padded with zeros. `packed` has room for Blosc's worst case. */
static int write_chunk(const writer *w, const array *a, const size_t *at, char *plain, char *packed)
{
    size_t start[MOST_RANK], count[MOST_RANK];
    ptrdiff_t stride[MOST_RANK], step = 1;
    bool contiguous = true;
    for (int i = a->rank - 1; i >= 0; i--) {
        start[i] = at[i] * a->chunk[i];
        count[i] = SV_MIN(a->chunk[i], a->shape[i] - start[i]);
        contiguous &= count[i] == a->chunk[i] || (size_t)step * a->chunk[i] * a->item_size == a->chunk_bytes;
        stride[i] = step;
        step *= (ptrdiff_t)a->chunk[i];
    }
    memset(plain, 0, a->chunk_bytes);
    if (failed(w, contiguous ? nc_get_vara(w->dataset, a->id, start, count, plain)
                             : nc_get_varm(w->dataset, a->id, start, count, NULL, stride, plain)))
        return -1;
    char key[NC_MAX_NAME + sizeof(size_list) + 8];
    static const char *const prefixes[2][2] = {{"0", ""},
                                               {"c", "c/"}}; /* by version, and by whether it has axes */
    const char *prefix = prefixes[w->version != 2][a->rank > 0];
    snprintf(key, sizeof key, "%s/%s%s", a->name, prefix,
             list_of(at, a->rank, w->version == 2 ? '.' : '/').text);
    if (w->level == 0)
        return sv_zarr_output_put(w->output, key, plain, a->chunk_bytes, w->error);
    const int size = blosc_compress_ctx(w->level, BLOSC_SHUFFLE, a->item_size, a->chunk_bytes, plain, packed,
                                        a->chunk_bytes + BLOSC_MAX_OVERHEAD, "zstd", 0, 1);
    return size > 0 ? sv_zarr_output_put(w->output, key, packed, (size_t)size, w->error)
                    : sv_fail(w->error, "this Blosc cannot compress with zstd; give --deflate 0");
}

static int write_array(writer *w, int id)
{
    array a = {.id = id};
    size_t along[MOST_RANK] = {0}, at[MOST_RANK] = {0}, chunks = 1;
    if (failed(w, inquire(w, &a)) || (w->version == 2 ? describe_version_2 : describe_version_3)(w, &a))
        return -1;
    for (int i = 0; i < a.rank; i++)
        chunks *= along[i] = (a.shape[i] + a.chunk[i] - 1) / a.chunk[i];
    char *room = malloc(2 * a.chunk_bytes + BLOSC_MAX_OVERHEAD);
    int status = room ? 0 : sv_fail_memory(w->error);
    for (size_t number = 0; number < chunks && !status; number++) {
        status = write_chunk(w, &a, at, room, room + a.chunk_bytes);
        for (int i = a.rank; i > 0 && ++at[i - 1] == along[i - 1]; i--)
            at[i - 1] = 0;
    }
    free(room);
    return status;
}

/* The seal stands beside the consolidated documents, where readers pass over it, and a writer drops it. */
static json_object *consolidate(json_object *head, json_object *documents)
{
    return add(add(head, "metadata", documents), "seal", json_object_new_string(SV_SEAL_BLANK));
}

static int describe_group(writer *w)
{
    if (w->version == 2 && (save_document(w, "", ".zgroup", object("{'zarr_format': 2}")) ||
                            save_document(w, "", ".zattrs", attributes_of(w, NC_GLOBAL))))
        return -1;
    json_object *all = w->consolidated;
    w->consolidated = NULL;
    w->sealing = true;
    if (w->version == 2)
        return save_document(w, "", ".zmetadata",
                             consolidate(object("{'zarr_consolidated_format': 1}"), all));
    json_object *root =
        add(object("{'zarr_format': 3, 'node_type': 'group'}"), "attributes", attributes_of(w, NC_GLOBAL));
    all = consolidate(object("{'kind': 'inline', 'must_understand': false}"), all);
    return save_document(w, "", "zarr.json", add(root, "consolidated_metadata", all));
}

int sv_zarr_write(int dataset, sv_zarr_output *output, int version, int level, sv_error *error)
{
    writer w = {dataset, version, level, output, json_object_new_object(), error, false};
    int count = 0, status = failed(&w, nc_inq_nvars(dataset, &count));
    for (int id = 0; id < count && !status; id++)
        status = write_array(&w, id);
    if (!status)
        status = describe_group(&w);
    json_object_put(w.consolidated);
    return status;
}
