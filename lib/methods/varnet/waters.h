/* A network's convolutions reach across land. So it maps each water of a patch (grid/barrier.h) alone, with
 * the others as land. */
#ifndef SV_METHODS_VARNET_WATERS_H
#define SV_METHODS_VARNET_WATERS_H

#include "grid/barrier.h"
#include "methods/varnet/forward.h"

/* The waters of the tiles met so far. Start from {0}, and free the pool. */
typedef struct {
    sv_pool pool;
    int count;
    struct sv_tile_waters *tiles;
} sv_water_cache;

/* Those of a patch that has been placed. They belong to the cache. */
int sv_patch_waters(sv_water_cache *cache, const sv_patch *patch, sv_waters *waters, sv_error *error);

/* As sv_forward_map. It spoils the patch's inputs. */
int sv_forward_waters(sv_forward *forward, sv_patch *patch, sv_waters waters, sv_error *error);

#endif
