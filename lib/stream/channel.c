#include "stream/channel.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include "base/memory.h"

/* Transfers of DIRECT bytes or more bypass the buffer. */
enum { BUFFER = 1 << 17, DIRECT = 1 << 14, PIPE_CAPACITY = 1 << 20, ZSTD_LEVEL = 3 };

struct sv_channel {
    sv_pool pool;
    const char *name;
    int descriptor;
    bool owned;
    ZSTD_DCtx *decoder;
    ZSTD_CCtx *encoder;
    bool inside_frame;
    size_t start, end; /* the bytes waiting in the buffer */
    unsigned char buffer[BUFFER];
};

static int attach(sv_channel *channel, const char *path, bool writing, sv_error *error)
{
    channel->owned = path && strcmp(path, "-") != 0;
    channel->descriptor = writing ? STDOUT_FILENO : STDIN_FILENO;
    channel->name = writing ? "standard output" : "standard input";
    if (channel->owned) {
        channel->descriptor = open(path, writing ? O_WRONLY | O_CREAT | O_TRUNC : O_RDONLY, 0666);
        if (channel->descriptor < 0)
            return sv_fail(error, "%s: cannot open: %s", path, strerror(errno));
        if (!(channel->name = sv_pool_text(&channel->pool, path)))
            return sv_fail_memory(error);
    }
    if (isatty(channel->descriptor))
        return sv_fail_usage(error, "%s is a terminal, and a stream is binary; use a pipe or %s FILE",
                             channel->name, writing ? ">" : "<");
#ifdef F_SETPIPE_SZ
    (void)fcntl(channel->descriptor, F_SETPIPE_SZ, PIPE_CAPACITY); /* fewer switches between stages */
#endif
    return 0;
}

static long read_some(sv_channel *channel, void *data, size_t size, sv_error *error)
{
    long count;
    while ((count = read(channel->descriptor, data, size)) < 0)
        if (errno != EINTR)
            return sv_fail(error, "cannot read: %s", strerror(errno));
    return count;
}

/* Adds to the buffer; returns 0 at the end of the input. */
static long refill(sv_channel *channel, sv_error *error)
{
    if (channel->start == channel->end)
        channel->start = channel->end = 0;
    size_t room = (channel->decoder ? BUFFER : DIRECT) - channel->end;
    long count = read_some(channel, channel->buffer + channel->end, room, error);
    channel->end += (size_t)SV_MAX(count, 0);
    return count;
}

static int detect_zstd(sv_channel *channel, sv_error *error)
{
    uint32_t magic;
    for (long count = 1; count > 0 && channel->end < sizeof magic;)
        if ((count = refill(channel, error)) < 0)
            return sv_fail_within(error, "%s", channel->name);
    memcpy(&magic, channel->buffer, sizeof magic);
    if (magic != ZSTD_MAGICNUMBER && (magic & ZSTD_MAGIC_SKIPPABLE_MASK) != ZSTD_MAGIC_SKIPPABLE_START)
        return 0;
    return (channel->decoder = ZSTD_createDCtx()) ? 0 : sv_fail_memory(error);
}

static int start_zstd(sv_channel *channel, sv_error *error)
{
    if (!(channel->encoder = ZSTD_createCCtx()))
        return sv_fail_memory(error);
    ZSTD_CCtx_setParameter(channel->encoder, ZSTD_c_compressionLevel, ZSTD_LEVEL);
    ZSTD_CCtx_setParameter(channel->encoder, ZSTD_c_checksumFlag, 1);
    return 0;
}

static sv_channel *channel_new(const char *path, bool writing, bool compress, sv_error *error)
{
    sv_pool pool = {0};
    sv_channel *channel = SV_NEW(&pool, sv_channel, 1);
    if (!channel) {
        (void)sv_fail_memory(error);
        return NULL;
    }
    channel->pool = pool;
    if (attach(channel, path, writing, error) || (!writing && detect_zstd(channel, error)) ||
        (compress && start_zstd(channel, error))) {
        sv_channel_free(channel);
        return NULL;
    }
    return channel;
}

sv_channel *sv_channel_open(const char *path, sv_error *error)
{
    return channel_new(path, false, false, error);
}

sv_channel *sv_channel_create(const char *path, bool compress, sv_error *error)
{
    return channel_new(path, true, compress, error);
}

