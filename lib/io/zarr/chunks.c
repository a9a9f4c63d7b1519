#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/storage/compression.h"
#include "io/zarr/array.h"

/* The most bytes of an array's chunks that are kept from one read to the next. */
static const size_t MOST_KEPT = 1 << 30;

enum { KEY_SIZE = 16 * SV_MOST_RANK, INDEX_ENTRY = 16 };

static size_t product(const size_t *factors, int count)
{
    size_t result = 1;
    for (int i = 0; i < count; i++)
        result *= factors[i];
    return result;
}

/* Steps `at` through the box from `first` to `last`, with the last axis fastest. False after its end. */
static bool advance(size_t *at, const size_t *first, const size_t *last, int rank)
{
    for (int i = rank - 1; i >= 0; i--) {
        if (at[i]++ < last[i])
            return true;
        at[i] = first[i];
    }
    return false;
}

/* The position of a chunk's file among all, or with `per` NULL that of the chunk. */
static size_t number_of(const sv_zarr_array *array, const size_t *at, const size_t *per)
{
    size_t number = 0;
    for (int i = 0; i < array->rank; i++)
        number =
            number * ((array->shape[i] + array->chunk[i] - 1) / array->chunk[i]) + at[i] / (per ? per[i] : 1);
    return number;
}

static void key_of(const sv_zarr_array *array, const size_t *at, char key[KEY_SIZE])
{
    const char *bare = array->rank == 0 ? "0" : "";
    char *end = stpcpy(key, array->prefixed ? "c" : bare);
    for (int i = 0; i < array->rank; i++) {
        if (end > key)
            *end++ = array->separator;
        end += sprintf(end, "%zu", at[i] / array->per_file[i]);
    }
}

/* Reads and decodes `size` bytes into a new sink, which may take about `plain` bytes. On the way they may be
 * of a wider type, or compressed to no gain. */
static int decode_part(const sv_zarr_codecs *codecs, const sv_extent *file, size_t at, size_t size,
                       size_t plain, sv_sink *bytes, sv_error *error)
{
    size_t widest = plain;
    for (int i = 0; i < codecs->count; i++)
        widest = SV_MAX(widest, plain / codecs->list[0].plain.size * codecs->list[i].encoded.size);
    *bytes = (sv_sink){.descriptor = -1, .limit = SV_MIN(widest, SV_LARGEST_CHUNK) / 8 * 9 + 4096};
    if (size > bytes->limit)
        return sv_fail(error, "is larger than its array states; fetch it again");
    void *room = sv_sink_extend(bytes, size, error);
    return !room || sv_extent_read(file, at, size, room, error) ? -1 : sv_zarr_decode(codecs, bytes, error);
}

static int decode_chunk(const sv_zarr_array *array, const sv_extent *file, size_t at, size_t size,
                        sv_sink *bytes, sv_error *error)
{
    const size_t count = product(array->chunk, array->rank);
    const size_t plain = count * (array->text.form ? array->text.width : array->type.size);
    if (decode_part(&array->codecs, file, at, size, plain, bytes, error))
        return -1;
    if (array->text.form)
        return sv_zarr_texts_index(array->text, count, bytes, error);
    return bytes->size == plain ? 0
                                : sv_fail(error, "holds %zu bytes where its array states %zu; fetch it again",
                                          bytes->size, plain);
}

static void forget(sv_sink *bytes)
{
    free(bytes->memory);
    *bytes = (sv_sink){0};
}

/* Finds a chunk in its shard. Returns 1, 0 if it is left out, or -1. */
static int look_up(sv_zarr_array *array, const sv_extent *shard, const size_t *at, size_t *offset,
                   size_t *size, sv_error *error)
{
    const sv_zarr_type word = {.kind = 'u', .size = 8};
    const size_t plain = INDEX_ENTRY * product(array->per_file, array->rank),
                 stored = plain + 4 * array->index_checksums;
    const size_t number = number_of(array, at, array->per_file);
    if (!array->index.memory || array->indexed_shard != number) {
        forget(&array->index);
        array->indexed_shard = number;
        if (decode_part(&array->index_codecs, shard, array->index_first ? 0 : shard->size - stored, stored,
                        plain, &array->index, error)) {
            forget(&array->index);
            return -1;
        }
    }
    size_t entry = 0;
    for (int i = 0; i < array->rank; i++)
        entry = entry * array->per_file[i] + at[i] % array->per_file[i];
    *offset = sv_zarr_bits(word, array->index.memory + INDEX_ENTRY * entry);
    *size = sv_zarr_bits(word, array->index.memory + INDEX_ENTRY * entry + word.size);
    return *offset != UINT64_MAX || *size != UINT64_MAX;
}

