/* A field with no time, such as a mean dynamic topography or a radius of deformation. */
#include <math.h>
#include <stdlib.h>

#include "io/import/importer.h"

/* Degrees. Text rounds its coordinates. */
static const double SAME_PLACE = 2e-4;

static int increasing(const void *left, const void *right)
{
    const double *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

/* The even axis on which all coordinates lie; its count is 0 if there is none. Sorts them. */
static sv_axis even_axis(double *values, size_t count)
{
    double least = INFINITY, steps = 0;
    qsort(values, count, sizeof *values, increasing);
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
        values[node] += s->value;
        counts[node]++;
    }
    for (size_t node = 0; node < (size_t)nodes; node++)
        values[node] = counts[node] > 0 ? values[node] / counts[node] : NAN;

    /* The target's values. The samples that are kept are those that enter one. */
    sv_regrid_rectilinear(&x, &y, &target->x, &target->y, around);
    for (size_t cell = 0; cell < cells; cell++) {
        const double value = sv_bilinear_value(&around[cell], values);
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
    if (importer->undated && importer->slice_count == 0) {
        done = sv_spool_take(&importer->spool, -INFINITY, INFINITY, error)
                   ? -1
                   : interpolate_nodes(importer, &pool, error);
        sv_import_rewind(importer);
    }
    sv_pool_free(&pool);
    return done ? SV_MIN(done, 0) : sv_import_gather(importer, 0, error);
}

/* Where the sea is known, a method will want a value in each of its cells. */
static int fill_sea(const sv_importer *importer, double *field, sv_error *error)
{
    const sv_request *request = importer->request;
    const size_t cells = sv_target_cells(&importer->target);
    const double *sea = importer->sea;
    size_t empty = 0;
    for (size_t cell = 0; cell < cells; cell++)
        empty += isnan(field[cell]) && (!sea || sea[cell] != 0);
    if (empty > 0 && empty < cells && (sea || request->like)) {
        if (sv_extrapolate(field, importer->target.x.count, importer->target.y.count, error))
            return -1;
        sv_note(request->notes, request->as,
                "%zu of %zu cells are sea with no value, and take those of the "
                "nearest cells",
                empty, cells);
    }
    for (size_t cell = 0; sea && cell < cells; cell++)
        field[cell] = sea[cell] != 0 ? field[cell] : NAN;
    return 0;
}

int sv_import_put_static(sv_importer *importer, sv_stage *stage, sv_error *error)
{
    const sv_bins *bins = &importer->bins;
    if (gather(importer, error))
        return -1;
    for (size_t cell = 0; cell < bins->cells; cell++)
        bins->sum[cell] = bins->weight[cell] > 0 ? bins->sum[cell] / bins->weight[cell] : NAN;
    if (fill_sea(importer, bins->sum, error))
        return -1;
    return sv_stage_put(stage, 0, importer->request->as, bins->sum, error);
}
