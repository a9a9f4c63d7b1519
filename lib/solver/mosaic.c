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

/* The cells of a tile that are to be delivered; nx or ny is below 1 if there are none. */
static sv_box wanted_part(const sv_mosaic *m, sv_box tile)
{
    int x = SV_MAX(tile.x, m->box.x), y = SV_MAX(tile.y, m->box.y);
    return (sv_box){x, y, SV_MIN(tile.x + tile.nx, m->box.x + m->box.nx) - x,
                    SV_MIN(tile.y + tile.ny, m->box.y + m->box.ny) - y};
}

/* Windows are centred on every hop-th step, and on the last. */
static long centre(const sv_mosaic *m, long window)
{
    return SV_MIN(window * m->tiling.hop, m->steps - 1);
}

/* Those that reach into the period. */
static sv_range windows_of(const sv_mosaic *m)
{
    long hop = m->tiling.hop, reach = m->period.last + m->window / 2;
    if (m->steps == 0)
        return (sv_range){0, -1};
    return (sv_range){(SV_MAX(sv_mosaic_start(m), 0) + hop - 1) / hop,
                      reach < m->steps - 1 ? reach / hop : (m->steps - 1 + hop - 1) / hop};
}

int sv_mosaic_slots(const sv_mosaic *mosaic, sv_team *team, int *workers)
{
    sv_range windows = windows_of(mosaic);
    *workers =
        (windows.last - windows.first + 1) * tile_count(mosaic) < sv_team_size(team) ? 1 : sv_team_size(team);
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
    float *sums;  /* [window][fields + 1][box.ny][box.nx]: a ring of steps, the last field being the weight */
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
    sv_box box = s->box, part = wanted_part(m, box);
    const float *along_x = b->ramps + (part.x - box.x), *along_y = b->ramps + box.nx + (part.y - box.y);
    size_t from = (size_t)(part.y - box.y) * box.nx + (part.x - box.x);
    size_t to = (size_t)(part.y - m->box.y) * m->box.nx + (part.x - m->box.x);
    make_ramp(b->ramps, box.x, box.nx, m->domain->nx, overlap(m->tiling.tile));
    make_ramp(b->ramps + box.nx, box.y, box.ny, m->domain->ny, overlap(m->tiling.tile));
    for (int k = 0; k < m->window; k++) {
        long t = centre(m, s->window) - m->window / 2 + k;
        float weight = (float)pow(sv_window_weight(k, m->window), 3);
        for (int field = 0; field <= m->fields && t >= m->period.first && t <= m->period.last; field++) {
            float *sum = step_sums(b, t) + field * b->cells + to;
            size_t at = ((size_t)k * m->fields + field) * box.ny * box.nx + from;
            for (int row = 0; row < part.ny; row++, sum += m->box.nx, at += box.nx)
                add_row(sum, field < m->fields ? s->piece + at : NULL, along_x, weight * along_y[row],
                        part.nx);
        }
    }
}

static void divide(const sv_mosaic *m, const float *weights, float *field)
{
    for (int row = 0; row < m->box.ny; row++) {
        const unsigned char *sea = m->domain->sea + (size_t)(m->box.y + row) * m->domain->nx + m->box.x;
        for (int x = 0; x < m->box.nx; x++, field++, weights++)
            *field = sea[x] ? *field / *weights : NAN;
    }
}

/* Delivers the steps that lie before all windows from this one on. */
static int deliver_before(blender *b, long window, sv_error *error)
{
    const sv_mosaic *m = b->mosaic;
    long next = window <= windows_of(m).last ? centre(m, window) : m->steps + m->window;
    for (; b->delivered < SV_MIN(next - m->window / 2, m->period.last + 1); b->delivered++) {
        float *sums = step_sums(b, b->delivered), *weights = sums + m->fields * b->cells;
        for (float *field = sums; field < weights; field += b->cells)
            divide(m, weights, field);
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
    sv_range windows = windows_of(m);
    for (long window = windows.first; window <= windows.last; window++) {
        for (long tile = 0; tile < tile_count(m); tile++) {
            slot *s = &b->slots[b->filled];
            s->window = window;
            s->box = tile_box(m, tile);
            if (sv_box_sea_cells(m->domain, wanted_part(m, s->box)) == 0)
                continue;
            if (m->gather(m->context, b->filled++, centre(m, window), s->box, error) ||
                (b->filled == b->slot_count && solve_and_add(b, error)))
                return -1;
        }
    }
    return solve_and_add(b, error) ? -1 : deliver_before(b, windows.last + 1, error);
}

int sv_mosaic_check(const sv_mosaic *mosaic, sv_team *team, sv_error *error)
{
    if (mosaic->tiling.hop > mosaic->window)
        return sv_fail_usage(error, "--hop must not be longer than the %d steps that a window maps",
                             mosaic->window);
    /* The sums, the pieces, and the finished steps that the stage still holds. */
    int workers, slots = sv_mosaic_slots(mosaic, team, &workers);
    sv_box tile = sv_mosaic_tile(mosaic->domain, mosaic->tiling.tile);
    double cells = 4.0 * mosaic->box.nx * mosaic->box.ny + (double)slots * tile.nx * tile.ny;
    return sv_memory_check(
        cells * mosaic->window * (mosaic->fields + 1) * sizeof(float), "blending the windows",
        "ask for fewer --members, or map a part of the grid with --shard and --shard-tiles", error);
}

int sv_mosaic_run(const sv_mosaic *mosaic, sv_team *team, sv_error *error)
{
    int workers;
    blender b = {.mosaic = mosaic,
                 .cells = (size_t)mosaic->box.nx * mosaic->box.ny,
                 .delivered = mosaic->period.first};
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
