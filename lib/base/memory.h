/* Pools: allocate, check once, leave by one door.
 *
 *     sv_pool pool = {0};
 *     double *x = SV_NEW(&pool, double, n), *y = SV_NEW(&pool, double, n);
 *     int status = x && y ? work(x, y, error) : sv_fail_memory(error);
 *     sv_pool_free(&pool);
 */
#ifndef SV_BASE_MEMORY_H
#define SV_BASE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

typedef struct {
    struct sv_block *blocks;
    bool failed; /* some allocation has returned NULL */
} sv_pool;

/* count * size zeroed bytes on a cache line, owned by the pool; NULL on failure or overflow. */
void *sv_pool_alloc(sv_pool *pool, size_t count, size_t size);
#define SV_NEW(pool, type, count) ((type *)sv_pool_alloc(pool, (size_t)(count), sizeof(type)))

void *sv_pool_copy(sv_pool *pool, const void *source, size_t count, size_t size);
char *sv_pool_text(sv_pool *pool, const char *text);

/* An array with the `count` items of `array` and room for one more. It doubles when count is a power of
 * two, so `array` must come from this function too (or be NULL, with count 0). */
void *sv_pool_grow(sv_pool *pool, void *array, size_t count, size_t size);

/* Frees every allocation; the pool can be used again. */
void sv_pool_free(sv_pool *pool);

/* The tightest limit in bytes on the control groups that the file `membership` lists, as /proc/self/cgroup
 * does, and on those above them, where Slurm sets a job's. INFINITY if there is none. */
double sv_memory_of_groups(const char *membership, const char *mount);

/* Refuses `bytes` beyond the memory of the machine or the limits of this process. `job` says what needs
 * them and `remedy` names the option that shrinks it. */
int sv_memory_check(double bytes, const char *job, const char *remedy, sv_error *error);

#define SV_COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define SV_MIN(a, b) ((a) < (b) ? (a) : (b))
#define SV_MAX(a, b) ((a) > (b) ? (a) : (b))

#endif
