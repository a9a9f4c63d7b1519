#include "io/zarr/texts.h"

#include <stdlib.h>
#include <string.h>

#include "io/storage/compression.h"

static const sv_zarr_type OFFSET = {.kind = 'u', .size = 8}, LENGTH = {.kind = 'u', .size = 4},
                          BYTE = {.kind = 'u', .size = 1};

sv_zarr_text_type sv_zarr_text_type_of(json_object *name)
{
    const char *text = sv_json_name(name), *code = *text && strchr("<>|=", *text) ? text + 1 : "";
    const size_t stated = (size_t)json_object_get_int64(sv_json_setting(name, "length_bytes"));
    const sv_zarr_type character = {.kind = 'u', .size = 4, .big_endian = *text == '>'};
    if (*code == 'S')
        return (sv_zarr_text_type){SV_PADDED_BYTES, strtoul(code + 1, NULL, 10), BYTE};
    if (*code == 'U')
        return (sv_zarr_text_type){SV_PADDED_UTF32, 4 * strtoul(code + 1, NULL, 10), character};
    if (strcmp(text, "null_terminated_bytes") == 0)
        return (sv_zarr_text_type){SV_PADDED_BYTES, stated, BYTE};
    if (strcmp(text, "fixed_length_utf32") == 0)
        return (sv_zarr_text_type){SV_PADDED_UTF32, stated, character};
    const bool counted = *code == 'O' || strcmp(text, "string") == 0 || strcmp(text, "bytes") == 0 ||
                         strcmp(text, "variable_length_bytes") == 0;
    return (sv_zarr_text_type){counted ? SV_COUNTED_BYTES : SV_NO_TEXT, SV_LONGEST_ZARR_TEXT, BYTE};
}

static int add_utf8(sv_sink *to, uint32_t code, sv_error *error)
{
    const int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    unsigned char bytes[4];
    for (int i = following; i > 0; i--, code >>= 6)
        bytes[i] = 0x80 | (code & 0x3f);
    bytes[0] = (unsigned char)(following ? 0xff80 >> following | code : code);
    return sv_sink_write(to, bytes, (size_t)following + 1, error);
}

static int add_text(sv_sink *to, const unsigned char *item, size_t size, sv_zarr_type character,
                    sv_error *error)
{
    const bool utf32 = character.size > 1;
    if (!utf32 && sv_sink_write(to, item, size, error))
        return -1;
    for (size_t at = 0; utf32 && at + character.size <= size; at += character.size)
        if (add_utf8(to, (uint32_t)sv_zarr_bits(character, item + at), error))
            return -1;
    return sv_sink_write(to, "", 1, error);
}

/* Counted texts follow their number, and each its length. */
static int add_texts(sv_zarr_text_type type, size_t count, const sv_sink *from, sv_sink *to, sv_error *error)
{
    const size_t head = type.form == SV_COUNTED_BYTES ? LENGTH.size : 0;
    size_t at = head, done = 0;
    if (!sv_sink_extend(to, count * OFFSET.size, error))
        return -1;
    for (; done < count && at + head <= from->size; done++) {
        const size_t size = head ? sv_zarr_bits(LENGTH, from->memory + at) : type.width;
        at += head;
        if (size > from->size - at)
            break;
        sv_zarr_put_bits(OFFSET, to->size, to->memory + done * OFFSET.size);
        if (add_text(to, from->memory + at, size, type.unit, error))
            return -1;
        at += size;
    }
    return done == count && at == from->size
               ? 0
               : sv_fail(error, "does not hold the %zu texts that its array states; fetch it again", count);
}

int sv_zarr_texts_index(sv_zarr_text_type type, size_t count, sv_sink *bytes, sv_error *error)
{
    const sv_sink stored = *bytes;
    *bytes = (sv_sink){.descriptor = -1, .limit = SV_LARGEST_CHUNK};
    const int status = add_texts(type, count, &stored, bytes, error);
    free(stored.memory);
    return status;
}
