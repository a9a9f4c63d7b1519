#include "stream/cache.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "base/scratch.h"
#include "stream/shelf.h"

/* Rows are fetched several at a time, gaps included, when that many bytes hold them. */
enum { SPAN = 1 << 15 };

struct sv_cache {
    sv_pool pool;
    const sv_stage *stage;
    bool *kept;    /* [variable] */
    long **places; /* [variable][step]: the offset in the file plus 1, or 0 */
    int descriptor;
    FILE *spool;
    unsigned long checksum;
};

static bool is_field(const sv_variable *variable)
{
    return strcmp(variable->axes, variable->per_step ? "time,y,x" : "y,x") == 0;
}

static int open_spool(sv_cache *cache, sv_error *error)
{
    if ((cache->descriptor = sv_scratch_open(error)) < 0)
        return -1;
    return (cache->spool = fdopen(cache->descriptor, "w+")) ? 0 : sv_fail_scratch(error);
}

static int keep(sv_cache *cache, const sv_array *array, long *place, sv_error *error)
{
    long offset = 0;
    int descriptor = sv_reader_locate(cache->stage->reader, array->name, &offset);
    cache->checksum = crc32_z(cache->checksum, array->data, array->count * array->type);
    if (descriptor >= 0) {
        cache->descriptor = descriptor;
    } else {
        if (!cache->spool && open_spool(cache, error))
            return -1;
        offset = ftell(cache->spool);
        if (fwrite(array->data, array->type, array->count, cache->spool) != array->count)
            return sv_fail_scratch(error);
    }
    *place = offset + 1;
    return 0;
}

static int choose(sv_cache *cache, const char *const *patterns, sv_error *error)
{
    const sv_header *header = &cache->stage->in;
    cache->kept = SV_NEW(&cache->pool, bool, header->variable_count);
    cache->places = (long **)sv_pool_alloc(&cache->pool, (size_t)header->variable_count, sizeof(long *));
    for (int i = 0; i < header->variable_count && !cache->pool.failed; i++) {
        const sv_variable *variable = &header->variables[i];
        bool wanted = false;
        for (const char *const *pattern = patterns; *pattern; pattern++)
            wanted |= fnmatch(*pattern, variable->name, 0) == 0;
        cache->kept[i] = is_field(variable) && (wanted || !variable->per_step);
        const sv_array *array = sv_frame_find(&cache->stage->statics, variable->name);
        if (cache->kept[i] && variable->per_step)
            cache->places[i] = SV_NEW(&cache->pool, long, header->time.count);
        else if (cache->kept[i] && array)
            cache->checksum = crc32_z(cache->checksum, array->data, array->count * array->type);
    }
    return cache->pool.failed ? sv_fail_memory(error) : 0;
}

static int read_all(sv_cache *cache, int range_count, const sv_range *ranges, sv_error *error)
{
    const sv_header *header = &cache->stage->in;
    sv_frame frame = {0};
    int status = 0;
    for (long t = 0; !status && (status = sv_reader_next(cache->stage->reader, &frame, error)) > 0; t++) {
        bool wanted = false;
        status = 0;
        for (int i = 0; i < range_count; i++)
            wanted |= t >= ranges[i].first && t <= ranges[i].last;
        for (int i = 0; i < header->variable_count && wanted && !status; i++)
            if (cache->places[i])
                status = keep(cache, sv_frame_find(&frame, header->variables[i].name), &cache->places[i][t],
                              error);
    }
    sv_frame_free(&frame);
    return !status && cache->spool && fflush(cache->spool) != 0 ? sv_fail_scratch(error) : status;
}

sv_cache *sv_cache_open(sv_stage *stage, const char *const *patterns, int range_count, const sv_range *ranges,
                        sv_error *error)
{
    sv_pool pool = {0};
    sv_cache *cache = SV_NEW(&pool, sv_cache, 1);
    if (!cache) {
        (void)sv_fail_memory(error);
        return NULL;
    }
    *cache = (sv_cache){.pool = pool, .stage = stage, .descriptor = -1};
    if (!choose(cache, patterns, error) && !read_all(cache, range_count, ranges, error))
        return cache;
    sv_cache_free(cache);
    return NULL;
}

void sv_cache_free(sv_cache *cache)
{
    if (cache && cache->spool)
        fclose(cache->spool);
    if (cache)
        sv_pool_free(&cache->pool);
}

unsigned long sv_cache_checksum(const sv_cache *cache)
{
    return cache->checksum;
}

static int get_nothing(sv_box box, double *values)
{
    for (size_t i = 0; i < (size_t)box.nx * (size_t)box.ny; i++)
        values[i] = NAN;
    return 0;
}

