#include "io/storage/extent.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/scratch.h"

int sv_extent_read(const sv_extent *extent, size_t at, size_t size, void *out, sv_error *error)
{
    if (at > extent->size || size > extent->size - at)
        return sv_fail(error, "is truncated; fetch it again");
    if (extent->memory)
        memcpy(out, (const char *)extent->memory + extent->offset + at, size);
    for (size_t done = 0; !extent->memory && done < size;) {
        ssize_t count =
            pread(extent->descriptor, (char *)out + done, size - done, (off_t)(extent->offset + at + done));
        if (count <= 0)
            return sv_fail(error, "cannot read: %s", count ? strerror(errno) : "the file has shrunk");
        done += (size_t)count;
    }
    return 0;
}

static int overflow(sv_sink *sink, sv_error *error)
{
    sink->full = true;
    return sv_fail(error, "unpacks to more than the limit of %zu bytes", sink->limit);
}

void *sv_sink_extend(sv_sink *sink, size_t size, sv_error *error)
{
    if (size > sink->limit - sink->size) {
        (void)overflow(sink, error);
        return NULL;
    }
    if (sink->size + size > sink->capacity || !sink->memory) {
        const size_t capacity = SV_MAX(SV_MIN(2 * sink->size + size, sink->limit), 1);
        unsigned char *larger = realloc(sink->memory, capacity);
        if (!larger) {
            (void)sv_fail_memory(error);
            return NULL;
        }
        sink->memory = larger;
        sink->capacity = capacity;
    }
    sink->size += size;
    return sink->memory + sink->size - size;
}

static int write_memory(sv_sink *sink, const char *bytes, size_t size, sv_error *error)
{
    void *room = sv_sink_extend(sink, size, error);
    if (room)
        memcpy(room, bytes, size);
    return room ? 0 : -1;
}

static int write_file(sv_sink *sink, const char *bytes, size_t size, sv_error *error)
{
    const off_t end = (off_t)(sink->size += size);
    if (bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0)
        return ftruncate(sink->descriptor, end) ? sv_fail_scratch(error) : 0;
    for (size_t left = size; left > 0;) {
        ssize_t count = pwrite(sink->descriptor, bytes + size - left, left, end - (off_t)left);
        if (count < 0)
            return sv_fail_scratch(error);
        left -= (size_t)count;
    }
    return 0;
}

int sv_sink_write(sv_sink *sink, const void *bytes, size_t size, sv_error *error)
{
    const size_t taken = SV_MIN(size, sink->limit - sink->size);
    if (taken > 0 && (sink->descriptor < 0 ? write_memory : write_file)(sink, bytes, taken, error))
        return -1;
    return taken < size ? overflow(sink, error) : 0;
}
