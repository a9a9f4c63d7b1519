#include "methods/varnet/waters.h"

#include <math.h>
#include <string.h>

/* In cells. Each water costs a whole run, so those of a few cells and a small share of the sea have one
 * together. */
static const sv_barrier BARRIER = {.detour = 6, .halo = 24, .blend = 8};
enum { FEW_CELLS = 64, SMALL_SHARE = 8 };

typedef struct sv_tile_waters {
    sv_box box;
    sv_waters waters;
} tile;

int sv_patch_waters(sv_water_cache *cache, const sv_patch *patch, sv_waters *waters, sv_error *error)
{
    for (const tile *t = cache->tiles; t < cache->tiles + cache->count; t++)
        if (t->box.x == patch->box.x && t->box.y == patch->box.y) {
            *waters = t->waters;
            return 0;
        }
    const unsigned char *observed = SV_NEW(&cache->pool, unsigned char, patch->cells);
    cache->tiles = sv_pool_grow(&cache->pool, cache->tiles, (size_t)cache->count, sizeof(tile));
    if (cache->pool.failed ? sv_fail_memory(error)
                           : sv_waters_find(waters, &patch->domain, observed, BARRIER, &cache->pool, error))
        return -1;
    cache->tiles[cache->count++] = (tile){patch->box, *waters};
    return 0;
}

/* A field of the patch that a run reads, or writes. */
typedef struct {
    double *values, *kept; /* NULL if the patch has none */
    size_t count;
} field;

enum { INPUTS = 4, OUTPUTS = 3 };

typedef struct {
    sv_patch *patch;
    field inputs[INPUTS], outputs[OUTPUTS];
    float *weights; /* [ny][nx] of the run in hand */
} runner;

static size_t size_of(const sv_water *water)
{
    size_t size = 0;
    for (size_t cell = 0; cell < sv_box_cells(water->box); cell++)
        size += water->sea[cell];
    return size;
}

static void clear(const runner *r)
{
    memset(r->patch->domain.sea, 0, r->patch->cells);
    memset(r->weights, 0, r->patch->cells * sizeof *r->weights);
}

static void include(const runner *r, const sv_water *water)
{
    for (size_t cell = 0; cell < sv_box_cells(water->box); cell++) {
        const size_t at = sv_water_cell(water, r->patch->box.nx, cell);
        r->patch->domain.sea[at] |= water->sea[cell];
        r->weights[at] += water->weights[cell];
    }
}

/* Maps what has been included, and adds it to the outputs' sums. */
static int run(const runner *r, sv_forward *forward, sv_error *error)
{
    const sv_patch *patch = r->patch;
    for (const field *f = r->inputs; f < r->inputs + INPUTS; f++)
        for (size_t i = 0; f->values && i < f->count; i++)
            f->values[i] =
                patch->domain.sea[i % patch->cells] || f->values == patch->theta ? f->kept[i] : NAN;
    if (sv_forward_map(forward, r->patch, error))
        return -1;
    for (const field *f = r->outputs; f < r->outputs + OUTPUTS; f++)
        for (size_t i = 0; f->values && i < f->count; i++)
            if (r->weights[i % patch->cells] > 0)
                f->kept[i] += r->weights[i % patch->cells] * f->values[i];
    return 0;
}

static int run_all(const runner *r, sv_forward *forward, sv_waters waters, sv_error *error)
{
    const size_t small = SV_MIN(FEW_CELLS, sv_domain_sea_cells(&r->patch->domain) / SMALL_SHARE);
    for (const sv_water *w = waters.list; w < waters.list + waters.count; w++) {
        if (size_of(w) < small)
            continue;
        clear(r);
        include(r, w);
        if (run(r, forward, error))
            return -1;
    }
    clear(r);
    for (const sv_water *w = waters.list; w < waters.list + waters.count; w++)
        if (size_of(w) < small)
            include(r, w);
    return sv_domain_sea_cells(&r->patch->domain) > 0 ? run(r, forward, error) : 0;
}

int sv_forward_waters(sv_forward *forward, sv_patch *patch, sv_waters waters, sv_error *error)
{
    if (waters.count == 0)
        return sv_forward_map(forward, patch, error);
    const size_t size = patch->steps * patch->cells;
    const field theta = {patch->theta, .count = SV_COORDINATES * size};
    sv_pool pool = {0};
    runner r = {
        patch,
        {{patch->obs, .count = size}, {patch->obs_sd, .count = size}, {patch->dynamic, .count = size}, theta},
        {{patch->background, .count = size}, {patch->estimate, .count = size}, theta},
        SV_NEW(&pool, float, patch->cells)};
    for (field *f = r.inputs; f < r.inputs + INPUTS; f++)
        f->kept = f->values ? sv_pool_copy(&pool, f->values, f->count, sizeof(double)) : NULL;
    for (field *f = r.outputs; f < r.outputs + OUTPUTS; f++)
        f->kept = f->values ? SV_NEW(&pool, double, f->count) : NULL;
    const int status = pool.failed ? sv_fail_memory(error) : run_all(&r, forward, waters, error);
    for (const field *f = r.outputs; !status && f < r.outputs + OUTPUTS; f++)
        if (f->values)
            memcpy(f->values, f->kept, f->count * sizeof(double));
    sv_pool_free(&pool);
    return status;
}
