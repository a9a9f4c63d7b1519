#include "base/checksum.h"

#include <fts.h>
#include <libdeflate.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/memory.h"

static uint64_t join(uint64_t sum, size_t count, uint64_t crc)
{
    return ((sum ^ sum >> 29) * 0xbf58476d1ce4e5b9 + count) ^ crc;
}

uint64_t sv_checksum(uint64_t sum, const void *bytes, size_t count)
{
    return join(sum, count, count ? libdeflate_crc32(0, bytes, count) : 0);
}

uint64_t sv_checksum_text(uint64_t sum, const char *text)
{
    return sv_checksum(sum, text, strlen(text));
}

uint64_t sv_checksum_file(uint64_t sum, const char *path, size_t most)
{
    unsigned char block[1 << 16];
    size_t count = 0, size;
    uint32_t crc = 0;
    FILE *file = fopen(path, "rb");
    if (!file)
        return sum;
    do {
        size = fread(block, 1, SV_MIN(sizeof block, most - count), file);
        crc = libdeflate_crc32(crc, block, size);
        count += size;
    } while (size == sizeof block);
    fclose(file);
    return join(sum, count, crc);
}

/* Entries are added up, so each is mixed: else two files could swap their bytes unseen. */
static uint64_t mixed(uint64_t sum)
{
    return join(join(sum, 0, 0), 0, 0);
}

uint64_t sv_checksum_entry(const char *name, const void *bytes, size_t count)
{
    return mixed(sv_checksum(sv_checksum_text(0, name), bytes, count));
}

uint64_t sv_checksum_tree(const char *path, const char *except)
{
    uint64_t sum = 0;
    FTS *tree =
        fts_open((char *const[]){(char *)path, NULL}, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL);
    if (!tree)
        return 0;
    for (const FTSENT *at; (at = fts_read(tree));) {
        const char *name = at->fts_path + strlen(path);
        name += strspn(name, "/");
        if (at->fts_info == FTS_D || at->fts_info == FTS_DP || (except && strcmp(name, except) == 0))
            continue;
        const uint64_t named = sv_checksum_text(0, name);
        sum += mixed(at->fts_info == FTS_F ? sv_checksum_file(named, at->fts_path, SIZE_MAX) : named);
    }
    fts_close(tree);
    return sum;
}

uint64_t sv_checksum_stamp(uint64_t sum, const char *path)
{
    uint64_t stamps = 0;
    FTS *tree = fts_open((char *const[]){(char *)path, NULL}, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    if (!tree)
        return sum;
    for (const FTSENT *at; (at = fts_read(tree));) {
        if (at->fts_info != FTS_F)
            continue;
        const struct stat *s = at->fts_statp;
        const int64_t facts[] = {s->st_size,         (int64_t)s->st_ino, s->st_mtim.tv_sec,
                                 s->st_mtim.tv_nsec, s->st_ctim.tv_sec,  s->st_ctim.tv_nsec};
        stamps += sv_checksum_entry(at->fts_path, facts, sizeof facts);
    }
    fts_close(tree);
    return sv_checksum(sum, &stamps, sizeof stamps);
}
