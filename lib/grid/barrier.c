#include "grid/barrier.h"

#include <math.h>

#include "grid/shadows.h"
#include "grid/water.h"

/* In cells. A water's box leaves a margin round it, and a bay lies within that. */
enum { LEAST_DETOUR = 3, LARGEST_BAY = 6, MARGIN = 2 };

typedef struct {
    const sv_domain *domain;
    sv_barrier barrier;
    sv_bodies bodies;
    sv_box *boxes; /* [bodies] */
    sv_waters *waters;
    sv_pool *pool;
} divider;

/* Widens a box, which may be empty, to hold a cell and its margin within the domain. */
static void enclose(sv_box *box, const sv_domain *domain, int x, int y)
{
    int west = SV_MAX(x - MARGIN, 0), east = SV_MIN(x + MARGIN + 1, domain->nx);
    int south = SV_MAX(y - MARGIN, 0), north = SV_MIN(y + MARGIN + 1, domain->ny);
    if (box->nx > 0) {
        west = SV_MIN(west, box->x);
        south = SV_MIN(south, box->y);
        east = SV_MAX(east, box->x + box->nx);
        north = SV_MAX(north, box->y + box->ny);
    }
    *box = (sv_box){west, south, east - west, north - south};
}

/* Rises smoothly from 0 to 1. */
static double ramp(double share)
{
    return pow(sin(M_PI / 2 * fmin(fmax(share, 0), 1)), 2);
}

/* Adds the water of one core of a body that lies in `box`. Its weights are yet to be normalised. */
static void add_water(divider *d, const sv_domain *body, sv_box box, const sv_cores *cores, int core)
{
    const size_t cells = sv_domain_cells(body);
    const unsigned char *hidden = cores->hidden[core];
    sv_pool scratch = {0};
    float *beyond = SV_NEW(&scratch, float, 2 * cells), *in_sight = beyond + cells;
    sv_water water = {0};

    /* How far each cell is from the core, and from its shadows. */
    for (size_t cell = 0; beyond && cell < cells; cell++) {
        beyond[cell] = body->sea[cell] && cores->of[cell] == core ? 0 : INFINITY;
        in_sight[cell] = hidden[cell] ? 0 : INFINITY;
    }
    if (beyond && cores->count > 1) {
        sv_water_distances(body, beyond);
        sv_water_distances(body, in_sight);
    }
    for (size_t cell = 0; beyond && cell < cells; cell++)
        if (beyond[cell] <= d->barrier.halo && !hidden[cell])
            enclose(&water.box, d->domain, box.x + (int)cell % box.nx, box.y + (int)cell / box.nx);

    /* Its weight fades away from the one, and towards the others. */
    water.sea = SV_NEW(d->pool, unsigned char, sv_box_cells(water.box));
    water.weights = SV_NEW(d->pool, float, sv_box_cells(water.box));
    d->waters->list = sv_pool_grow(d->pool, d->waters->list, (size_t)d->waters->count, sizeof water);
    d->pool->failed |= scratch.failed;
    for (int y = 0, i = 0; !d->pool->failed && y < water.box.ny; y++)
        for (int x = 0; x < water.box.nx; x++, i++) {
            int cell = (water.box.y - box.y + y) * box.nx + water.box.x - box.x + x;
            water.sea[i] = beyond[cell] <= d->barrier.halo && !hidden[cell];
            water.weights[i] = (float)(water.sea[i] * ramp(1 - beyond[cell] / d->barrier.blend) *
                                       ramp(in_sight[cell] / d->barrier.blend));
        }
    if (!d->pool->failed)
        d->waters->list[d->waters->count++] = water;
    sv_pool_free(&scratch);
}

static int divide_body(divider *d, int index, sv_error *error)
{
    const sv_box box = d->boxes[index];
    sv_pool scratch = {0};
    sv_domain body;
    if (!sv_domain_crop(&body, d->domain, box, &scratch, error)) {
        for (size_t cell = 0; cell < sv_box_cells(box); cell++)
            body.sea[cell] = d->bodies.of[sv_box_cell(d->domain, box, cell)] == index;
        const sv_cores cores = sv_cores_of(&body, d->barrier.detour, &scratch);
        for (int core = 0; !scratch.failed && core < cores.count; core++)
            add_water(d, &body, box, &cores, core);
    }
    bool failed = scratch.failed || d->pool->failed;
    sv_pool_free(&scratch);
    return failed ? sv_fail_memory(error) : 0;
}