void sv_channel_free(sv_channel *channel)
{
    if (!channel)
        return;
    if (channel->owned && channel->descriptor >= 0)
        close(channel->descriptor);
    ZSTD_freeDCtx(channel->decoder);
    ZSTD_freeCCtx(channel->encoder);
    sv_pool_free(&channel->pool);
}

const char *sv_channel_name(const sv_channel *channel)
{
    return channel->name;
}

static long read_plain(sv_channel *channel, void *data, size_t size, sv_error *error)
{
    if (channel->start == channel->end) {
        if (size >= DIRECT)
            return read_some(channel, data, size, error);
        if (refill(channel, error) < 0)
            return -1;
    }
    size = SV_MIN(size, channel->end - channel->start);
    memcpy(data, channel->buffer + channel->start, size);
    channel->start += size;
    return (long)size;
}

static long read_compressed(sv_channel *channel, void *data, size_t size, sv_error *error)
{
    for (;;) {
        ZSTD_outBuffer out = {data, size, 0};
        ZSTD_inBuffer in = {channel->buffer, channel->end, channel->start};
        if (channel->inside_frame || in.pos < in.size) {
            size_t left = ZSTD_decompressStream(channel->decoder, &out, &in);
            if (ZSTD_isError(left))
                return sv_fail(error, "damaged zstd data (%s); make the stream again",
                               ZSTD_getErrorName(left));
            channel->inside_frame = left > 0;
            channel->start = in.pos;
        }
        if (out.pos > 0)
            return (long)out.pos;
        long count = in.pos < in.size ? 1 : refill(channel, error);
        if (count == 0 && channel->inside_frame)
            return sv_fail(error, "the stream is cut short inside a zstd frame; did its writer fail?");
        if (count <= 0)
            return count;
    }
}

long sv_channel_read(sv_channel *channel, void *data, size_t size, sv_error *error)
{
    size_t done = 0;
    for (long count = 1; done < size && count > 0; done += (size_t)count) {
        count = (channel->decoder ? read_compressed : read_plain)(channel, (char *)data + done, size - done,
                                                                  error);
        if (count < 0)
            return -1;
    }
    return (long)done;
}

int sv_channel_tell(const sv_channel *channel, long *offset)
{
    struct stat status;
    if (channel->decoder || fstat(channel->descriptor, &status) != 0 || !S_ISREG(status.st_mode))
        return -1;
    *offset = lseek(channel->descriptor, 0, SEEK_CUR) - (long)(channel->end - channel->start);
    return channel->descriptor;
}

static int write_all(sv_channel *channel, const void *data, size_t size, sv_error *error)
{
    for (size_t done = 0; done < size;) {
        long count = write(channel->descriptor, (const char *)data + done, size - done);
        if (count < 0 && errno != EINTR)
            return sv_fail(error, "cannot write: %s", strerror(errno));
        done += (size_t)SV_MAX(count, 0);
    }
    return 0;
}

static int drain(sv_channel *channel, sv_error *error)
{
    size_t size = channel->end;
    channel->end = 0;
    return write_all(channel, channel->buffer, size, error);
}

static int compress(sv_channel *channel, const void *data, size_t size, ZSTD_EndDirective directive,
                    sv_error *error)
{
    ZSTD_inBuffer in = {data, size, 0};
    size_t left;
    do {
        ZSTD_outBuffer out = {channel->buffer, BUFFER, 0};
        left = ZSTD_compressStream2(channel->encoder, &out, &in, directive);
        if (ZSTD_isError(left))
            return sv_fail(error, "cannot compress: %s", ZSTD_getErrorName(left));
        if (write_all(channel, channel->buffer, out.pos, error))
            return -1;
    } while (directive == ZSTD_e_continue ? in.pos < size : left > 0);
    return 0;
}

int sv_channel_write(sv_channel *channel, const void *data, size_t size, sv_error *error)
{
    if (channel->encoder)
        return compress(channel, data, size, ZSTD_e_continue, error);
    if ((size >= DIRECT || channel->end + size > BUFFER) && drain(channel, error))
        return -1;
    if (size >= DIRECT)
        return write_all(channel, data, size, error);
    memcpy(channel->buffer + channel->end, data, size);
    channel->end += size;
    return 0;
}

int sv_channel_flush(sv_channel *channel, bool last, sv_error *error)
{
    if (channel->encoder)
        return compress(channel, "", 0, last ? ZSTD_e_end : ZSTD_e_flush, error);
    return drain(channel, error);
}
