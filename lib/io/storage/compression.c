#include "io/storage/compression.h"

#include <archive.h>
#include <blosc.h>
#include <endian.h>
#include <errno.h>
#include <lz4.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "base/memory.h"

enum { LONGEST_MAGIC = 6, LARGEST_WINDOW_LOG = 31 };

typedef struct {
    sv_compression compression;
    const sv_extent *from;
    sv_sink *to;
    sv_error *error;
    size_t position;
    bool unreadable; /* `error` says why */
    unsigned char in[SV_PIECE_SIZE], out[SV_PIECE_SIZE];
} decoder;

static int copy(decoder *d), inflate_gzip(decoder *d), decode_zstd(decoder *d), decode_other(decoder *d);
static int decode_blosc(decoder *d), decode_lz4_block(decoder *d);

/* libarchive reads gzip and zstd too, but checks no CRC of the one and refuses long windows of the other. */
static const struct {
    const char *name;
    int (*decode)(decoder *d);
    int (*support)(struct archive *reader);
} FORMATS[] = {
    [SV_UNCOMPRESSED] = {"", copy, NULL},
    [SV_GZIP] = {"gzip", inflate_gzip, NULL},
    [SV_ZSTD] = {"zstd", decode_zstd, NULL},
    [SV_BZIP2] = {"bzip2", decode_other, archive_read_support_filter_bzip2},
    [SV_XZ] = {"xz", decode_other, archive_read_support_filter_xz},
    [SV_LZMA] = {"lzma", decode_other, archive_read_support_filter_lzma},
    [SV_LZIP] = {"lzip", decode_other, archive_read_support_filter_lzip},
    [SV_LZ4_FRAME] = {"lz4", decode_other, archive_read_support_filter_lz4},
    [SV_LZW] = {"compress", decode_other, archive_read_support_filter_compress},
    [SV_BLOSC] = {"blosc", decode_blosc, NULL},
    [SV_LZ4_BLOCK] = {"lz4", decode_lz4_block, NULL},
};

sv_compression sv_compression_of(const sv_extent *extent)
{
    static const struct {
        sv_compression compression;
        size_t length;
        const char *bytes;
    } magics[] = {
        {SV_GZIP, 2, "\x1f\x8b"}, {SV_ZSTD, 4, "\x28\xb5\x2f\xfd"},
        {SV_ZSTD, 4, "P*M\x18"}, /* a frame to skip, with which pzstd starts */
        {SV_BZIP2, 3, "BZh"},     {SV_XZ, 6, "\3757zXZ\0"},
        {SV_LZMA, 3, "]\0\0"},    {SV_LZIP, 5, "LZIP\1"},
        {SV_LZW, 2, "\x1f\x9d"},  {SV_LZ4_FRAME, 4, "\x04\x22\x4d\x18"},
    };
    char start[LONGEST_MAGIC] = {0};
    sv_error ignored;
    if (sv_extent_read(extent, 0, SV_MIN(extent->size, sizeof start), start, &ignored))
        return SV_UNCOMPRESSED;
    for (int i = 0; i < SV_COUNT(magics); i++)
        if (memcmp(start, magics[i].bytes, magics[i].length) == 0)
            return magics[i].compression;
    return SV_UNCOMPRESSED;
}

/* Reads the next piece into `in`. Returns its size, 0 at the end, or -1. */
static long refill(decoder *d)
{
    const size_t size = SV_MIN(d->from->size - d->position, sizeof d->in);
    d->unreadable = sv_extent_read(d->from, d->position, size, d->in, d->error) != 0;
    d->position += size;
    return d->unreadable ? -1 : (long)size;
}

static int damaged(const decoder *d, const char *cause)
{
    return sv_fail(d->error, "is truncated or damaged (%s: %s); fetch it again", FORMATS[d->compression].name,
                   cause ? cause : "not in this format");
}

static int copy(decoder *d)
{
    long size;
    while ((size = refill(d)) > 0)
        if (sv_sink_write(d->to, d->in, (size_t)size, d->error))
            return -1;
    return (int)size;
}

/* Inflates the piece that `z` has been given. `ended` is whether the last stream is complete. */
static int inflate_piece(decoder *d, z_stream *z, bool *ended)
{
    do {
        /* Tape drives pad a file with zeros. */
        for (; *ended && z->avail_in > 0 && *z->next_in == 0; z->avail_in--)
            z->next_in++;
        if (*ended && z->avail_in == 0)
            return 0;
        if (*ended)
            inflateReset(z);
        z->next_out = d->out;
        z->avail_out = sizeof d->out;
        const int code = inflate(z, Z_NO_FLUSH);
        if (code != Z_OK && code != Z_STREAM_END && code != Z_BUF_ERROR)
            return code == Z_MEM_ERROR ? sv_fail_memory(d->error) : damaged(d, z->msg);
        *ended = code == Z_STREAM_END;
        if (sv_sink_write(d->to, d->out, sizeof d->out - z->avail_out, d->error))
            return -1;
    } while (z->avail_in > 0 || z->avail_out == 0);
    return 0;
}

