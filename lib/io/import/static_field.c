/* A field with no time, such as a mean dynamic topography or a radius of deformation. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/sort.h"
#include "io/import/importer.h"

/* Degrees. Text rounds its coordinates. */
static const double SAME_PLACE = 2e-4;

/* The even axis on which all coordinates lie; its count is 0 if there is none. Sorts them. */
static sv_axis even_axis(double *values, size_t count)
{
    double least = INFINITY, steps = 0;
    qsort(values, count, sizeof *values, sv_ascending);
    for (size_t i = 1; i < count; i++)
        if (values[i] - values[i - 1] > SAME_PLACE)
            least = fmin(least, values[i] - values[i - 1]);
    for (size_t i = 1; i < count; i++)
        steps += round((values[i] - values[i - 1]) / least);
    const sv_axis axis = {(long)steps + 1, values[0], (values[count - 1] - values[0]) / fmax(steps, 1), NULL};
    for (size_t i = 0; i < count; i++)
        if (steps == 0 || fabs(remainder(values[i] - axis.first, axis.step)) > 0.05 * axis.step)
            return (sv_axis){0};
    return axis;
}

/* Returns 1 once it has interpolated the samples into the bins, and 0 unless they are the nodes of an even
 * grid that is no finer than the target. That grid may have holes. */
static int interpolate_nodes(sv_importer *importer, sv_pool *pool, sv_error *error)
{
    const sv_target *target = &importer->target;
    sv_measurement *samples = importer->spool.samples;
    const size_t count = importer->spool.count, cells = sv_target_cells(target);
    double *xs = SV_NEW(pool, double, count), *ys = SV_NEW(pool, double, count);
    if (!xs || !ys)
        return sv_fail_memory(error);

    /* The grid, with its seam opposite the target. */
    const double west = (target->x.first + sv_axis_at(&target->x, target->x.count - 1)) / 2 - 180;
    for (size_t i = 0; i < count; i++) {
        xs[i] = samples[i].x = sv_longitude_from(west, samples[i].x);
        ys[i] = samples[i].y;
    }
    const sv_axis x = even_axis(xs, count), y = even_axis(ys, count);
    const double nodes = (double)x.count * (double)y.count;
    if (nodes == 0 || nodes > 20.0 * (double)count || !sv_is_interpolated(target, x.step, y.step))
        return 0;

    /* Its values: the mean, where a node comes more than once. */
    double *values = SV_NEW(pool, double, nodes), *counts = SV_NEW(pool, double, nodes);
    sv_bilinear *around = SV_NEW(pool, sv_bilinear, cells);
    if (pool->failed)
        return sv_fail_memory(error);
    for (const sv_measurement *s = samples; s < samples + count; s++) {
        const long node = lround(sv_axis_locate(&y, s->y)) * x.count + lround(sv_axis_locate(&x, s->x));
        values[node] += counts[node] > 0
                            ? sv_unwrap(s->value, values[node] / counts[node], importer->quantity.turn)
                            : s->value;
        counts[node]++;
    }
    for (size_t node = 0; node < (size_t)nodes; node++)
        values[node] = counts[node] > 0 ? values[node] / counts[node] : NAN;

    /* The target's values. The samples that are kept are those that enter one. */
    sv_regrid_rectilinear(&x, &y, &target->x, &target->y, around);
    for (size_t cell = 0; cell < cells; cell++) {
        const double value = sv_bilinear_mean(&around[cell], values, importer->quantity.turn);
        if (around[cell].corners[0] >= 0)
            sv_coverage_mark(importer->coverage, (long)cell, 0, !isnan(value));
        if (isnan(value))
            continue;
        sv_bins_add(&importer->bins, (long)cell, value, 1);
        for (int k = 0; k < 4; k++) {
            importer->fates[SV_KEPT] += counts[around[cell].corners[k]];
            counts[around[cell].corners[k]] = 0;
        }
    }
    importer->fates[SV_OUT_OF_BOX] += (double)count - importer->fates[SV_KEPT];
    return 1;
}

