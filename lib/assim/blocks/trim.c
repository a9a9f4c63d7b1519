#include "assim/blocks/trim.h"

#include <math.h>

/* A water keeps so many cells of land around its sea. With fewer observations than FEW, it needs them all. */
enum { SHORE = 2, FEW = 200 };
/* Beyond the targets a cell may have lost the water that mapped it, and then falls to the others. */
static const float LEAST_WEIGHT = 1e-9F;

/* The first column and row, and those after the last. */
typedef struct {
    int west, south, east, north;
} bounds;

static bounds bounds_of(sv_box box)
{
    return (bounds){box.x, box.y, box.x + box.nx, box.y + box.ny};
}

static sv_box box_of(bounds b)
{
    return (sv_box){b.west, b.south, b.east - b.west, b.north - b.south};
}

static bounds common(bounds a, bounds b)
{
    return (bounds){SV_MAX(a.west, b.west), SV_MAX(a.south, b.south), SV_MIN(a.east, b.east),
                    SV_MIN(a.north, b.north)};
}

/* Of the water's cells within `limits`: all, or those that it has a share in. Empty if there are none. */
static bounds extent(const sv_water *water, bounds limits, bool weighted)
{
    bounds found = {limits.east, limits.north, limits.west, limits.south};
    for (int y = limits.south; y < limits.north; y++)
        for (int x = limits.west; x < limits.east; x++) {
            const long cell = sv_water_find(water, x, y);
            if (cell >= 0 && (!weighted || water->weights[cell] > 0))
                found = (bounds){SV_MIN(found.west, x), SV_MIN(found.south, y), SV_MAX(found.east, x + 1),
                                 SV_MAX(found.north, y + 1)};
        }
    return found;
}

/* The cells `km` wide that the solver needs of a strip beside those that are mapped. */
static int needed_of(const sv_block *block, const sv_block_solver *solver, const sv_water *water,
                     bounds strip, double km)
{
    double sum = 0, count = 0;
    for (int y = strip.south; y < strip.north; y++)
        for (int x = strip.west; x < strip.east; x++)
            if (sv_water_find(water, x, y) >= 0) {
                sum += block->variance[y * block->nx + x];
                count++;
            }
    const double halo = solver->least_halo(block, sqrt(sum / fmax(count, 1)));
    if (halo >= solver->space.halo)
        return SV_MAX(block->nx, block->ny);
    return (int)fmax(round((halo - solver->space.blend) / km), SHORE);
}

static bounds needed(const sv_block *block, const sv_block_solver *solver, const sv_water *water,
                     bounds mapped)
{
    const bounds all = bounds_of(water->box), m = mapped;
    const bounds wide = {
        m.west - needed_of(block, solver, water, (bounds){all.west, m.south, m.west, m.north}, block->dx),
        m.south - needed_of(block, solver, water, (bounds){m.west, all.south, m.east, m.south}, block->dy),
        m.east + needed_of(block, solver, water, (bounds){m.east, m.south, all.east, m.north}, block->dx),
        m.north + needed_of(block, solver, water, (bounds){m.west, m.north, m.east, all.north}, block->dy)};
    const bounds used = common(wide, all), sea = extent(water, used, false);
    return common((bounds){sea.west - SHORE, sea.south - SHORE, sea.east + SHORE, sea.north + SHORE}, used);
}

static bool uses(const sv_block *block, const sv_water *water, const sv_observation *o)
{
    return sv_water_find(water, o->cell % block->nx, o->cell / block->nx) >= 0;
}

static sv_water cropped(const sv_water *whole, sv_box box, sv_pool *pool)
{
    const sv_water part = {box, SV_NEW(pool, unsigned char, sv_box_cells(box)),
                           SV_NEW(pool, float, sv_box_cells(box)), whole->mapped};
    for (int i = 0; !pool->failed && i < box.nx * box.ny; i++) {
        const long cell = sv_water_find(whole, box.x + i % box.nx, box.y + i / box.nx);
        part.sea[i] = cell >= 0;
        part.weights[i] = cell >= 0 ? whole->weights[cell] + LEAST_WEIGHT : 0;
    }
    return part;
}

static sv_water trimmed(const sv_block *block, const sv_block_solver *solver, const sv_water *water,
                        sv_pool *pool)
{
    const sv_water part =
        cropped(water, box_of(needed(block, solver, water, bounds_of(water->mapped))), pool);
    long kept = 0, all = 0;
    for (long i = 0; !pool->failed && i < sv_block_data(block); i++) {
        kept += uses(block, &part, sv_block_datum(block, i));
        all += uses(block, water, sv_block_datum(block, i));
    }
    return kept >= SV_MIN(all, FEW) ? part : cropped(water, water->box, pool);
}

/* A block that land does not divide is one water. */
static sv_waters as_one_water(const sv_block *block, sv_pool *pool)
{
    const size_t cells = sv_block_cells(block);
    const sv_water water = {.box = {0, 0, block->nx, block->ny},
                            sv_pool_copy(pool, block->sea, cells, 1),
                            SV_NEW(pool, float, cells)};
    for (size_t cell = 0; water.weights && cell < cells; cell++)
        water.weights[cell] = block->sea[cell];
    return (sv_waters){1, sv_pool_copy(pool, &water, 1, sizeof water)};
}

/* Keeps the observations at cells whose weights have a sum, and returns their number. */
static long keep_used(sv_observation *list, long count, const double *sums)
{
    long kept = 0;
    for (long i = 0; i < count; i++)
        if (sums[list[i].cell] > 0)
            list[kept++] = list[i];
    return kept;
}

int sv_block_trim(sv_block *block, const sv_block_solver *solver, sv_box targets, sv_pool *pool,
                  sv_error *error)
{
    if (!solver->least_halo || sv_box_cells(targets) == sv_block_cells(block))
        return 0;
    const sv_waters all = block->waters.count > 0 ? block->waters : as_one_water(block, pool);
    double *sums = SV_NEW(pool, double, sv_block_cells(block));
    block->waters = (sv_waters){0, all.list};
    for (int i = 0; !pool->failed && i < all.count; i++) {
        sv_water water = all.list[i];
        water.mapped = box_of(extent(&water, bounds_of(targets), true));
        if (water.mapped.nx > 0)
            block->waters.list[block->waters.count++] = trimmed(block, solver, &water, pool);
    }
    if (pool->failed)
        return sv_fail_memory(error);
    sv_waters_normalise(&block->waters, block->nx, sums);
    block->count = keep_used(block->observations, block->count, sums);
    block->slope_count = keep_used(block->slopes, block->slope_count, sums);
    return 0;
}
