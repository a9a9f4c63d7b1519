#include "stream/shard.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

static bool are_counts(const double *values, int count, double most)
{
    for (int i = 0; i < count; i++)
        if (values[i] < 1 || values[i] > most || values[i] != floor(values[i]))
            return false;
    return true;
}

/* `numbers` are K, N and the tiles along x and y. */
static bool set(sv_shard *shard, const double numbers[4])
{
    if (!are_counts(numbers, 4, SV_MOST_SHARDS) || numbers[0] > numbers[1] ||
        fmod(numbers[1], numbers[2] * numbers[3]) != 0)
        return false;
    *shard = (sv_shard){(int)numbers[0] - 1, (int)numbers[1], {(int)numbers[2], (int)numbers[3]}, .run = 0};
    return true;
}

int sv_shard_parse(const char *text, const int tiles[2], sv_shard *shard, sv_error *error)
{
    double numbers[4] = {0, 0, 1, 1};
    if (!sv_parse_reals(text, '/', 2, numbers) || !set(shard, numbers))
        return sv_fail_usage(error, "--shard takes K/N, with K from 1 to N and N at most %d, not '%s'",
                             SV_MOST_SHARDS, text);
    if (!set(shard, (double[]){numbers[0], numbers[1], tiles[0], tiles[1]}))
        return sv_fail_usage(error, "the N of --shard must be a multiple of the %dx%d of --shard-tiles",
                             tiles[0], tiles[1]);
    return 0;
}

static sv_range stretch(long length, long index, long count)
{
    return (sv_range){length * index / count, length * (index + 1) / count - 1};
}

sv_range sv_shard_steps(const sv_shard *shard, const sv_header *whole)
{
    int tiles = sv_shard_tile_count(shard);
    return stretch(whole->time.count, shard->index / tiles, SV_MAX(shard->count / tiles, 1));
}

sv_box sv_shard_box(const sv_shard *shard, const sv_header *whole)
{
    int across = SV_MAX(shard->tiles[0], 1), up = SV_MAX(shard->tiles[1], 1);
    sv_range x = stretch(whole->x.count, shard->index % across, across);
    sv_range y = stretch(whole->y.count, shard->index / across % up, up);
    return (sv_box){(int)x.first, (int)y.first, (int)(x.last - x.first + 1), (int)(y.last - y.first + 1)};
}

sv_box sv_shard_wide_box(const sv_shard *shard, const sv_header *whole)
{
    const sv_box own = sv_shard_box(shard, whole);
    const int margin = shard->margin_cells, nx = (int)whole->x.count, ny = (int)whole->y.count;
    const bool crosses = own.nx < nx && (own.x < margin || own.x + own.nx + margin > nx) &&
                         whole->geographic && sv_axis_closes(&whole->x);
    const int west = crosses ? 0 : SV_MAX(own.x - margin, 0), south = SV_MAX(own.y - margin, 0);
    const int east = crosses ? nx : SV_MIN(own.x + own.nx + margin, nx);
    return (sv_box){west, south, east - west, SV_MIN(own.y + own.ny + margin, ny) - south};
}

int sv_shard_check(const sv_shard *shard, const sv_header *whole, sv_error *error)
{
    if (sv_header_get(whole, SV_SHARD_ATTRIBUTE))
        return sv_fail(error,
                       "the stream is one shard, which lacks its margins; join them all with svt-cat first");
    if (shard->count / sv_shard_tile_count(shard) > whole->time.count)
        return sv_fail(error, "the stream's %ld steps cannot make %d periods; lower the N of --shard",
                       whole->time.count, shard->count / sv_shard_tile_count(shard));
    if (shard->tiles[0] > whole->x.count || shard->tiles[1] > whole->y.count)
        return sv_fail(error, "the grid has fewer cells than --shard-tiles has tiles");
    return 0;
}

int sv_shard_header(const sv_shard *shard, const sv_header *whole, sv_header *part, sv_error *error)
{
    sv_range steps = sv_shard_steps(shard, whole);
    sv_box box = sv_shard_box(shard, whole);
    sv_axis x = sv_axis_slice(&whole->x, box.x, box.nx), y = sv_axis_slice(&whole->y, box.y, box.ny);
    sv_axis time = sv_axis_slice(&whole->time, steps.first, steps.last - steps.first + 1);
    char label[128];
    snprintf(label, sizeof label, "%d,%d,%d,%d,%ld,%ld,%ld", shard->index + 1, shard->count, shard->tiles[0],
             shard->tiles[1], whole->x.count, whole->y.count, whole->time.count);
    return -(sv_header_copy(part, whole, error) || sv_header_set_axes(part, &x, &y, &time, error) ||
             sv_header_set(part, SV_SHARD_ATTRIBUTE, label, error) ||
             sv_header_declare(part, SV_SHARD_RUN, SV_FLOAT64, "time", "", "checksum of the run", error));
}

int sv_shard_cut(const sv_shard *shard, const sv_header *whole, bool per_step, const sv_frame *frame,
                 sv_frame *part, sv_error *error)
{
    const sv_box own = sv_shard_box(shard, whole), wide = sv_shard_wide_box(shard, whole);
    const sv_header worked_on = {.x.count = wide.nx, .y.count = wide.ny};
    for (const sv_variable *v = whole->variables; v < whole->variables + whole->variable_count; v++) {
        const sv_array *from = v->per_step == per_step ? sv_frame_find(frame, v->name) : NULL;
        if (!from || from->type != v->type)
            continue;
        const bool uncut = v->varying || from->count == v->count;
        const sv_header *grid = uncut ? whole : &worked_on;
        const sv_box box = uncut ? own : (sv_box){own.x - wide.x, own.y - wide.y, own.nx, own.ny};
        const size_t count =
            v->gridded ? from->count / sv_header_cells(grid) * sv_box_cells(box) : from->count;
        sv_array *to = sv_frame_reserve(part, v, count, error);
        if (!to)
            return -1;
        if (v->gridded)
            sv_array_copy_box(grid, box, SV_CUT_OUT, from, to);
        else if (count > 0)
            memcpy(to->data, from->data, count * v->type);
    }
    return 0;
}

int sv_shard_identify(const sv_header *part, sv_shard *shard, long lengths[3], sv_error *error)
{
    const char *label = sv_header_get(part, SV_SHARD_ATTRIBUTE);
    double numbers[7];
    if (!label)
        return sv_fail(error, "is not a shard; make those with --shard K/N of infer or condsim");
    if (!sv_parse_reals(label, ',', 7, numbers) || !set(shard, numbers) ||
        !are_counts(numbers + 4, 3, SV_MOST_CELLS))
        return sv_fail(error, "attribute %s is damaged; make the shard again", SV_SHARD_ATTRIBUTE);
    for (int i = 0; i < 3; i++)
        lengths[i] = (long)numbers[4 + i];
    return 0;
}
