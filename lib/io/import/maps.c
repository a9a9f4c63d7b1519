#include "io/import/maps.h"

#include <math.h>
#include <string.h>

#include "io/values/angles.h"

bool sv_is_interpolated(const sv_target *target, double along_x, double along_y)
{
    const double x = along_x / target->x.step, y = along_y / target->y.step;
    return fmax(x, y) > 1.01 || fmin(x, y) > 0.99;
}

double sv_bilinear_mean(const sv_bilinear *cell, const double *values, double turn)
{
    const double plain = sv_bilinear_value(cell, values);
    sv_resultant sum = {0};
    if (turn == 0 || isnan(plain))
        return plain;
    for (int k = 0; k < 4; k++)
        if (cell->weights[k] > 0 && !isnan(values[cell->corners[k]]))
            sv_resultant_add(&sum, values[cell->corners[k]], cell->weights[k], turn);
    return sv_resultant_direction(&sum, turn);
}

static int allocate(sv_open_maps *maps, sv_error *error)
{
    sv_pool *pool = &maps->source.file.pool;
    const size_t size = sv_slab_size(&maps->slab);
    if (size > 1 << 20 && sv_memory_check(65.0 * (double)size, "one map", "cut it with --box", error))
        return -1;
    maps->cells = SV_NEW(pool, long, size);
    maps->work = SV_NEW(pool, double, size);
    maps->times = maps->source.delay.variable ? SV_NEW(pool, double, size) : NULL;
    maps->readings = sv_readings_new(&maps->source.formula, size, pool);
    return pool->failed ? sv_fail_memory(error) : 0;
}

static int allocate_bilinear(sv_open_maps *maps, const sv_target *target, sv_error *error)
{
    const size_t cells = sv_target_cells(target);
    if (cells > 1 << 20 &&
        sv_memory_check(120.0 * (double)cells, "interpolation", "take a coarser or smaller --grid", error))
        return -1;
    return (maps->bilinear = SV_NEW(&maps->source.file.pool, sv_bilinear, cells)) ? 0 : sv_fail_memory(error);
}

static int locate(sv_open_maps *maps, sv_error *error)
{
    maps->x = SV_NEW(&maps->source.file.pool, double, maps->readings.count);
    maps->y = SV_NEW(&maps->source.file.pool, double, maps->readings.count);
    if (!maps->x || !maps->y)
        return sv_fail_memory(error);
    if (maps->readings.count == 0)
        return 0;
    return sv_nc_source_locate(&maps->source, SV_LONGITUDE, &maps->slab, maps->x, error) ||
                   sv_nc_source_locate(&maps->source, SV_LATITUDE, &maps->slab, maps->y, error)
               ? -1
               : 0;
}

/* Makes each cell of the target either averaged or interpolated. */
static void divide_cells(sv_open_maps *maps, const sv_target *target, bool interpolated)
{
    for (size_t i = 0; i < maps->readings.count; i++) {
        const long cell = maps->cells[i];
        if (cell >= 0 && interpolated)
            maps->cells[i] = SV_INTERPOLATED;
        else if (cell >= 0)
            maps->bilinear[cell].corners[0] = -1;
    }
    for (size_t cell = 0; interpolated && cell < sv_target_cells(target); cell++) {
        const sv_bilinear *around = &maps->bilinear[cell];
        for (int k = 0; k < 4 && around->corners[0] >= 0; k++)
            if (around->weights[k] > 0)
                maps->cells[around->corners[k]] = SV_INTERPOLATED;
    }
}

static double widest_spacing(const sv_axis *axis)
{
    double widest = axis->count > 1 ? axis->step : 0;
    for (long i = 1; axis->values && i < axis->count; i++)
        widest = fmax(widest, axis->values[i] - axis->values[i - 1]);
    return widest;
}

static void widen(sv_slab *slab, int axis, long index)
{
    const size_t at = (size_t)index, start = slab->count[axis] ? slab->start[axis] : at;
    slab->start[axis] = SV_MIN(start, at);
    slab->count[axis] = SV_MAX(start + slab->count[axis], at + 1) - slab->start[axis];
}

/* Widens the slab to hold every corner, and then numbers the corners within it. */
static void include_corners(sv_open_maps *maps, size_t cells)
{
    const sv_ordered_axis *x = &maps->source.x, *y = &maps->source.y;
    sv_slab *slab = &maps->slab;
    for (sv_bilinear *cell = maps->bilinear; cell < maps->bilinear + cells; cell++) {
        for (int k = 0; k < 4 && cell->corners[0] >= 0; k++) {
            widen(slab, SV_COLUMN, x->index[cell->corners[k] % x->axis.count]);
            widen(slab, SV_ROW, y->index[cell->corners[k] / x->axis.count]);
        }
    }
    for (sv_bilinear *cell = maps->bilinear; cell < maps->bilinear + cells; cell++) {
        for (int k = 0; k < 4 && cell->corners[0] >= 0; k++) {
            const long column = x->index[cell->corners[k] % x->axis.count] - (long)slab->start[SV_COLUMN];
            const long row = y->index[cell->corners[k] / x->axis.count] - (long)slab->start[SV_ROW];
            cell->corners[k] = row * (long)slab->count[SV_COLUMN] + column;
        }
    }
}