static bool holds(sv_box box, int x, int y)
{
    return x >= box.x && x < box.x + box.nx && y >= box.y && y < box.y + box.ny;
}

/* Whether a body is a bay of this water: it has nothing to be mapped from, and lies in the water's box,
 * beside a cell that is mostly the water's. */
static bool is_bay_of(const divider *d, int body, const sv_water *water, const unsigned char *observed)
{
    const sv_box box = d->boxes[body];
    bool beside = false;
    for (int y = box.y; y < box.y + box.ny; y++)
        for (int x = box.x; x < box.x + box.nx; x++) {
            int cell = y * d->domain->nx + x;
            long at = sv_water_find(water, x, y);
            if (d->bodies.of[cell] == body && (observed[cell] || !holds(water->box, x, y)))
                return false;
            beside |= at >= 0 && water->weights[at] >= 0.5;
        }
    return beside;
}

/* Joins a small body to the first of `count` waters whose bay it is. Returns whether there is one. */
static bool join_bay(const divider *d, int body, int count, const unsigned char *observed)
{
    const sv_water *water = d->waters->list, *end = water + count;
    while (water < end && !is_bay_of(d, body, water, observed))
        water++;
    for (size_t cell = 0; water < end && cell < sv_box_cells(water->box); cell++)
        if (d->bodies.of[sv_water_cell(water, d->domain->nx, cell)] == body)
            water->weights[cell] = water->sea[cell] = 1;
    return water < end;
}

void sv_waters_normalise(const sv_waters *waters, int nx, double *sums)
{
    for (const sv_water *w = waters->list; w < waters->list + waters->count; w++)
        for (size_t cell = 0; cell < sv_box_cells(w->box); cell++)
            sums[sv_water_cell(w, nx, cell)] += w->weights[cell];
    for (const sv_water *w = waters->list; w < waters->list + waters->count; w++)
        for (size_t cell = 0; cell < sv_box_cells(w->box); cell++)
            w->weights[cell] /= w->sea[cell] ? (float)sums[sv_water_cell(w, nx, cell)] : 1;
}

static int divide(divider *d, const unsigned char *observed, sv_pool *scratch, sv_error *error)
{
    const sv_domain *domain = d->domain;
    double *sums = SV_NEW(scratch, double, sv_domain_cells(domain));
    d->bodies = sv_bodies_of(domain, scratch);
    d->boxes = SV_NEW(scratch, sv_box, d->bodies.count);
    if (scratch->failed)
        return sv_fail_memory(error);
    for (int cell = 0; cell < (int)sv_domain_cells(domain); cell++)
        if (domain->sea[cell])
            enclose(&d->boxes[d->bodies.of[cell]], domain, cell % domain->nx, cell / domain->nx);

    /* The large bodies, and then the small ones, which may be their bays. */
    for (int body = 0; body < d->bodies.count; body++)
        if (d->bodies.sizes[body] > LARGEST_BAY && divide_body(d, body, error))
            return -1;
    const int large = d->waters->count;
    for (int body = 0; body < d->bodies.count; body++)
        if (d->bodies.sizes[body] <= LARGEST_BAY && !join_bay(d, body, large, observed) &&
            divide_body(d, body, error))
            return -1;
    sv_waters_normalise(d->waters, domain->nx, sums);
    d->waters->count = d->waters->count > 1 ? d->waters->count : 0;
    return 0;
}

int sv_waters_find(sv_waters *waters, const sv_domain *domain, const unsigned char *observed,
                   sv_barrier barrier, sv_pool *pool, sv_error *error)
{
    *waters = (sv_waters){0};
    if (sv_domain_sea_cells(domain) == sv_domain_cells(domain))
        return 0;
    sv_domain closed = *domain;
    closed.edges = SV_EDGES_CLOSED;
    closed.global = false;
    barrier.detour = fmax(barrier.detour, LEAST_DETOUR * domain->dy[domain->ny / 2]);
    sv_pool scratch = {0};
    divider d = {&closed, barrier, .waters = waters, .pool = pool};
    int status = divide(&d, observed, &scratch, error);
    sv_pool_free(&scratch);
    return status;
}
