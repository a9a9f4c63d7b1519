#include "solver/mosaic.h"

#include <math.h>
#include <string.h>

#include "solver/patch.h"

/* Tiles overlap by a quarter of their side, or this many cells if that is less. */
enum { OVERLAP = 24 };
/* Small pieces wait in a queue, which evens out the threads' loads. */
enum { SLOTS_PER_WORKER = 4, FEW_FIELDS = 64 };

static int overlap(int tile)
{
    return SV_MIN(OVERLAP, tile / 4);
}

static int tiles_along(int length, int tile)
{
    return length <= tile ? 1 : 1 + (length - overlap(tile) - 1) / (tile - overlap(tile));
}

/* The least side with which that many tiles cover the length. */
static int side(int length, int tile)
{
    int count = tiles_along(length, tile);
    return (length + (count - 1) * (overlap(tile) + 1)) / count;
}

sv_box sv_mosaic_tile(const sv_domain *domain, int tile)
{
    return (sv_box){.nx = side(domain->nx, tile), .ny = side(domain->ny, tile)};
}

static long tile_count(const sv_mosaic *m)
{
    return (long)tiles_along(m->domain->nx, m->tiling.tile) * tiles_along(m->domain->ny, m->tiling.tile);
}

static sv_box tile_box(const sv_mosaic *m, long index)
{
    int across = tiles_along(m->domain->nx, m->tiling.tile),
        down = tiles_along(m->domain->ny, m->tiling.tile);
    sv_box box = sv_mosaic_tile(m->domain, m->tiling.tile);
    box.x = (int)(index % across * (m->domain->nx - box.nx) / SV_MAX(across - 1, 1));
    box.y = (int)(index / across * (m->domain->ny - box.ny) / SV_MAX(down - 1, 1));
    return box;
}

/* Windows are centred on every hop-th step, and on the last. */
static long window_count(const sv_mosaic *m)
{
    return m->steps == 0 ? 0 : (m->steps - 1 + m->tiling.hop - 1) / m->tiling.hop + 1;
}

static long centre(const sv_mosaic *m, long window)
{
    return SV_MIN(window * m->tiling.hop, m->steps - 1);
}

int sv_mosaic_slots(const sv_mosaic *mosaic, sv_team *team, int *workers)
{
    *workers = window_count(mosaic) * tile_count(mosaic) < sv_team_size(team) ? 1 : sv_team_size(team);
    return *workers * (*workers == 1 || mosaic->fields > FEW_FIELDS ? 1 : SLOTS_PER_WORKER);
}

typedef struct {
    long window;
    sv_box box;
    float *piece;
} slot;

typedef struct {
    const sv_mosaic *mosaic;
    sv_team *team; /* that shares out the slots */
    slot *slots;
    int slot_count, filled;
    size_t cells;
    float *sums;  /* [window][fields + 1][ny][nx]: a ring of steps, the last field being the weight */
    float *ramps; /* the weights along a tile's x, then its y */
    long delivered;
} blender;

static float *step_sums(const blender *b, long t)
{
    return b->sums + (size_t)(t % b->mosaic->window) * (b->mosaic->fields + 1) * b->cells;
}

/* Rises smoothly over the overlap from each side that another tile covers. */
static void make_ramp(float *ramp, int first, int count, int length, int width)
{
    for (int i = 0; i < count; i++) {
        int distance = SV_MIN(first > 0 ? i : width, first + count < length ? count - 1 - i : width);
        double rise = sin(M_PI / 2 * fmin((distance + 0.5) / SV_MAX(width, 1), 1));
        ramp[i] = (float)(rise * rise * rise * rise);
    }
}

static void add_row(float *restrict sum, const float *restrict values, const float *restrict ramp,
                    float weight, int count)
{
    for (int i = 0; i < count; i++)
        sum[i] += weight * ramp[i] * (values ? values[i] : 1);
}

static void add_piece(blender *b, const slot *s)
{
    const sv_mosaic *m = b->mosaic;
    sv_box box = s->box;
    make_ramp(b->ramps, box.x, box.nx, m->domain->nx, overlap(m->tiling.tile));
    make_ramp(b->ramps + box.nx, box.y, box.ny, m->domain->ny, overlap(m->tiling.tile));
    for (int k = 0; k < m->window; k++) {
        long t = centre(m, s->window) - m->window / 2 + k;
        float weight = (float)pow(sv_window_weight(k, m->window), 3);
        for (int field = 0; field <= m->fields && t >= 0 && t < m->steps; field++) {
            const float *values = s->piece + ((size_t)k * m->fields + field) * box.ny * box.nx;
            float *sum = step_sums(b, t) + field * b->cells + (size_t)box.y * m->domain->nx + box.x;
            for (size_t row = 0; row < (size_t)box.ny; row++)
                add_row(sum + row * m->domain->nx, field < m->fields ? values + row * box.nx : NULL, b->ramps,
                        weight * b->ramps[box.nx + row], box.nx);
        }
    }
}