static int get_from_frame(const sv_header *header, const sv_frame *frame, const char *name, sv_box box,
                          double *values, sv_error *error)
{
    const sv_array *array = sv_frame_find(frame, name);
    if (!array || array->count != sv_header_cells(header))
        return sv_fail(error, "variable %s is not a field of the grid", name);
    sv_array_get_box(header, array, box, values);
    return 0;
}

static int get_from_file(const sv_header *header, int descriptor, long offset, sv_type type, sv_box box,
                         double *values, sv_error *error)
{
    double buffer[SPAN / sizeof(double)];
    const sv_array span = {.type = type, .data = buffer};
    long width = header->x.count, room = SPAN / type, first = 0, end = 0;
    long last = (box.y + box.ny - 1) * width + box.x + box.nx;
    for (long row = 0; row < box.ny; row++) {
        long at = (box.y + row) * width + box.x, stop = at + box.nx;
        while (at < stop) {
            if (at >= end) {
                first = at;
                end = SV_MIN(first + room, 2 * width <= room ? last : stop);
                ssize_t bytes = (end - first) * type;
                if (pread(descriptor, buffer, (size_t)bytes, offset + first * type) != bytes)
                    return sv_fail(error, "cannot read the input again; was its file changed meanwhile?");
            }
            long count = SV_MIN(stop, end) - at;
            sv_array_get(&span, (size_t)(at - first), (size_t)count, values);
            values += count;
            at += count;
        }
    }
    return 0;
}

int sv_stage_get_box(sv_stage *stage, long t, const char *name, sv_box box, double *values, sv_error *error)
{
    const sv_variable *variable = sv_header_find(&stage->in, name);
    if (!variable || !variable->per_step)
        return get_from_frame(&stage->in, &stage->statics, name, box, values, error);
    if (t < 0 || t >= stage->in.time.count)
        return get_nothing(box, values);
    const bool held = t >= stage->first && t < stage->first + stage->held;
    const sv_frame *frame = held ? &stage->frames[t - stage->first] : sv_stage_frame(stage, t, error);
    if (!frame)
        return -1;
    const sv_array *array = sv_frame_find(frame, name);
    if (array && !array->data && array->count == sv_header_cells(&stage->in))
        return get_from_file(&stage->in, stage->shelf, sv_shelf_place(stage, t, variable), array->type, box,
                             values, error);
    return get_from_frame(&stage->in, frame, name, box, values, error);
}

int sv_cache_get(const sv_cache *cache, long t, const char *name, sv_box box, double *values, sv_error *error)
{
    const sv_header *header = &cache->stage->in;
    const sv_variable *variable = sv_header_find(header, name);
    if (!variable || !cache->kept[variable - header->variables])
        return sv_fail(error, "the stream has no field %s", name);
    if (!variable->per_step)
        return get_from_frame(header, &cache->stage->statics, name, box, values, error);
    long place = t < 0 || t >= header->time.count ? 0 : cache->places[variable - header->variables][t];
    return place ? get_from_file(header, cache->descriptor, place - 1, variable->type, box, values, error)
                 : get_nothing(box, values);
}

static int fill_excerpt(const sv_cache *cache, long first, sv_box box, sv_stage *excerpt, double *values,
                        sv_error *error)
{
    const sv_header *header = &excerpt->out;
    for (const sv_variable *v = header->variables; v < header->variables + header->variable_count; v++)
        for (long t = 0; t < (v->per_step ? header->time.count : 1); t++)
            if (sv_cache_get(cache, first + t, v->name, box, values, error) ||
                sv_stage_put(excerpt, t, v->name, values, error))
                return -1;
    return sv_stage_rewind(excerpt, error);
}

int sv_cache_excerpt(const sv_cache *cache, sv_range range, sv_box box, sv_stage *excerpt, sv_error *error)
{
    const sv_header *whole = &cache->stage->in;
    sv_axis x = sv_axis_slice(&whole->x, box.x, box.nx), y = sv_axis_slice(&whole->y, box.y, box.ny);
    sv_axis time = sv_axis_slice(&whole->time, range.first, range.last - range.first + 1);
    excerpt->in_memory = true;
    if (sv_header_copy(&excerpt->out, whole, error) ||
        sv_header_set_axes(&excerpt->out, &x, &y, &time, error))
        return -1;
    for (int i = 0; i < whole->variable_count; i++)
        if (!cache->kept[i])
            sv_header_drop(&excerpt->out, whole->variables[i].name);
    sv_pool pool = {0};
    double *values = SV_NEW(&pool, double, sv_header_cells(&excerpt->out));
    int status =
        values ? fill_excerpt(cache, range.first, box, excerpt, values, error) : sv_fail_memory(error);
    sv_pool_free(&pool);
    return status;
}
