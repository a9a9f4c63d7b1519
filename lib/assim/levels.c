#include "assim/levels.h"

#include <math.h>

#include "grid/barrier.h"
#include "grid/regrid.h"
#include "grid/water.h"

enum { ENOUGH = 50 };
/* A long way round is this share of the grid's longer side. */
static const double LONG_WAY = 0.25;

typedef struct {
    const sv_domain *domain;
    const double *sums, *counts;
    double *levels, *weights; /* [ny][nx]: sums over the seas that have enough values */
    int seas;                 /* their number */
    sv_pool pool;
} leveller;

static int by_bodies(leveller *l, sv_error *error)
{
    const sv_bodies bodies = sv_bodies_of(l->domain, &l->pool);
    double *sums = SV_NEW(&l->pool, double, bodies.count), *counts = SV_NEW(&l->pool, double, bodies.count);
    if (l->pool.failed)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < sv_domain_cells(l->domain); cell++)
        if (bodies.of[cell] >= 0) {
            sums[bodies.of[cell]] += l->sums[cell];
            counts[bodies.of[cell]] += l->counts[cell];
        }
    for (int body = 0; body < bodies.count; body++)
        l->seas += counts[body] >= ENOUGH;
    for (size_t cell = 0; cell < sv_domain_cells(l->domain); cell++)
        if (bodies.of[cell] >= 0 && counts[bodies.of[cell]] >= ENOUGH) {
            l->levels[cell] = sums[bodies.of[cell]] / counts[bodies.of[cell]];
            l->weights[cell] = 1;
        }
    return 0;
}

static int by_waters(leveller *l, sv_error *error)
{
    const sv_domain *domain = l->domain;
    const double way =
        LONG_WAY * fmax(domain->nx * domain->dx[domain->ny / 2], domain->ny * domain->dy[domain->ny / 2]);
    const unsigned char *observed = SV_NEW(&l->pool, unsigned char, sv_domain_cells(domain));
    sv_waters waters;
    if (observed ? sv_waters_find(&waters, domain, observed, (sv_barrier){way, way, way}, &l->pool, error)
                 : sv_fail_memory(error))
        return -1;
    for (const sv_water *w = waters.list; w < waters.list + waters.count; w++) {
        double sum = 0, count = 0;
        for (size_t cell = 0; cell < sv_box_cells(w->box); cell++)
            if (w->weights[cell] == 1) {
                sum += l->sums[sv_water_cell(w, domain->nx, cell)];
                count += l->counts[sv_water_cell(w, domain->nx, cell)];
            }
        l->seas += count >= ENOUGH;
        for (size_t cell = 0; count >= ENOUGH && cell < sv_box_cells(w->box); cell++) {
            l->levels[sv_water_cell(w, domain->nx, cell)] += w->weights[cell] * sum / count;
            l->weights[sv_water_cell(w, domain->nx, cell)] += w->weights[cell];
        }
    }
    return 0;
}

int sv_levels_of(const sv_domain *domain, const double *sums, const double *counts, bool winding,
                 const double **levels, sv_pool *pool, sv_error *error)
{
    const size_t cells = sv_domain_cells(domain);
    *levels = NULL;
    if (sv_domain_sea_cells(domain) == cells)
        return 0;
    leveller l = {domain, sums, counts, .levels = SV_NEW(pool, double, cells)};
    l.weights = SV_NEW(&l.pool, double, cells);
    int status = l.levels && l.weights ? 0 : sv_fail_memory(error);
    /* Waters do not close round the globe. */
    if (!status)
        status = (winding && !domain->global ? by_waters : by_bodies)(&l, error);
    if (!status && l.seas > 1) {
        for (size_t cell = 0; cell < cells; cell++)
            l.levels[cell] = l.weights[cell] > 0 ? l.levels[cell] / l.weights[cell] : NAN;
        status = sv_extrapolate(l.levels, domain->nx, domain->ny, error);
        *levels = l.levels;
    }
    sv_pool_free(&l.pool);
    return status;
}