static int load(sv_zarr_array *array, const size_t *at, sv_zarr_chunk *chunk, sv_error *error)
{
    char key[KEY_SIZE], path[PATH_MAX + KEY_SIZE];
    sv_extent file;
    sv_sink bytes = {0};
    key_of(array, at, key);
    snprintf(path, sizeof path, "%s/%s", array->folder, key);
    int found = sv_storage_open(array->storage, path, &file, error);
    if (found > 0) {
        size_t offset = 0, size = file.size;
        if (array->sharded)
            found = look_up(array, &file, at, &offset, &size, error);
        if (found > 0)
            found = decode_chunk(array, &file, offset, size, &bytes, error);
        close(file.descriptor);
    }
    if (found < 0)
        forget(&bytes);
    chunk->items = bytes.memory;
    return found < 0 ? sv_fail_within(error, "chunk %s", key) : 0;
}

/* Copies what the chunk at `at` has of the box, a row at a time. */
static void copy_out(const sv_zarr_array *array, const size_t *at, const unsigned char *items,
                     const size_t *start, const size_t *count, const sv_text_reader *reader, double *values)
{
    const int rank = array->rank, inner = SV_MAX(rank - 1, 0);
    size_t first[SV_MOST_RANK] = {0}, last[SV_MOST_RANK] = {0}, row[SV_MOST_RANK], stride[SV_MOST_RANK] = {0};
    size_t step = array->type.size;
    for (int i = rank - 1; i >= 0; i--) {
        first[i] = SV_MAX(start[i], at[i] * array->chunk[i]);
        last[i] = SV_MIN(start[i] + count[i], (at[i] + 1) * array->chunk[i]) - 1;
        stride[array->order[i]] = step;
        step *= array->chunk[array->order[i]];
    }
    const size_t length = last[inner] - first[inner] + 1;
    memcpy(row, first, sizeof row);
    do {
        size_t from = 0, to = 0;
        for (int i = 0; i < rank; i++) {
            from += row[i] % array->chunk[i] * stride[i];
            to = to * count[i] + row[i] - start[i];
        }
        if (items)
            sv_zarr_numbers(array->type, items + from, stride[inner], length, values + to);
        for (size_t i = 0; !items && i < length; i++)
            values[to + i] = array->fill;
        for (size_t i = 0; array->text.form && i < length; i++)
            values[to + i] =
                reader->convert(items ? (const char *)items + (size_t)values[to + i] : "", reader->context);
    } while (advance(row, first, last, inner));
}

static void free_chunks(sv_zarr_chunk *chunks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(chunks[i].items);
    free(chunks);
}

int sv_zarr_array_read(sv_zarr_array *array, const size_t *start, const size_t *count,
                       const sv_text_reader *reader, double *values, sv_error *error)
{
    size_t first[SV_MOST_RANK] = {0}, last[SV_MOST_RANK] = {0}, at[SV_MOST_RANK], touched = 1;
    if (product(count, array->rank) == 0)
        return 0;
    for (int i = 0; i < array->rank; i++) {
        if (start[i] + count[i] > array->shape[i])
            return sv_fail(error, "is shorter than its axis");
        first[i] = start[i] / array->chunk[i];
        last[i] = (start[i] + count[i] - 1) / array->chunk[i];
        touched *= last[i] - first[i] + 1;
    }
    const size_t item = array->type.size + (array->text.form ? array->text.width : 0);
    const size_t bytes = product(array->chunk, array->rank) * item + 2 * sizeof(sv_zarr_chunk);
    const size_t room = SV_MAX(SV_MIN(touched, MOST_KEPT / bytes), 1);
    sv_zarr_chunk *kept = calloc(room, sizeof *kept), *old = array->kept;
    size_t kept_count = 0, next = 0;
    int status = 0;
    if (!kept)
        return sv_fail_memory(error);

    /* Both reads go through the chunks in order, so the last one's are taken over or freed as this passes
     * them. */
    memcpy(at, first, sizeof at);
    do {
        sv_zarr_chunk chunk = {number_of(array, at, NULL), NULL};
        bool known = false;
        for (; next < array->kept_count && old[next].number <= chunk.number; old[next++].items = NULL) {
            if ((known = old[next].number == chunk.number))
                chunk = old[next];
            else
                free(old[next].items);
        }
        if (!known && (status = load(array, at, &chunk, error)))
            break;
        copy_out(array, at, chunk.items, start, count, reader, values);
        if (kept_count < room)
            kept[kept_count++] = chunk;
        else
            free(chunk.items);
    } while (advance(at, first, last, array->rank));
    free_chunks(old, array->kept_count);
    array->kept = kept;
    array->kept_count = kept_count;
    return status;
}

void sv_zarr_array_free(sv_zarr_array *array)
{
    free_chunks(array->kept, array->kept_count);
    forget(&array->index);
}
