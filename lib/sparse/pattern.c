#include "sparse/pattern.h"

#include <stdlib.h>

sv_pattern *sv_pattern_new(sv_pool *pool)
{
    return SV_NEW(pool, sv_pattern, 1);
}

void sv_pattern_add(sv_pattern *pattern, sv_offset offset)
{
    short *position = &pattern->position[offset.y + SV_MOST_REACH][offset.x + SV_MOST_REACH];
    if (*position)
        return;
    pattern->offsets[pattern->count++] = offset;
    *position = (short)pattern->count;
    pattern->reach.x = SV_MAX(pattern->reach.x, abs(offset.x));
    pattern->reach.y = SV_MAX(pattern->reach.y, abs(offset.y));
}

sv_pattern *sv_pattern_square(int reach, sv_pool *pool)
{
    sv_pattern *square = sv_pattern_new(pool);
    for (int y = -reach; square && y <= reach; y++)
        for (int x = -reach; x <= reach; x++)
            sv_pattern_add(square, (sv_offset){x, y});
    return square;
}

sv_pattern *sv_pattern_product(const sv_pattern *a, sv_side side, const sv_pattern *b, sv_pool *pool)
{
    sv_pattern *product = a && b ? sv_pattern_new(pool) : NULL;
    if (!product)
        return NULL;
    sv_offset reach = {a->reach.x + b->reach.x, a->reach.y + b->reach.y};
    for (int y = -reach.y; y <= reach.y; y++)
        for (int x = -reach.x; x <= reach.x; x++)
            for (int p = 0; p < a->count; p++)
                if (sv_pattern_find(b, x - side * a->offsets[p].x, y - side * a->offsets[p].y) >= 0)
                    sv_pattern_add(product, (sv_offset){x, y});
    return product;
}

sv_pattern *sv_pattern_union(const sv_pattern *a, const sv_pattern *b, sv_pool *pool)
{
    sv_pattern *both = a && b ? sv_pool_copy(pool, a, 1, sizeof *a) : NULL;
    for (int p = 0; both && p < b->count; p++)
        sv_pattern_add(both, b->offsets[p]);
    return both;
}
