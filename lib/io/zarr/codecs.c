#include "io/zarr/codecs.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "io/storage/compression.h"

typedef int decoder(const sv_zarr_codec *codec, const sv_extent *from, sv_sink *to, sv_error *error);
typedef uint32_t checksum(const unsigned char *bytes, size_t size);

struct sv_codec_kind {
    const char *name;
    decoder *decode; /* NULL for one that only rounds, or that texts.c undoes */
    sv_compression compression;
    checksum *sum;
    const char *plain_key, *encoded_key; /* the settings that name its types, if it changes them */
};

static int decompress(const sv_zarr_codec *codec, const sv_extent *from, sv_sink *to, sv_error *error)
{
    const bool older = codec->kind->compression == SV_XZ && sv_compression_of(from) == SV_LZMA;
    return sv_decompress(older ? SV_LZMA : codec->kind->compression, from, to, error);
}

static uint32_t sum_crc32(const unsigned char *bytes, size_t size)
{
    return (uint32_t)crc32_z(0, bytes, size);
}

static uint32_t sum_adler32(const unsigned char *bytes, size_t size)
{
    return (uint32_t)adler32_z(1, bytes, size);
}

/* The CRC of Castagnoli's polynomial, which zlib lacks. */
static uint32_t sum_crc32c(const unsigned char *bytes, size_t size)
{
    uint32_t table[256], crc = UINT32_MAX;
    for (uint32_t i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++)
            table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0x82f63b78 : 0);
    }
    for (size_t i = 0; i < size; i++)
        crc = crc >> 8 ^ table[(crc ^ bytes[i]) & 255];
    return ~crc;
}

static int verify(const sv_zarr_codec *codec, const sv_extent *from, sv_sink *to, sv_error *error)
{
    const sv_zarr_type word = {.kind = 'u', .size = 4};
    if (from->size < word.size)
        return sv_fail(error, "is truncated; fetch it again");
    const size_t size = from->size - word.size;
    const unsigned char *all = from->memory, *bytes = all + (codec->at_the_start ? word.size : 0);
    if (codec->kind->sum(bytes, size) != sv_zarr_bits(word, codec->at_the_start ? all : all + size))
        return sv_fail(error, "is damaged (its %s does not match); fetch it again", codec->kind->name);
    return sv_sink_write(to, bytes, size, error);
}

/* The first bytes of all items are stored first, then the second ones, and so on. */
static int unshuffle(const sv_zarr_codec *codec, const sv_extent *from, sv_sink *to, sv_error *error)
{
    const unsigned char *in = from->memory;
    const size_t count = from->size / codec->width;
    unsigned char *out = sv_sink_extend(to, count * codec->width, error);
    for (size_t byte = 0; out && count > 0 && byte < codec->width; byte++)
        for (size_t i = 0; i < count; i++)
            out[i * codec->width + byte] = *in++;
    return out ? 0 : -1;
}

static int reorder_bytes(const sv_zarr_codec *codec, const sv_extent *from, sv_sink *to, sv_error *error)
{
    const unsigned char *in = from->memory;
    const size_t size = from->size - from->size % codec->plain.size;
    unsigned char *out = sv_sink_extend(to, size, error);
    for (size_t at = 0; out && at < size; at += codec->plain.size)
        sv_zarr_put_bits(codec->plain, sv_zarr_bits(codec->encoded, in + at), out + at);
    return out ? 0 : -1;
}

/* plain = encoded / scale + offset */
static int rescale(const sv_zarr_codec *codec, const sv_extent *from, sv_sink *to, sv_error *error)
{
    const unsigned char *in = from->memory;
    const size_t count = from->size / codec->encoded.size;
    unsigned char *out = sv_sink_extend(to, count * codec->plain.size, error);
    for (size_t i = 0; out && i < count; i++) {
        const double encoded = sv_zarr_number(codec->encoded, in + i * codec->encoded.size);
        sv_zarr_put_number(codec->plain, encoded / codec->scale + codec->offset, out + i * codec->plain.size);
    }
    return out ? 0 : -1;
}

/* plain[i] = plain[i - 1] + encoded[i], in the arithmetic of the plain type. */
static int accumulate(const sv_zarr_codec *codec, const sv_extent *from, sv_sink *to, sv_error *error)
{
    const sv_zarr_type plain = codec->plain, encoded = codec->encoded;
    const uint64_t sign = encoded.kind == 'i' ? UINT64_C(1) << (8 * encoded.size - 1) : 0;
    const size_t count = from->size / encoded.size;
    const unsigned char *in = from->memory;
    unsigned char *out = sv_sink_extend(to, count * plain.size, error);
    uint64_t whole = 0;
    double real = 0;
    if (!out)
        return -1;
    for (size_t i = 0; i < count; i++, in += encoded.size, out += plain.size) {
        if (plain.kind != 'f' && encoded.kind != 'f') {
            sv_zarr_put_bits(plain, whole += (sv_zarr_bits(encoded, in) ^ sign) - sign, out);
        } else {
            sv_zarr_put_number(plain, real + sv_zarr_number(encoded, in), out);
            real = sv_zarr_number(plain, out);
        }
    }
    return 0;
}