static int route_rectilinear(sv_open_maps *maps, const sv_target *target, bool observed, sv_error *error)
{
    sv_nc_source *source = &maps->source;
    const sv_axis *x = &source->x.axis, *y = &source->y.axis;
    sv_slab *slab = &maps->slab;
    long *columns = SV_NEW(&source->file.pool, long, source->lengths[SV_COLUMN]);
    long *rows = SV_NEW(&source->file.pool, long, source->lengths[SV_ROW]);
    if (!columns || !rows)
        return sv_fail_memory(error);
    if (!sv_target_accepts(target, source))
        return sv_fail(error, "has changed while it was being read");

    /* The slab. */
    sv_target_map(target, source, columns, rows);
    *slab = (sv_slab){.count = {[SV_SLICE] = 1}};
    for (int axis = SV_ROW; axis <= SV_COLUMN; axis++)
        for (long i = 0; i < (long)source->lengths[axis]; i++)
            if ((axis == SV_ROW ? rows : columns)[i] >= 0)
                widen(slab, axis, i);
    if (target->kind == SV_GRID_GIVEN && sv_is_interpolated(target, widest_spacing(x), widest_spacing(y))) {
        if (allocate_bilinear(maps, target, error))
            return -1;
        sv_regrid_rectilinear(x, y, &target->x, &target->y, maps->bilinear);
        include_corners(maps, sv_target_cells(target));
    }

    /* The cell of each of its values. */
    if (allocate(maps, error))
        return -1;
    long *cell = maps->cells;
    for (size_t j = slab->start[SV_ROW]; j < slab->start[SV_ROW] + slab->count[SV_ROW]; j++)
        for (size_t i = slab->start[SV_COLUMN]; i < slab->start[SV_COLUMN] + slab->count[SV_COLUMN]; i++)
            *cell++ = rows[j] < 0 || columns[i] < 0 ? SV_UNUSED : rows[j] * target->x.count + columns[i];
    if (maps->bilinear)
        divide_cells(maps, target,
                     !observed && x->count > 1 && y->count > 1 &&
                         sv_is_interpolated(target, x->step, y->step));
    return 0;
}

static int route_curvilinear(sv_open_maps *maps, const sv_target *target, bool observed, sv_error *error)
{
    const size_t *lengths = maps->source.lengths;
    maps->slab = (sv_slab){.count = {1, lengths[SV_ROW], lengths[SV_COLUMN]}};
    if (allocate(maps, error) || locate(maps, error))
        return -1;
    for (size_t i = 0; i < maps->readings.count; i++)
        maps->cells[i] = sv_target_cell(target, maps->x[i], maps->y[i]);

    /* Cells of a third of the target's size leave none of its cells empty, whichever way they are turned. */
    const sv_mesh mesh = {(long)lengths[SV_COLUMN], (long)lengths[SV_ROW], maps->x, maps->y};
    double spacing[2];
    sv_mesh_spacing(&mesh, spacing);
    if (!sv_is_interpolated(target, 3 * spacing[0], 3 * spacing[1]))
        return 0;
    if (allocate_bilinear(maps, target, error))
        return -1;
    sv_regrid_curvilinear(&mesh, &target->x, &target->y, maps->bilinear);
    divide_cells(maps, target, !observed && sv_is_interpolated(target, spacing[0], spacing[1]));
    return 0;
}

int sv_maps_route(sv_open_maps *maps, const sv_target *target, bool observed, bool traced, sv_error *error)
{
    maps->bilinear = NULL;
    if (maps->source.layout != SV_RECTILINEAR)
        return route_curvilinear(maps, target, observed, error);
    if (route_rectilinear(maps, target, observed, error))
        return -1;
    return traced ? locate(maps, error) : 0;
}

int sv_maps_read(sv_open_maps *maps, size_t index, sv_error *error)
{
    maps->slab.start[SV_SLICE] = index;
    if (maps->readings.count == 0)
        return 0;
    if (maps->times && sv_nc_source_fetch_times(&maps->source, &maps->slab, maps->work, maps->times, error))
        return -1;
    return sv_nc_source_read(&maps->source, &maps->slab, maps->work, &maps->readings, error);
}

uint64_t sv_maps_checksum(const sv_open_maps *maps)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < maps->readings.count; i++) {
        const float value = (float)maps->readings.value[i];
        uint32_t bits;
        if (maps->cells[i] < 0 || isnan(value))
            continue;
        memcpy(&bits, &value, sizeof bits);
        uint64_t term = ((uint64_t)(maps->cells[i] + 1) << 32 | bits) * 0x9e3779b97f4a7c15U;
        term ^= term >> 29;
        sum += term * (term | 1);
    }
    return sum;
}