static int gather(sv_importer *importer, sv_error *error)
{
    sv_pool pool = {0};
    int done = 0;
    if (importer->undated && importer->slice_count == 0 && importer->profiles.off) {
        done = sv_spool_take(&importer->spool, -INFINITY, INFINITY, error)
                   ? -1
                   : interpolate_nodes(importer, &pool, error);
        sv_import_rewind(importer);
    }
    sv_pool_free(&pool);
    return done ? SV_MIN(done, 0) : sv_import_gather(importer, 0, error);
}

/* Clears `near` beyond the fringe of a coast: more than two cells and a quarter of a degree from any value.
 */
static int keep_fringe(const sv_target *target, const double *field, bool *near, sv_error *error)
{
    const long nx = target->x.count, ny = target->y.count;
    const long reach = lround(fmax(2, target->geographic ? fmin(0.25 / target->y.step, 100) : 0));
    bool *across = calloc(sv_target_cells(target), sizeof *across);
    if (!across)
        return sv_fail_memory(error);
    for (long cell = 0; cell < nx * ny; cell++)
        for (long x = SV_MAX(cell % nx - reach, 0); x <= SV_MIN(cell % nx + reach, nx - 1); x++)
            across[cell] |= !isnan(field[cell - cell % nx + x]);
    for (long cell = 0; cell < nx * ny; cell++) {
        bool found = false;
        for (long y = SV_MAX(cell / nx - reach, 0); y <= SV_MIN(cell / nx + reach, ny - 1); y++)
            found |= across[y * nx + cell % nx];
        near[cell] &= found;
    }
    free(across);
    return 0;
}

/* Where the sea is known, a method will want a value in each of its cells. But the slope of an mdt is a
 * current, so it is carried no further than from its own coast to ours. `fillable` tells where the files
 * reach. */
static int fill_sea(const sv_importer *importer, double *field, bool *fillable, sv_error *error)
{
    const sv_request *request = importer->request;
    const sv_target *target = &importer->target;
    const size_t cells = sv_target_cells(target);
    const double *sea = importer->sea;
    const bool is_mdt = strcmp(request->as, "mdt") == 0;
    size_t filled = 0, left = 0;
    if (is_mdt && keep_fringe(target, field, fillable, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++) {
        const bool at_sea = !sea || sea[cell] != 0, empty = isnan(field[cell]);
        fillable[cell] = at_sea && (!empty || !is_mdt || fillable[cell]);
        filled += empty && fillable[cell];
        left += at_sea && !fillable[cell];
    }
    if (filled > 0 && filled < cells) {
        if (sv_extrapolate(field, target->x.count, target->y.count, error))
            return -1;
        sv_note(request->notes, request->as,
                "%zu of %zu cells are sea with no value, and take those of the nearest cells", filled, cells);
    }
    if (left > 0)
        sv_note(request->notes, request->as,
                "warning: %zu of %zu cells are sea that it does not cover; absolute heights and currents "
                "will be missing there",
                left, cells);
    for (size_t cell = 0; cell < cells; cell++)
        field[cell] = fillable[cell] ? field[cell] : NAN;
    return 0;
}

int sv_import_put_static(sv_importer *importer, sv_stage *stage, sv_error *error)
{
    const sv_bins *bins = &importer->bins;
    sv_coverage coverage;
    if (sv_coverage_init(&coverage, bins->cells, &importer->pool, error))
        return -1;
    importer->coverage = &coverage;
    const int status = gather(importer, error);
    importer->coverage = NULL;
    if (status)
        return -1;
    for (size_t cell = 0; cell < bins->cells; cell++)
        bins->sum[cell] = sv_bins_mean(bins, cell);
    if ((importer->sea || importer->request->like) && importer->quantity.turn == 0 &&
        fill_sea(importer, bins->sum, coverage.reached, error))
        return -1;
    return sv_stage_put(stage, 0, importer->request->as, bins->sum, error);
}
