/* Which shards there are, and the whole that they make. */
#include <stdlib.h>
#include <string.h>

#include "svt-cat/join.h"

void join_close(join_input *input)
{
    sv_reader_free(input->reader);
    sv_header_free(&input->header);
    sv_frame_free(&input->statics);
    input->reader = NULL;
}

static int open_one(join_input *input, sv_error *error)
{
    if (!(input->reader = sv_reader_open(input->path, &input->header, &input->statics, error)))
        return -1;
    if (sv_shard_identify(&input->header, &input->shard, input->lengths, error))
        return sv_fail_within(error, "%s", input->path);
    /* The first period's static variables serve for all. */
    if (input->shard.index >= sv_shard_tile_count(&input->shard))
        sv_frame_free(&input->statics);
    return 0;
}

/* The header as text, without what sets one shard apart from another; the caller frees it. */
static char *common_text(const sv_header *header, sv_error *error)
{
    const sv_axis one = {1, 0, 1, NULL};
    sv_header common = {0};
    char *text = NULL;
    size_t size;
    if (!sv_header_copy(&common, header, error) && !sv_header_set_axes(&common, &one, &one, &one, error) &&
        !sv_header_set(&common, SV_SHARD_ATTRIBUTE, NULL, error)) {
        FILE *out = open_memstream(&text, &size);
        if (out)
            sv_header_print(&common, out);
        if (!out || fclose(out) != 0 || !text)
            (void)sv_fail_memory(error);
    }
    sv_header_free(&common);
    return text;
}

static int compare_runs(const join_input *a, const join_input *b, sv_error *error)
{
    if (a->shard.count != b->shard.count ||
        memcmp(a->shard.tiles, b->shard.tiles, sizeof a->shard.tiles) != 0 ||
        memcmp(a->lengths, b->lengths, sizeof a->lengths) != 0)
        return sv_fail(error, "%s and %s are shards of different runs, which were shared out differently",
                       a->path, b->path);
    char *first = common_text(&a->header, error), *second = first ? common_text(&b->header, error) : NULL;
    int status = second ? 0 : -1;
    if (second && strcmp(first, second) != 0)
        status = sv_fail(
            error,
            "%s and %s are shards of different runs; compare their history and variables with svt-info",
            a->path, b->path);
    free(first);
    free(second);
    return status;
}

static int by_index(const void *a, const void *b)
{
    return ((const join_input *)a)->shard.index - ((const join_input *)b)->shard.index;
}

static int check_all_there(const join_input *inputs, int count, sv_error *error)
{
    int total = inputs->shard.count;
    for (int i = 1; i < count; i++)
        if (inputs[i].shard.index == inputs[i - 1].shard.index)
            return sv_fail(error, "%s and %s overlap: both are shard %d/%d", inputs[i - 1].path,
                           inputs[i].path, inputs[i].shard.index + 1, total);
    for (int i = 0; i < total; i++)
        if (i == count || inputs[i].shard.index != i)
            return sv_fail(error, "there is a gap: shard %d/%d is missing; make it with --shard %d/%d", i + 1,
                           total, i + 1, total);
    return 0;
}

static const sv_axis *axis_of(const sv_header *header, int which)
{
    return which == 0 ? &header->x : which == 1 ? &header->y : &header->time;
}

/* One axis of the whole, from that of `count` shards which lie `stride` apart. */
static int join_axis(const join_input *inputs, int which, int count, int stride, sv_axis *whole,
                     sv_pool *pool, sv_error *error)
{
    long length = 0, at = 0;
    for (long i = 0; i < count; i++)
        length += axis_of(&inputs[i * stride].header, which)->count;
    if (length != inputs->lengths[which])
        return sv_fail(error, "there is a gap or an overlap: a shard was cut after it was made");
    double *values = SV_NEW(pool, double, length);
    if (!values)
        return sv_fail_memory(error);
    *whole = *axis_of(&inputs->header, which);
    whole->count = length;
    bool regular = true;
    for (long i = 0; i < count; i++) {
        const sv_axis *part = axis_of(&inputs[i * stride].header, which);
        regular = regular && !part->values && (part->count == 0 || part->first == sv_axis_at(whole, at));
        for (long k = 0; k < part->count; k++)
            values[at++] = sv_axis_at(part, k);
    }
    for (long k = 1; k < length; k++)
        if (!(values[k] > values[k - 1]))
            return sv_fail(error, "the shards overlap: they are of different runs");
    if (!regular)
        *whole = sv_axis_through(values, length, -1);
    return 0;
}

static int check_place(const join_input *input, const sv_header *whole, sv_error *error)
{
    sv_header expected = {0};
    int status = sv_shard_header(&input->shard, whole, &expected, error);
    for (int which = 0; which < 3 && !status; which++)
        if (!sv_axis_matches(axis_of(&expected, which), axis_of(&input->header, which)))
            status = sv_fail(error,
                             "%s does not lie where shard %d/%d should: it is of a different run, or was cut",
                             input->path, input->shard.index + 1, input->shard.count);
    sv_header_free(&expected);
    return status;
}

int join_open(join_input *inputs, int count, sv_header *whole, sv_error *error)
{
    for (int i = 0; i < count; i++)
        if (open_one(&inputs[i], error) || compare_runs(inputs, &inputs[i], error))
            return -1;
    qsort(inputs, (size_t)count, sizeof *inputs, by_index);
    const int *tiles = inputs->shard.tiles, area = sv_shard_tile_count(&inputs->shard);
    sv_axis x, y, time;
    if (check_all_there(inputs, count, error) || sv_header_copy(whole, &inputs->header, error) ||
        join_axis(inputs, 0, tiles[0], 1, &x, &whole->pool, error) ||
        join_axis(inputs, 1, tiles[1], tiles[0], &y, &whole->pool, error) ||
        join_axis(inputs, 2, count / area, area, &time, &whole->pool, error) ||
        sv_header_set_axes(whole, &x, &y, &time, error) ||
        sv_header_set(whole, SV_SHARD_ATTRIBUTE, NULL, error))
        return -1;
    sv_header_drop(whole, SV_SHARD_RUN);
    for (int i = 0; i < count; i++)
        if (check_place(&inputs[i], whole, error))
            return -1;
    return 0;
}
