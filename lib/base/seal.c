#include "base/seal.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/checksum.h"
#include "base/memory.h"

enum { DIGITS = 16, WHOLE = sizeof SV_SEAL_BLANK - 1, WORDS = WHOLE - DIGITS };

typedef struct {
    size_t size, place; /* of the file, and of the digits in it */
    char digits[DIGITS + 1];
} seal;

/* The place of the last seal's digits, or 0. */
static size_t find_digits(const char *bytes, size_t size)
{
    for (size_t end = size; end >= WHOLE; end--)
        if (memcmp(bytes + end - WHOLE, SV_SEAL_BLANK, WORDS) == 0)
            return end - DIGITS;
    return 0;
}

static void set_digits(seal *s, uint64_t sum)
{
    snprintf(s->digits, sizeof s->digits, "%016" PRIx64, sum + s->size);
}

void sv_seal(char *bytes, size_t size, uint64_t others)
{
    seal s = {size, find_digits(bytes, size), ""};
    set_digits(&s, sv_checksum(others, bytes, s.place));
    if (s.place)
        memcpy(bytes + s.place, s.digits, DIGITS);
}

static bool read_seal(const char *path, seal *s)
{
    char tail[SV_SEAL_REACH];
    struct stat status;
    const int file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? open(path, O_RDONLY) : -1;
    if (file < 0)
        return false;
    const off_t start = SV_MAX(status.st_size - SV_SEAL_REACH, 0);
    const ssize_t count = pread(file, tail, sizeof tail, start);
    close(file);
    const size_t place = count > 0 ? find_digits(tail, (size_t)count) : 0;
    if (!place)
        return false;
    *s = (seal){(size_t)status.st_size, (size_t)start + place, ""};
    memcpy(s->digits, tail + place, DIGITS);
    return true;
}

static bool holds(const char *path, const seal *found, uint64_t others)
{
    seal right = *found;
    set_digits(&right, sv_checksum_file(others, path, found->place));
    return strcmp(right.digits, found->digits) == 0;
}

bool sv_is_sealed(const char *path)
{
    seal found;
    DIR *folder = opendir(path);
    if (!folder)
        return read_seal(path, &found) && holds(path, &found, 0);
    bool sealed = false;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        char file[2 * PATH_MAX];
        snprintf(file, sizeof file, "%s/%s", path, entry->d_name);
        if (read_seal(file, &found)) {
            sealed = holds(file, &found, sv_checksum_tree(path, entry->d_name));
            break;
        }
    }
    closedir(folder);
    return sealed;
}
