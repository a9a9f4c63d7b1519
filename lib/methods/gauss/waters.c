#include "methods/gauss/waters.h"

#include <math.h>

#include "grid/barrier.h"

/* In correlation scales. */
static const sv_barrier BARRIER = {.detour = 0.3, .halo = 1.75, .blend = 0.5};

/* The patch's waters, with distances in its scales. */
static int find_waters(const sv_gauss_patch *patch, const sv_series *series, const sv_gauss *prior,
                       sv_waters *waters, sv_pool *pool, sv_error *error)
{
    const sv_header *in = &series->stage->in;
    sv_box box = sv_pieces_box(&patch->pieces[SV_EAST], &patch->pieces[SV_NORTH]);
    const size_t cells = sv_box_cells(box);
    const sv_domain domain = {box.nx, box.ny, SV_NEW(pool, double, box.ny), SV_NEW(pool, double, box.ny),
                              .sea = SV_NEW(pool, unsigned char, cells)};
    unsigned char *observed = SV_NEW(pool, unsigned char, cells);
    double *mask = SV_NEW(pool, double, cells);
    box.x = (int)sv_wrap(box.x, in->x.count);
    if (pool->failed ? sv_fail_memory(error) : sv_series_blank_land(series, 0, box, 1, mask, error))
        return -1;
    for (int y = 0; y < box.ny; y++) {
        domain.dx[y] = in->x.step / fmax(prior->scales[SV_EAST], in->x.step);
        domain.dy[y] = in->y.step / fmax(prior->scales[SV_NORTH], in->y.step);
    }
    for (size_t cell = 0; cell < cells; cell++)
        domain.sea[cell] = !isnan(mask[cell]);
    for (size_t first = 0; first < sv_patch_points(patch); first += cells)
        for (size_t cell = 0; cell < cells; cell++)
            observed[cell] |= !isnan(patch->anomaly[first + cell]);
    return sv_waters_find(waters, &domain, observed, BARRIER, pool, error);
}

/* The `count` points of a piece from `first` on, and those of its targets that are among them. */
static sv_piece narrow(sv_piece piece, int first, int count)
{
    int from = SV_MAX(piece.skip, first), end = SV_MIN(piece.skip + piece.targets, first + count);
    return (sv_piece){piece.first + first, count, from - first, SV_MAX(end - from, 0),
                      .points = piece.points + first};
}

/* The cell of a water that is a target of its part, which are counted along rows. */
static size_t target_cell(const sv_gauss_patch *part, size_t target)
{
    const sv_piece *x = &part->pieces[SV_EAST], *y = &part->pieces[SV_NORTH];
    return (y->skip + target / x->targets) * x->count + x->skip + target % x->targets;
}

static void copy_observations(const sv_gauss_patch *patch, const sv_water *water, const sv_gauss_patch *part)
{
    const size_t cells = sv_box_cells(water->box), steps = (size_t)patch->pieces[SV_TIME].count;
    const size_t stride = sv_patch_points(patch) / steps;
    for (size_t cell = 0; cell < cells; cell++)
        for (size_t t = 0, from = sv_water_cell(water, patch->pieces[SV_EAST].count, cell); t < steps; t++) {
            part->anomaly[t * cells + cell] = water->sea[cell] ? patch->anomaly[t * stride + from] : NAN;
            part->variance[t * cells + cell] = patch->variance[t * stride + from];
        }
}

/* sums += weights values, from the part's targets to the patch's. */
static void blend(const sv_gauss_patch *patch, const sv_water *water, const sv_gauss_patch *part,
                  const double *values, double *sums)
{
    const sv_piece *x = &patch->pieces[SV_EAST], *y = &patch->pieces[SV_NORTH];
    const size_t steps = (size_t)patch->pieces[SV_TIME].targets,
                 targets = sv_pieces_targets(part->pieces) / steps;
    for (size_t i = 0; i < targets; i++) {
        size_t cell = target_cell(part, i), at = sv_water_cell(water, x->count, cell);
        size_t to = (at / x->count - y->skip) * x->targets + at % x->count - x->skip;
        for (size_t t = 0; t < steps; t++)
            sums[t * y->targets * x->targets + to] += water->weights[cell] * values[t * targets + i];
    }
}

static int add_water(const sv_gauss_patch *patch, const sv_water *water, const sv_gauss *prior, double *mean,
                     double *variance, sv_kriging_space *workspace, sv_error *error)
{
    sv_gauss_patch part = {.pieces = {narrow(patch->pieces[SV_EAST], water->box.x, water->box.nx),
                                      narrow(patch->pieces[SV_NORTH], water->box.y, water->box.ny),
                                      patch->pieces[SV_TIME]}};
    const size_t targets = sv_pieces_targets(part.pieces);
    bool matters = false;
    for (size_t i = 0; i < targets / (size_t)part.pieces[SV_TIME].targets; i++)
        matters |= water->weights[target_cell(&part, i)] > 0;
    if (!matters)
        return 0;
    sv_pool pool = {0};
    double *own_mean = SV_NEW(&pool, double, targets);
    double *own_variance = variance ? SV_NEW(&pool, double, targets) : NULL;
    part.anomaly = SV_NEW(&pool, double, sv_patch_points(&part));
    part.variance = SV_NEW(&pool, double, sv_patch_points(&part));
    if (!pool.failed)
        copy_observations(patch, water, &part);
    int status = pool.failed ? sv_fail_memory(error)
                             : sv_local_kriging(&part, prior, own_mean, own_variance, workspace, error);
    if (!status)
        blend(patch, water, &part, own_mean, mean);
    if (!status && variance)
        blend(patch, water, &part, own_variance, variance);
    sv_pool_free(&pool);
    return status;
}

int sv_gauss_solve(sv_gauss_patch *patch, const sv_series *series, const sv_gauss *prior, double *mean,
                   double *variance, sv_kriging_space *workspace, sv_error *error)
{
    sv_pool pool = {0};
    sv_waters waters = {0};
    bool has_barriers = sv_series_has(series, "mask") && !prior->ignores_land;
    int status = has_barriers ? find_waters(patch, series, prior, &waters, &pool, error) : 0;
    if (!status && waters.count == 0)
        status = sv_local_kriging(patch, prior, mean, variance, workspace, error);
    for (size_t i = 0; waters.count > 0 && i < sv_pieces_targets(patch->pieces); i++) {
        mean[i] = 0;
        if (variance)
            variance[i] = 0;
    }
    for (int i = 0; !status && i < waters.count; i++)
        status = add_water(patch, &waters.list[i], prior, mean, variance, workspace, error);
    sv_pool_free(&pool);
    return status;
}