/* Delivers the steps that lie before all windows from this one on. */
static int deliver_before(blender *b, long window, sv_error *error)
{
    const sv_mosaic *m = b->mosaic;
    long next = window < window_count(m) ? centre(m, window) : m->steps + m->window;
    for (; b->delivered < SV_MIN(next - m->window / 2, m->steps); b->delivered++) {
        float *sums = step_sums(b, b->delivered), *weights = sums + m->fields * b->cells;
        for (float *field = sums; field < weights; field += b->cells)
            for (size_t cell = 0; cell < b->cells; cell++)
                field[cell] = m->domain->sea[cell] ? field[cell] / weights[cell] : NAN;
        if (m->deliver(m->context, b->delivered, next, sums, error))
            return -1;
        memset(sums, 0, (m->fields + 1) * b->cells * sizeof *sums);
    }
    return 0;
}

static int solve_slot(void *context, long index, int worker, sv_error *error)
{
    const blender *b = context;
    return b->mosaic->solve(b->mosaic->context, (int)index, worker, b->slots[index].piece, error);
}

static int solve_and_add(blender *b, sv_error *error)
{
    if (sv_team_try(b->team, b->filled, solve_slot, b, error))
        return -1;
    for (int i = 0; i < b->filled; i++) {
        if (deliver_before(b, b->slots[i].window, error))
            return -1;
        add_piece(b, &b->slots[i]);
    }
    b->filled = 0;
    return 0;
}

static int blend(blender *b, sv_error *error)
{
    const sv_mosaic *m = b->mosaic;
    for (long window = 0; window < window_count(m); window++) {
        for (long tile = 0; tile < tile_count(m); tile++) {
            slot *s = &b->slots[b->filled];
            s->window = window;
            s->box = tile_box(m, tile);
            if (sv_box_sea_cells(m->domain, s->box) == 0)
                continue;
            if (m->gather(m->context, b->filled++, centre(m, window), s->box, error) ||
                (b->filled == b->slot_count && solve_and_add(b, error)))
                return -1;
        }
    }
    return solve_and_add(b, error) ? -1 : deliver_before(b, window_count(m), error);
}

int sv_mosaic_check(const sv_mosaic *mosaic, sv_team *team, sv_error *error)
{
    if (mosaic->tiling.hop > mosaic->window)
        return sv_fail_usage(error, "--hop must not be longer than the %d steps that a window maps",
                             mosaic->window);
    /* The sums, the pieces, and the finished steps that the stage still holds. */
    int workers, slots = sv_mosaic_slots(mosaic, team, &workers);
    sv_box tile = sv_mosaic_tile(mosaic->domain, mosaic->tiling.tile);
    double cells = 2.0 * (double)sv_domain_cells(mosaic->domain) + (double)slots * tile.nx * tile.ny;
    return sv_memory_check(cells * mosaic->window * (mosaic->fields + 1) * sizeof(float),
                           "blending the windows",
                           "ask for fewer --members, or map a part of the grid with --shard", error);
}

int sv_mosaic_run(const sv_mosaic *mosaic, sv_team *team, sv_error *error)
{
    int workers;
    blender b = {.mosaic = mosaic, .cells = sv_domain_cells(mosaic->domain)};
    b.slot_count = sv_mosaic_slots(mosaic, team, &workers);
    b.team = workers > 1 ? team : NULL;
    sv_box tile = sv_mosaic_tile(mosaic->domain, mosaic->tiling.tile);
    sv_pool pool = {0};
    b.sums = SV_NEW(&pool, float, (size_t)mosaic->window *(mosaic->fields + 1) * b.cells);
    b.ramps = SV_NEW(&pool, float, tile.nx + tile.ny);
    b.slots = SV_NEW(&pool, slot, b.slot_count);
    for (int i = 0; b.slots && i < b.slot_count; i++)
        b.slots[i].piece = SV_NEW(&pool, float, (size_t)mosaic->window * mosaic->fields * tile.ny * tile.nx);
    int status = pool.failed ? sv_fail_memory(error) : blend(&b, error);
    sv_pool_free(&pool);
    return status;
}
