#include "grid/water.h"

#include <math.h>

/* Gives the body of cell `queue[0]` to all that the water joins to it, and returns their number. */
static long flood(const sv_domain *domain, int *bodies, int *queue)
{
    const int nx = domain->nx, ny = domain->ny;
    const bool joins_x = sv_domain_joins_x(domain), joins_y = domain->edges == SV_EDGES_PERIODIC;
    long count = 1;
    for (long i = 0; i < count; i++) {
        int x = queue[i] % nx, y = queue[i] / nx;
        const int sides[][2] = {{x - 1, y}, {x + 1, y}, {x, y - 1}, {x, y + 1}};
        for (int k = 0; k < SV_COUNT(sides); k++) {
            int column = (sides[k][0] + nx) % nx, row = (sides[k][1] + ny) % ny, cell = row * nx + column;
            bool within = (joins_x || column == sides[k][0]) && (joins_y || row == sides[k][1]);
            if (within && domain->sea[cell] && bodies[cell] < 0) {
                bodies[cell] = bodies[queue[0]];
                queue[count++] = cell;
            }
        }
    }
    return count;
}

sv_bodies sv_bodies_of(const sv_domain *domain, sv_pool *pool)
{
    const int cells = (int)sv_domain_cells(domain);
    sv_pool scratch = {0};
    sv_bodies bodies = {.of = SV_NEW(pool, int, cells)};
    int *queue = SV_NEW(&scratch, int, cells);
    pool->failed |= scratch.failed;
    for (int cell = 0; !pool->failed && cell < cells; cell++)
        bodies.of[cell] = -1;
    for (int cell = 0; !pool->failed && cell < cells; cell++) {
        if (!domain->sea[cell] || bodies.of[cell] >= 0)
            continue;
        if (!(bodies.sizes = sv_pool_grow(pool, bodies.sizes, (size_t)bodies.count, sizeof(long))))
            break;
        queue[0] = cell;
        bodies.of[cell] = bodies.count;
        bodies.sizes[bodies.count++] = flood(domain, bodies.of, queue);
    }
    sv_pool_free(&scratch);
    return bodies;
}

int sv_seas_of(int nx, int ny, bool global, const double *mask, signed char *seas, sv_error *error)
{
    sv_pool pool = {0};
    const size_t cells = (size_t)nx * (size_t)ny;
    const sv_domain domain = {nx, ny, .sea = SV_NEW(&pool, unsigned char, cells), .global = global};
    if (!domain.sea)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < cells; cell++)
        domain.sea[cell] = !isnan(mask[cell]);
    const sv_bodies bodies = sv_bodies_of(&domain, &pool);
    signed char *numbers = SV_NEW(&pool, signed char, bodies.count);
    const long water = (long)sv_domain_sea_cells(&domain);
    int count = pool.failed ? sv_fail_memory(error) : 0;
    for (int body = 0; count >= 0 && body < bodies.count; body++) {
        const bool large = bodies.sizes[body] * SV_MOST_SEAS >= water && bodies.count > 1;
        numbers[body] = (signed char)(large ? count++ : SV_SMALL_WATER);
    }
    for (size_t cell = 0; count >= 0 && cell < cells; cell++)
        seas[cell] = (signed char)(domain.sea[cell] ? numbers[bodies.of[cell]] : SV_LAND);
    sv_pool_free(&pool);
    return count;
}

/* Lowers the distances of row y from those of the row `before`, which may be y itself, and then along it both
 * ways. Returns whether any fell. */
static bool relax_row(const sv_domain *domain, long y, long before, float *distances)
{
    const long nx = domain->nx;
    const unsigned char *sea = domain->sea + y * nx, *other_sea = domain->sea + before * nx;
    const float dx = (float)domain->dx[y], dy = (float)domain->dy[y], diagonal = hypotf(dx, dy);
    const float *other = distances + before * nx;
    float *row = distances + y * nx;
    bool fell = false;
    for (long x = 0; x < nx; x++) {
        if (!sea[x])
            continue;
        float least = other[x] + dy;
        for (long side = x - 1; side <= x + 1; side += 2)
            if (side >= 0 && side < nx && (sea[side] || other_sea[x]))
                least = SV_MIN(least, other[side] + diagonal);
        least = x > 0 ? SV_MIN(least, row[x - 1] + dx) : least;
        fell |= least < row[x];
        row[x] = SV_MIN(least, row[x]);
    }
    for (long x = nx - 2; x >= 0; x--)
        if (sea[x] && row[x + 1] + dx < row[x]) {
            row[x] = row[x + 1] + dx;
            fell = true;
        }
    return fell;
}

/* Sweeps go north and south in turn. A way takes one more for each turn that it makes. */
void sv_water_distances(const sv_domain *domain, float *distances)
{
    const long last = domain->ny - 1;
    bool fell = true;
    for (int sweep = 0; fell || sweep < 2; sweep++) {
        fell = false;
        for (long i = 0; i <= last; i++) {
            long before = SV_MAX(i - 1, 0);
            fell |= sweep % 2 ? relax_row(domain, last - i, last - before, distances)
                              : relax_row(domain, i, before, distances);
        }
    }
}