static const struct sv_codec_kind KINDS[] = {
    {"blosc", decompress, .compression = SV_BLOSC},
    {"zstd", decompress, .compression = SV_ZSTD},
    {"gzip", decompress, .compression = SV_GZIP},
    {"zlib", decompress, .compression = SV_GZIP},
    {"bz2", decompress, .compression = SV_BZIP2},
    {"lzma", decompress, .compression = SV_XZ},
    {"lz4", decompress, .compression = SV_LZ4_BLOCK},
    {"crc32c", verify, .sum = sum_crc32c},
    {"crc32", verify, .sum = sum_crc32},
    {"adler32", verify, .sum = sum_adler32},
    {"shuffle", .decode = unshuffle},
    {"bytes", .decode = reorder_bytes},
    {"delta", accumulate, .plain_key = "dtype", .encoded_key = "astype"},
    {"fixedscaleoffset", rescale, .plain_key = "dtype", .encoded_key = "astype"},
    {"quantize", rescale, .plain_key = "dtype", .encoded_key = "astype"},
    {"astype", rescale, .plain_key = "decode_dtype", .encoded_key = "encode_dtype"},
    {"bitround", .decode = NULL},
    {"vlen-utf8", .decode = NULL},
    {"vlen-bytes", .decode = NULL},
};

/* False if a setting is not one that the decoder can follow. */
static bool configure(sv_zarr_codec *codec, json_object *description)
{
    const struct sv_codec_kind *kind = codec->kind;
    json_object *width = sv_json_setting(description, "elementsize"), *type;
    sv_json_number(sv_json_setting(description, "scale"), &codec->scale);
    sv_json_number(sv_json_setting(description, "offset"), &codec->offset);
    codec->width = width ? (size_t)SV_MAX(json_object_get_int(width), 1) : 4;
    codec->at_the_start = *sv_json_text(sv_json_setting(description, "location"),
                                        kind->sum == sum_crc32c ? "end" : "start") == 's';
    if (kind->decode == reorder_bytes)
        codec->encoded.big_endian =
            strcmp(sv_json_text(sv_json_setting(description, "endian"), ""), "big") == 0;
    if (kind->compression == SV_XZ)
        return json_object_get_int(sv_json_setting(description, "format")) < 3; /* which has no header */
    if (!kind->plain_key)
        return true;
    if ((type = sv_json_setting(description, kind->plain_key)) && !sv_zarr_type_parse(type, &codec->plain))
        return false;
    codec->encoded = codec->plain;
    if ((type = sv_json_setting(description, kind->encoded_key)) &&
        !sv_zarr_type_parse(type, &codec->encoded))
        return false;
    return codec->plain.kind != 'f' || codec->plain.size > 2;
}

int sv_zarr_codec_add(sv_zarr_codecs *codecs, json_object *description, sv_error *error)
{
    static const char prefix[] = "numcodecs.";
    const char *name = sv_json_name(description);
    const char *bare = name + (strncmp(name, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0);
    sv_zarr_codec codec = {.plain = codecs->type, .encoded = codecs->type, .scale = 1};
    for (int i = 0; i < SV_COUNT(KINDS); i++)
        if (strcmp(bare, KINDS[i].name) == 0)
            codec.kind = &KINDS[i];
    if (!codec.kind)
        return sv_fail(error, "its codec '%.60s' is not supported", name);
    if (!configure(&codec, description))
        return sv_fail(error, "its codec '%s' has settings that are not supported", name);
    if (codecs->count == SV_MOST_CODECS)
        return sv_fail(error, "it has more than the limit of %d codecs", SV_MOST_CODECS);
    if (codec.kind->decode &&
        (codec.kind->decode != reorder_bytes || codec.encoded.big_endian != codec.plain.big_endian))
        codecs->list[codecs->count++] = codec;
    codecs->type = codec.encoded;
    return 0;
}

int sv_zarr_decode(const sv_zarr_codecs *codecs, sv_sink *bytes, sv_error *error)
{
    for (int i = codecs->count - 1; i >= 0; i--) {
        const sv_zarr_codec *codec = &codecs->list[i];
        const sv_sink encoded = *bytes;
        const sv_extent from = {.memory = encoded.memory ? (const void *)encoded.memory : "",
                                .size = encoded.size};
        *bytes = (sv_sink){.descriptor = -1, .limit = encoded.limit};
        const int status = codec->kind->decode(codec, &from, bytes, error);
        free(encoded.memory);
        if (status)
            return bytes->full
                       ? sv_fail(error, "swells beyond the size that its array states; fetch it again")
                       : -1;
    }
    return 0;
}