static int inflate_gzip(decoder *d)
{
    const int either_header = 32;
    z_stream z = {0};
    bool ended = false;
    long status = inflateInit2(&z, MAX_WBITS + either_header) == Z_OK ? 1 : sv_fail_memory(d->error);
    while (status > 0 && (status = refill(d)) > 0) {
        z.next_in = d->in;
        z.avail_in = (uInt)status;
        status = inflate_piece(d, &z, &ended) ? -1 : 1;
    }
    inflateEnd(&z);
    if (status)
        return -1;
    return ended ? 0 : damaged(d, "it ends early");
}

/* `left` is 0 if the last frame is complete. */
static int decode_zstd_piece(decoder *d, ZSTD_DCtx *context, ZSTD_inBuffer in, size_t *left)
{
    ZSTD_outBuffer out;
    do {
        out = (ZSTD_outBuffer){d->out, sizeof d->out, 0};
        *left = ZSTD_decompressStream(context, &out, &in);
        if (ZSTD_getErrorCode(*left) == ZSTD_error_memory_allocation)
            return sv_fail(d->error,
                           "out of memory for the window of zstd; unpack it with zstd -d --long=31");
        if (ZSTD_isError(*left))
            return damaged(d, ZSTD_getErrorName(*left));
        if (sv_sink_write(d->to, d->out, out.pos, d->error))
            return -1;
    } while (in.pos < in.size || (out.pos == out.size && *left > 0));
    return 0;
}

static int decode_zstd(decoder *d)
{
    ZSTD_DCtx *context = ZSTD_createDCtx();
    if (!context)
        return sv_fail_memory(d->error);
    ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, LARGEST_WINDOW_LOG);
    size_t left = 1;
    long status = 1;
    while (status > 0 && (status = refill(d)) > 0)
        status = decode_zstd_piece(d, context, (ZSTD_inBuffer){d->in, (size_t)status, 0}, &left) ? -1 : 1;
    ZSTD_freeDCtx(context);
    if (status)
        return -1;
    return left == 0 ? 0 : damaged(d, "it ends early");
}

static la_ssize_t supply(struct archive *reader, void *context, const void **piece)
{
    decoder *d = context;
    (void)reader;
    *piece = d->in;
    return refill(d);
}

static int explain(const decoder *d, struct archive *reader)
{
    if (d->unreadable)
        return -1;
    return archive_errno(reader) == ENOMEM ? sv_fail_memory(d->error)
                                           : damaged(d, archive_error_string(reader));
}

static int drain(decoder *d, struct archive *reader)
{
    struct archive_entry *entry;
    /* A warning here means that libarchive would start another program to do the work. */
    if (FORMATS[d->compression].support(reader) != ARCHIVE_OK)
        return sv_fail(d->error, "this libarchive cannot read %s; unpack it first",
                       FORMATS[d->compression].name);
    archive_read_support_format_raw(reader);
    archive_read_support_format_empty(reader);
    if (archive_read_open(reader, d, NULL, supply, NULL) != ARCHIVE_OK || archive_filter_count(reader) < 2)
        return explain(d, reader);
    const int code = archive_read_next_header(reader, &entry);
    if (code != ARCHIVE_OK)
        return code == ARCHIVE_EOF ? 0 : explain(d, reader);
    for (la_ssize_t size; (size = archive_read_data(reader, d->out, sizeof d->out)) != 0;)
        if (size < 0 ? explain(d, reader) : sv_sink_write(d->to, d->out, (size_t)size, d->error))
            return -1;
    return 0;
}

static int decode_other(decoder *d)
{
    struct archive *reader = archive_read_new();
    int status = reader ? drain(d, reader) : sv_fail_memory(d->error);
    archive_read_free(reader);
    return status;
}

static int decode_blosc(decoder *d)
{
    const char *chunk = (const char *)d->from->memory + d->from->offset;
    size_t size;
    if (blosc_cbuffer_validate(chunk, d->from->size, &size) != 0)
        return damaged(d, "the header does not fit");
    void *room = sv_sink_extend(d->to, size, d->error);
    if (!room)
        return -1;
    return blosc_decompress_ctx(chunk, room, size, 1) == (long)size ? 0
                                                                    : damaged(d, "a block does not decode");
}

static int decode_lz4_block(decoder *d)
{
    uint32_t size;
    if (sv_extent_read(d->from, 0, sizeof size, &size, d->error))
        return -1;
    void *room = sv_sink_extend(d->to, size = le32toh(size), d->error);
    if (!room)
        return -1;
    const char *block = (const char *)d->from->memory + d->from->offset + sizeof size;
    return LZ4_decompress_safe(block, room, (int)(d->from->size - sizeof size), (int)size) == (long)size
               ? 0
               : damaged(d, "the block does not decode");
}

int sv_decompress(sv_compression compression, const sv_extent *from, sv_sink *to, sv_error *error)
{
    decoder *d = calloc(1, sizeof *d);
    if (!d)
        return sv_fail_memory(error);
    d->compression = compression;
    d->from = from;
    d->to = to;
    d->error = error;
    int status = FORMATS[compression].decode(d);
    free(d);
    return status;
}
