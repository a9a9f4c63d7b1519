#include "io/import/mask.h"

#include <math.h>
#include <stdio.h>

#include "grid/regrid.h"
#include "io/netcdf/mask_meaning.h"

typedef struct {
    sv_nc_source source;
    const sv_mask_meaning *meaning; /* NULL under --sea */
    sv_readings readings;
    double *work;
    size_t valid, land; /* how many of the target's cells have a value in the mask, and are land */
} reader;

static int allocate(reader *r, size_t count, sv_error *error)
{
    sv_pool *pool = &r->source.file.pool;
    r->readings = sv_readings_new(&r->source.formula, count, pool);
    r->work = SV_NEW(pool, double, count);
    return pool->failed ? sv_fail_memory(error) : 0;
}

static double sea_at(reader *r, long index)
{
    if (index < 0)
        return NAN;
    const bool kept = r->readings.fate[index] == SV_KEPT;
    const bool sea = r->meaning ? sv_mask_means_sea(r->meaning, r->readings.value[index]) : kept;
    r->valid += kept;
    r->land += !sea;
    return sea;
}

/* A row at a time, since a mask may be a fine relief of the whole globe. */
static int sample_rectilinear(reader *r, const sv_target *target, double *sea, sv_error *error)
{
    sv_nc_source *source = &r->source;
    const size_t width = source->lengths[SV_COLUMN];
    if (allocate(r, width, error))
        return -1;
    for (long y = 0; y < target->y.count; y++) {
        const long row = sv_nearest_index(&source->y.axis, false, sv_axis_at(&target->y, y), 1);
        const sv_slab slab = {{0, row < 0 ? 0 : (size_t)source->y.index[row], 0}, {1, 1, width}};
        if (sv_nc_source_read(source, &slab, r->work, &r->readings, error))
            return -1;
        for (long x = 0; x < target->x.count; x++) {
            long column = sv_nearest_index(&source->x.axis, target->geographic, sv_axis_at(&target->x, x), 1);
            *sea++ = sea_at(r, row < 0 || column < 0 ? -1 : source->x.index[column]);
        }
    }
    return 0;
}

static int sample_curvilinear(reader *r, const sv_target *target, double *sea, sv_error *error)
{
    sv_nc_source *source = &r->source;
    const sv_slab all = {.count = {1, source->lengths[SV_ROW], source->lengths[SV_COLUMN]}};
    const size_t size = sv_slab_size(&all), cells = sv_target_cells(target);
    if (sv_memory_check(41.0 * (double)size + 64.0 * (double)cells, "the mask", "take a smaller one", error))
        return -1;
    double *x = SV_NEW(&source->file.pool, double, size), *y = SV_NEW(&source->file.pool, double, size);
    sv_bilinear *around = SV_NEW(&source->file.pool, sv_bilinear, cells);
    if (allocate(r, size, error) || sv_nc_source_locate(source, SV_LONGITUDE, &all, x, error) ||
        sv_nc_source_locate(source, SV_LATITUDE, &all, y, error) ||
        sv_nc_source_read(source, &all, r->work, &r->readings, error))
        return -1;
    const sv_mesh mesh = {(long)all.count[SV_COLUMN], (long)all.count[SV_ROW], x, y};
    sv_regrid_curvilinear(&mesh, &target->x, &target->y, around);
    for (size_t cell = 0; cell < cells; cell++)
        sea[cell] = sea_at(r, around[cell].corners[0]);
    return 0;
}

static int sample(reader *r, const sv_target *target, double *sea, sv_error *error)
{
    if (r->source.layout == SV_SCATTERED || r->source.geographic != target->geographic)
        return sv_fail(error, "a mask must be on a grid of longitudes and latitudes; regrid it first");
    return (r->source.layout == SV_RECTILINEAR ? sample_rectilinear : sample_curvilinear)(r, target, sea,
                                                                                          error);
}

/* Returns 1 with the meaning, whose variable is named in `name`; or 0. */
static int find_meaning(const sv_request *request, const char *path, sv_mask_meaning *meaning,
                        char name[PATH_MAX], sv_error *error)
{
    sv_nc_file file = {0};
    const int found = sv_nc_open(&file, path, request, error) ? -1 : sv_mask_meaning_find(&file, meaning);
    if (found > 0)
        snprintf(name, PATH_MAX, "%s", meaning->path);
    sv_nc_close(&file);
    return found;
}

int sv_mask_read(const sv_request *request, const char *path, const sv_target *target, double *sea,
                 sv_error *error)
{
    char name[PATH_MAX];
    sv_mask_meaning meaning = {0};
    reader r = {.source = {.timeless = true, .keeps_projection = !target->geographic},
                .meaning = request->sea.count ? NULL : &meaning};
    sv_request reading = sv_request_defaults();
    reading.variable = r.meaning ? name : NULL;
    reading.keep = request->sea;
    reading.fill = "none";
    reading.remote = request->remote;
    reading.storage = request->storage;
    reading.level = request->mask ? NULL : request->level;
    reading.depth = request->mask ? NAN : request->depth;
    reading.coordinates = request->mask ? NULL : request->coordinates;
    int found = r.meaning ? find_meaning(request, path, &meaning, name, error) : 1;
    if (found > 0 && sv_nc_source_open(&r.source, &reading, path, "", error))
        found = -1;
    for (int i = 0; found > 0 && i < meaning.flag_count; i++)
        meaning.flags[i] = sv_packing_unpack_flag(&r.source.inputs[0], meaning.flags[i]);
    if (found > 0 && sample(&r, target, sea, error))
        found = -1;
    sv_nc_source_close(&r.source);
    if (found < 0)
        return sv_fail_within(error, "%s", path);
    /* The input's own mask says nothing if it is empty, or if it is flags that are never raised for land. */
    return found && (request->mask || request->sea.count || (r.valid > 0 && (meaning.named || r.land > 0)));
}
