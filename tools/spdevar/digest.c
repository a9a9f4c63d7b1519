#include "spdevar/digest.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/checksum.h"
#include "stream/record.h"
#include "stream/stage.h"

/* 0 unless the file is a plain stream. */
static uint64_t sum_records(const char *path)
{
    const int file = open(path, O_RDONLY);
    char magic[SV_MAGIC_SIZE];
    const bool is_stream =
        read(file, magic, sizeof magic) == sizeof magic && memcmp(magic, SV_MAGIC, sizeof magic) == 0;
    uint64_t sum = 0;
    sv_record_head head;
    uint32_t check;
    for (off_t at = sizeof magic + sizeof(uint32_t); is_stream; at += (off_t)sizeof check) {
        if (pread(file, &head, sizeof head, at) != sizeof head || head.length > INT64_MAX / 2)
            break;
        at += (off_t)(sizeof head + head.length);
        if (pread(file, &check, sizeof check, at) != sizeof check)
            break;
        sum = sv_checksum(sum + head.length, &check, sizeof check);
    }
    if (file >= 0)
        close(file);
    return sum;
}

uint64_t digest_of(const char *path)
{
    const uint64_t sum = sum_records(path);
    return sum ? sum : sv_checksum_tree(path, NULL);
}

bool digest_holds(const char *path, uint64_t digest)
{
    const uint64_t sum = sum_records(path);
    if (sum == 0)
        return sv_checksum_tree(path, NULL) == digest;
    sv_stage stage = {0};
    sv_error ignored;
    const bool sound =
        sum == digest && !sv_stage_open(&stage, path, &ignored) && !sv_reader_drain(stage.reader, &ignored);
    sv_stage_free(&stage);
    return sound;
}
