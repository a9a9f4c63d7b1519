#include "base/memory.h"

#include <limits.h>
#include <math.h>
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

/* The least of the numbers in the file `name` of a control group and of those above it. It cuts `group`. */
static double least_on_the_way_up(const char *hierarchy, char *group, const char *name)
{
    double least = INFINITY;
    for (char *slash = group + strlen(group); slash; slash = strrchr(group, '/')) {
        char path[3 * PATH_MAX], text[32];
        *slash = '\0';
        snprintf(path, sizeof path, "%s%s/%s", hierarchy, group, name);
        FILE *file = fopen(path, "r");
        if (!file)
            continue;
        const double limit = fgets(text, sizeof text, file) ? strtod(text, NULL) : 0;
        least = limit > 0 ? fmin(least, limit) : least;
        fclose(file);
    }
    return least;
}

double sv_memory_of_groups(const char *membership, const char *mount)
{
    char line[PATH_MAX], version_1[PATH_MAX];
    double least = INFINITY;
    FILE *file = fopen(membership, "r");
    if (!file)
        return least;
    snprintf(version_1, sizeof version_1, "%s/memory", mount);
    /* A line is NUMBER:CONTROLLERS:GROUP. Version 2 names no controllers. */
    while (fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        char *memory = strstr(line, ":memory:");
        if (strncmp(line, "0::", 3) == 0)
            least = fmin(least, least_on_the_way_up(mount, line + 3, "memory.max"));
        else if (memory)
            least = fmin(
                least, least_on_the_way_up(version_1, memory + strlen(":memory:"), "memory.limit_in_bytes"));
    }
    fclose(file);
    return least;
}

static double available_bytes(void)
{
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        bytes = SV_MIN(bytes, (double)limit.rlim_cur);
    return fmin(bytes, sv_memory_of_groups("/proc/self/cgroup", "/sys/fs/cgroup"));
}

int sv_memory_check(double bytes, const char *job, const char *remedy, sv_error *error)
{
    double available = available_bytes();
    if (bytes <= available)
        return 0;
    return sv_fail(error, "%s needs about %.3g GB of memory and %.3g GB are available; %s", job, bytes / 1e9,
                   available / 1e9, remedy);
}
