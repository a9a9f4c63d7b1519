#include "spdevar/dropped.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_SHOWN = 20 };

typedef struct dropped_cell {
    long cell, count;
    long step;    /* of the first, */
    double value; /* and its value */
} dropped_cell;

void dropped_add(dropped *all, const sv_header *header, long t, const double *values, sv_pool *pool)
{
    const long cells = (long)sv_header_cells(header);
    if (!all->places && !(all->places = SV_NEW(pool, long, cells)))
        return;
    for (long cell = 0; cell < cells; cell++) {
        if (isnan(values[cell]))
            continue;
        if (!all->places[cell]) {
            dropped_cell *list = sv_pool_grow(pool, all->cells, (size_t)all->cell_count, sizeof *list);
            if (!list)
                return;
            (all->cells = list)[all->cell_count++] = (dropped_cell){cell, 0, t, values[cell]};
            all->places[cell] = all->cell_count;
        }
        all->cells[all->places[cell] - 1].count++;
        all->count++;
    }
}

static int most_first(const void *first, const void *second)
{
    const dropped_cell *a = first, *b = second;
    if (a->count != b->count)
        return a->count > b->count ? -1 : 1;
    return (a->cell > b->cell) - (a->cell < b->cell);
}

void dropped_print(dropped *all, const sv_header *header, FILE *out)
{
    if (all->cells)
        qsort(all->cells, (size_t)all->cell_count, sizeof *all->cells, most_first);
    fprintf(out, "{\"count\": %ld, \"cells\": [", all->count);
    for (long i = 0; all->cells && i < SV_MIN(all->cell_count, MOST_SHOWN); i++) {
        const dropped_cell *c = &all->cells[i];
        fprintf(out, "%s\n{\"x\": %.7g, \"y\": %.7g, \"count\": %ld, \"value\": \"%.4g\", \"date\": \"%s\"}",
                i ? "," : "", sv_axis_at(&header->x, c->cell % header->x.count),
                sv_axis_at(&header->y, c->cell / header->x.count), c->count, c->value,
                sv_format_time(header->calendar, sv_axis_at(&header->time, c->step)).text);
    }
    fputs("]}", out);
}
