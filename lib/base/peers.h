/* Processes that share one job, such as the ranks of an MPI run. The library only asks them for sums. */
#ifndef SV_BASE_PEERS_H
#define SV_BASE_PEERS_H

#include <stddef.h>

/* {0, 1} is a process alone. */
typedef struct {
    int rank, count;
    /* Every peer calls this with `count` floats or doubles, as `size` says, and each receives the same sums.
     */
    void (*sum)(void *values, size_t count, size_t size);
} sv_peers;

static inline void sv_peers_sum(const sv_peers *peers, void *values, size_t count, size_t size)
{
    if (peers->count > 1)
        peers->sum(values, count, size);
}

#endif
