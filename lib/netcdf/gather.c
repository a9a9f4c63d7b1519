#include <math.h>
#include <string.h>

#include "netcdf/importer.h"

/* The span of the entries that are not negative. */
static void span_of(const long *places, size_t count, size_t *start, size_t *length)
{
    while (count > 0 && places[count - 1] < 0)
        count--;
    for (*start = 0; *start < count && places[*start] < 0;)
        ++*start;
    *length = count - *start;
}

static int allocate(sv_open_maps *maps, sv_error *error)
{
    sv_pool *pool = &maps->source.file.pool;
    const size_t size = sv_slab_size(&maps->slab);
    if (size > 1 << 20 && sv_memory_check(41.0 * (double)size, "one map", "cut it with --box", error))
        return -1;
    maps->cells = SV_NEW(pool, long, size);
    maps->work = SV_NEW(pool, double, size);
    maps->readings = (sv_readings){size, SV_NEW(pool, double, size), SV_NEW(pool, double, size),
                                   SV_NEW(pool, unsigned char, size)};
    return pool->failed ? sv_fail_memory(error) : 0;
}

static int route_rectilinear(sv_open_maps *maps, const sv_target *target, sv_error *error)
{
    sv_nc_source *source = &maps->source;
    sv_slab *slab = &maps->slab;
    long *columns = SV_NEW(&source->file.pool, long, source->lengths[SV_COLUMN]);
    long *rows = SV_NEW(&source->file.pool, long, source->lengths[SV_ROW]);
    if (!columns || !rows)
        return sv_fail_memory(error);
    if (!sv_target_accepts(target, source))
        return sv_fail(error, "has changed while it was being read");
    sv_target_map(target, source, columns, rows);
    span_of(columns, source->lengths[SV_COLUMN], &slab->start[SV_COLUMN], &slab->count[SV_COLUMN]);
    span_of(rows, source->lengths[SV_ROW], &slab->start[SV_ROW], &slab->count[SV_ROW]);
    if (allocate(maps, error))
        return -1;
    long *cell = maps->cells;
    for (size_t y = slab->start[SV_ROW]; y < slab->start[SV_ROW] + slab->count[SV_ROW]; y++)
        for (size_t x = slab->start[SV_COLUMN]; x < slab->start[SV_COLUMN] + slab->count[SV_COLUMN]; x++)
            *cell++ = rows[y] < 0 || columns[x] < 0 ? -1 : rows[y] * target->x.count + columns[x];
    return 0;
}

static int route_curvilinear(sv_open_maps *maps, const sv_target *target, sv_error *error)
{
    if (allocate(maps, error) ||
        sv_nc_source_locate(&maps->source, SV_LONGITUDE, &maps->slab, maps->work, error) ||
        sv_nc_source_locate(&maps->source, SV_LATITUDE, &maps->slab, maps->readings.value, error))
        return -1;
    for (size_t i = 0; i < maps->readings.count; i++)
        maps->cells[i] = sv_target_cell(target, maps->work[i], maps->readings.value[i]);
    return 0;
}

static int open_maps(sv_importer *importer, int file, sv_error *error)
{
    sv_open_maps *maps = &importer->maps;
    sv_nc_source *source = &maps->source;
    sv_nc_source_close(source);
    maps->file = file;
    if (sv_nc_source_open(source, importer->request, importer->origins[file].path, importer->units, error))
        return -1;
    maps->slab = (sv_slab){.count = {1, source->lengths[SV_ROW], source->lengths[SV_COLUMN]}};
    return (source->layout == SV_RECTILINEAR ? route_rectilinear : route_curvilinear)(maps, &importer->target,
                                                                                      error);
}

int sv_import_read_map(sv_importer *importer, const sv_nc_slice *slice, sv_error *error)
{
    sv_open_maps *maps = &importer->maps;
    int status =
        maps->source.file.open && maps->file == slice->file ? 0 : open_maps(importer, slice->file, error);
    maps->slab.start[SV_SLICE] = slice->index;
    if (!status && sv_slab_size(&maps->slab) > 0)
        status = sv_nc_source_read(&maps->source, &maps->slab, maps->work, &maps->readings, error);
    return status ? sv_fail_within(error, "%s", importer->origins[slice->file].path) : 0;
}

