#include "base/memory.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { CACHE_LINE = 64 };

struct sv_block {
    struct sv_block *next;
};

void *sv_pool_alloc(sv_pool *pool, size_t count, size_t size)
{
    /* calloc leaves large blocks untouched, so memory is spent only where it is used. */
    struct sv_block *block = NULL;
    if (size == 0 || count <= (SIZE_MAX / 4) / size)
        block = calloc(1, count * size + CACHE_LINE);
    if (!block) {
        pool->failed = true;
        return NULL;
    }
    block->next = pool->blocks;
    pool->blocks = block;
    return (char *)block + (CACHE_LINE - (uintptr_t)block % CACHE_LINE);
}

void *sv_pool_copy(sv_pool *pool, const void *source, size_t count, size_t size)
{
    void *copy = sv_pool_alloc(pool, count, size);
    if (copy && count > 0)
        memcpy(copy, source, count * size);
    return copy;
}

char *sv_pool_text(sv_pool *pool, const char *text)
{
    return sv_pool_copy(pool, text, strlen(text) + 1, 1);
}

void *sv_pool_grow(sv_pool *pool, void *array, size_t count, size_t size)
{
    if (count & (count - 1))
        return array;
    void *larger = sv_pool_alloc(pool, SV_MAX(2 * count, 1), size);
    if (larger && count > 0)
        memcpy(larger, array, count * size);
    return larger;
}

void sv_pool_free(sv_pool *pool)
{
    /* A pool may live inside one of its own blocks. */
    struct sv_block *block = pool->blocks;
    *pool = (sv_pool){0};
    while (block) {
        struct sv_block *next = block->next;
        free(block);
        block = next;
    }
}

static double available_bytes(void)
{
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        bytes = SV_MIN(bytes, (double)limit.rlim_cur);
    FILE *group = fopen("/sys/fs/cgroup/memory.max", "r");
    if (group) {
        char text[32];
        double most = fgets(text, sizeof text, group) ? strtod(text, NULL) : 0;
        if (most > 0)
            bytes = SV_MIN(bytes, most);
        fclose(group);
    }
    return bytes;
}

int sv_memory_check(double bytes, const char *job, const char *remedy, sv_error *error)
{
    double available = available_bytes();
    if (bytes <= available)
        return 0;
    return sv_fail(error, "%s needs about %.3g GB of memory and %.3g GB are available; %s", job, bytes / 1e9,
                   available / 1e9, remedy);
}
