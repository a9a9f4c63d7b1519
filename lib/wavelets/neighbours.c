#include "wavelets/neighbours.h"

#include <math.h>
#include <stdlib.h>

static int by_distance(const void *first, const void *second)
{
    const sv_neighbour *a = first, *b = second;
    return a->square != b->square ? (a->square > b->square) - (a->square < b->square) : a->index - b->index;
}

int sv_earlier_neighbours(sv_spot *sites, int count, int *nearest, sv_error *error)
{
    sv_pool pool = {0};
    sv_spot_query query = {.lengths = {1, 1, 1}, .reach = INFINITY, .most = SV_NEIGHBOURS};
    const sv_spot_tree tree = sv_spot_tree_new(sites, count, query.lengths, &pool);
    int status = pool.failed ? sv_fail_memory(error) : 0;
    for (int i = 0; !status && i < count; i++) {
        sv_neighbour found[SV_NEIGHBOURS];
        query.centre = sites[i];
        int near = sv_spot_tree_search(&tree, &query, found);
        qsort(found, (size_t)near, sizeof *found, by_distance);
        for (int k = 0; k < near; k++)
            nearest[(size_t)sites[i].index * SV_NEIGHBOURS + k] = found[k].index;
    }
    sv_pool_free(&pool);
    return status;
}
