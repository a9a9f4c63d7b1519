#include "spdevar/dropped.h"

#include <math.h>
#include <stdlib.h>

#include "stream/stage.h"

static int most_first(const void *first, const void *second)
{
    const dropped_cell *a = first, *b = second;
    if (a->count != b->count)
        return a->count > b->count ? -1 : 1;
    return a->y != b->y ? (a->y > b->y) - (a->y < b->y) : (a->x > b->x) - (a->x < b->x);
}

static int gather(dropped *all, sv_stage *stage, sv_pool *pool, sv_error *error)
{
    const sv_header *in = &stage->in;
    const long cells = (long)sv_header_cells(in);
    double *values = SV_NEW(pool, double, cells);
    dropped_cell **listed = SV_NEW(pool, dropped_cell *, cells);
    for (long t = 0; !pool->failed && t < in->time.count; t++) {
        if (sv_stage_get(stage, t, "dropped", values, error) || sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
        for (long cell = 0; cell < cells; cell++) {
            if (!isnan(values[cell]) && !listed[cell] && (listed[cell] = SV_NEW(pool, dropped_cell, 1))) {
                *listed[cell] = (dropped_cell){
                    sv_axis_at(&in->x, cell % in->x.count), sv_axis_at(&in->y, cell / in->x.count), 0,
                    sv_format_time(in->calendar, sv_axis_at(&in->time, t)), values[cell]};
                all->cell_count++;
            }
            if (listed[cell])
                listed[cell]->count += !isnan(values[cell]);
            all->count += !isnan(values[cell]);
        }
    }
    all->cells = SV_NEW(pool, dropped_cell, all->cell_count);
    if (pool->failed)
        return sv_fail_memory(error);
    for (long cell = 0, k = 0; cell < cells; cell++)
        if (listed[cell])
            all->cells[k++] = *listed[cell];
    qsort(all->cells, (size_t)all->cell_count, sizeof *all->cells, most_first);
    return 0;
}

int dropped_read(dropped *all, const char *path, sv_pool *pool, sv_error *error)
{
    sv_stage stage = {0};
    *all = (dropped){0};
    const bool failed = sv_stage_open(&stage, path, error) ||
                        (sv_header_find(&stage.in, "dropped") && gather(all, &stage, pool, error));
    sv_stage_free(&stage);
    return -failed;
}