static double weight_of(double sd)
{
    return isnan(sd) ? 1 : fmin(1 / (sd * sd), SV_EXACT_WEIGHT);
}

static sv_fate add(sv_importer *importer, long cell, double value, double weight)
{
    if (importer->sea && importer->sea[cell] == 0)
        return SV_ON_LAND;
    importer->weight[cell] += weight;
    importer->sum[cell] += weight * value;
    importer->count[cell]++;
    return SV_KEPT;
}

static void add_map(sv_importer *importer)
{
    const sv_open_maps *maps = &importer->maps;
    const sv_readings *readings = &maps->readings;
    const bool own_noise = maps->source.formula.has_noise;
    const double weight = weight_of(importer->origins[maps->file].noise);
    long fates[SV_FATES] = {
        [SV_OUT_OF_BOX] =
            (long)(maps->source.lengths[SV_ROW] * maps->source.lengths[SV_COLUMN] - readings->count)};
    for (size_t i = 0; i < readings->count; i++) {
        sv_fate fate = maps->cells[i] < 0 ? SV_OUT_OF_BOX : readings->fate[i];
        if (fate == SV_KEPT)
            fate = add(importer, maps->cells[i], readings->value[i],
                       own_noise ? weight_of(readings->sd[i]) : weight);
        fates[fate]++;
    }
    for (sv_fate fate = 0; fate < SV_FATES; fate++)
        importer->fates[fate] += (double)fates[fate];
}

static int take_samples(sv_importer *importer, double begin, double end, sv_error *error)
{
    const sv_request *request = importer->request;
    sv_spool *spool = &importer->spool;
    if (sv_spool_take(spool, begin, end, error))
        return -1;
    long kept = isnan(request->spike)
                    ? (long)spool->count
                    : sv_samples_despike(spool->samples, spool->count, request->spike, error);
    if (kept < 0)
        return -1;
    /* What is spooled counts as out of time until a step takes it. */
    importer->fates[SV_OUT_OF_TIME] -= (double)spool->count;
    importer->fates[SV_OUTLIER] += (double)spool->count - (double)kept;
    spool->count = (size_t)kept;
    for (size_t i = 0; i < spool->count; i++) {
        sv_measurement *sample = &spool->samples[i];
        if (!request->noise_variable)
            sample->sd = importer->origins[sample->file].noise;
        long cell = sv_target_cell(&importer->target, sample->x, sample->y);
        importer->fates[cell < 0           ? SV_OUT_OF_BOX
                        : importer->points ? SV_KEPT
                                           : add(importer, cell, sample->value, weight_of(sample->sd))]++;
    }
    return 0;
}

int sv_import_gather(sv_importer *importer, long t, sv_error *error)
{
    const double begin = sv_schedule_edge(&importer->schedule, t),
                 end = sv_schedule_edge(&importer->schedule, t + 1);
    const size_t bytes = importer->points ? 0 : sv_target_cells(&importer->target) * sizeof(double);
    memset(importer->weight, 0, bytes);
    memset(importer->sum, 0, bytes);
    memset(importer->count, 0, bytes);
    if (t == 0)
        importer->fates[SV_OUT_OF_TIME] += (double)importer->spool.total;
    for (; importer->next_slice < importer->slice_count; importer->next_slice++) {
        const sv_nc_slice *slice = &importer->slices[importer->next_slice];
        if (slice->time >= end)
            break;
        if (slice->time < begin)
            continue;
        if (sv_import_read_map(importer, slice, error))
            return -1;
        add_map(importer);
    }
    return take_samples(importer, begin, end, error);
}

void sv_import_rewind(sv_importer *importer)
{
    importer->next_slice = 0;
    sv_spool_rewind(&importer->spool);
}
