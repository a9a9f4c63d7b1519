#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <zlib.h>

#include "fuzz/support/fuzz.h"
#include "stream/record.h"

forgery forge_file(const uint8_t *data, size_t size)
{
    forgery made = {fdopen(memfd_create("input", 0), "w+b"), ""};
    if (!made.file || fwrite(data, 1, size, made.file) != size || fseek(made.file, 0, SEEK_SET) != 0)
        abort();
    snprintf(made.path, sizeof made.path, "/proc/self/fd/%d", fileno(made.file));
    return made;
}

static void sign(uint8_t *data, size_t size)
{
    const uint32_t check = (uint32_t)crc32_z(0, data, size);
    memcpy(data + size, &check, sizeof check);
}

forgery forge_stream(const uint8_t *data, size_t size)
{
    const size_t check = sizeof(uint32_t), first = SV_MAGIC_SIZE + sizeof(uint32_t);
    sv_record_head head;
    uint8_t *copy = malloc(size + 1);
    if (!copy)
        abort();
    memcpy(copy, data, size);
    for (size_t at = first; at + sizeof head + check <= size && *data == (uint8_t)SV_MAGIC[0];
         at += sizeof head + head.length + check) {
        uint8_t *body = copy + at + sizeof head;
        const size_t room = size - at - sizeof head - check;
        const uint8_t *next = at == first ? memmem(body + check, room, SV_TAG_STATIC, sizeof head.tag) : NULL;
        memcpy(&head, copy + at, sizeof head);
        if (next)
            head.length = (size_t)(next - body) - check;
        memcpy(copy + at, &head, sizeof head);
        sign(copy + at, offsetof(sv_record_head, check));
        if (head.length > room)
            break;
        sign(body, head.length);
    }
    forgery made = forge_file(copy, size);
    free(copy);
    return made;
}
