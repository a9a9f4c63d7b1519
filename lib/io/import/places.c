/* Where the files' own grid lies on the Earth. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/import/importer.h"

/* Their names and numbers count; free text may differ. */
static bool same_projection(const sv_header *a, const sv_header *b)
{
    for (const sv_attribute *own = a->attributes; own < a->attributes + a->attribute_count; own++) {
        const char *other = sv_header_get(b, own->name);
        double x, y;
        if (!other)
            continue;
        if (strcmp(own->name, SV_GRID_MAPPING "name") == 0 && strcmp(own->value, other) != 0)
            return false;
        if (sv_parse_real(own->value, &x) && sv_parse_real(other, &y) && fabs(x - y) > 1e-5 * fabs(x))
            return false;
    }
    return true;
}

/* A cell lies in the direction of the sum of its points, which holds across the date line and at a pole. */
static int average_places(sv_importer *importer, sv_nc_source *source, const sv_packing places[2],
                          sv_pool *pool, sv_error *error)
{
    const sv_target *target = &importer->target;
    const size_t width = source->lengths[SV_COLUMN], cells = sv_target_cells(target);
    const double radians = M_PI / 180;
    long *columns = SV_NEW(pool, long, width), *rows = SV_NEW(pool, long, source->lengths[SV_ROW]);
    double *x = SV_NEW(pool, double, width), *y = SV_NEW(pool, double, width);
    double(*sums)[3] = sv_pool_alloc(pool, cells, sizeof *sums);
    double *east = importer->places[SV_LONGITUDE] = SV_NEW(&importer->pool, double, cells);
    double *north = importer->places[SV_LATITUDE] = SV_NEW(&importer->pool, double, cells);
    if (pool->failed || !east || !north)
        return sv_fail_memory(error);
    sv_target_map(target, source, columns, rows);
    for (size_t row = 0; row < source->lengths[SV_ROW]; row++) {
        const sv_slab slab = {{0, row, 0}, {1, 1, width}};
        if (rows[row] < 0)
            continue;
        if (sv_nc_source_fetch(source, &places[SV_LONGITUDE], &slab, x, error) ||
            sv_nc_source_fetch(source, &places[SV_LATITUDE], &slab, y, error))
            return -1;
        for (size_t i = 0; i < width; i++) {
            if (columns[i] < 0)
                continue;
            double *sum = sums[rows[row] * target->x.count + columns[i]];
            sum[0] += cos(radians * y[i]) * cos(radians * x[i]);
            sum[1] += cos(radians * y[i]) * sin(radians * x[i]);
            sum[2] += sin(radians * y[i]);
        }
    }
    for (size_t cell = 0; cell < cells; cell++) {
        east[cell] = atan2(sums[cell][1], sums[cell][0]) / radians;
        north[cell] = atan2(sums[cell][2], hypot(sums[cell][0], sums[cell][1])) / radians;
    }
    return 0;
}

int sv_import_place(sv_importer *importer, sv_nc_source *source, bool first, sv_error *error)
{
    sv_header own = {0};
    sv_packing places[2];
    int status = sv_nc_source_copy_projection(source, first ? &importer->projection : &own, error);
    if (!status && first && sv_nc_source_find_places(source, places))
        status = average_places(importer, source, places, &own.pool, error);
    const bool same = source->geographic || same_projection(&own, &importer->projection);
    sv_header_free(&own);
    return status ? -1 : same;
}

int sv_import_put_places(const sv_importer *importer, sv_stage *stage, sv_error *error)
{
    static const char *const names[] = {"longitude", "latitude"}, *const units[] = {"degrees_east",
                                                                                    "degrees_north"};
    for (sv_role role = SV_LONGITUDE; importer->places[0] && role <= SV_LATITUDE; role++)
        if (sv_header_declare(&stage->out, names[role], SV_FLOAT32, "y,x", units[role], names[role], error) ||
            sv_stage_put(stage, 0, names[role], importer->places[role], error))
            return -1;
    return 0;
}
