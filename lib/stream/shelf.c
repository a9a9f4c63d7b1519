#include "stream/shelf.h"

#include <fcntl.h>
#include <stdlib.h>

#include "base/scratch.h"

static long bytes_of(const sv_variable *variable)
{
    return variable->per_step && !variable->varying ? (long)(variable->count * variable->type) : 0;
}

long sv_shelf_place(const sv_stage *stage, long t, const sv_variable *variable)
{
    long place = 0;
    for (const sv_variable *v = stage->in.variables; v < stage->in.variables + stage->in.variable_count; v++)
        place += (t + (v < variable)) * bytes_of(v);
    return place;
}

static bool is_crowded(const sv_stage *stage)
{
    size_t bytes = 0;
    for (const sv_frame *frame = stage->frames; frame < stage->frames + stage->capacity; frame++)
        for (int i = 0; i < frame->count; i++)
            bytes += frame->arrays[i].capacity;
    return bytes > stage->room;
}

/* What the stage has added to a step that is written is of no further use. */
static int put_away(sv_stage *stage, long t, sv_error *error)
{
    const sv_frame *frame = &stage->frames[t - stage->first];
    for (sv_array *array = frame->arrays; array < frame->arrays + frame->count; array++) {
        const sv_variable *variable = array->data ? sv_header_find(&stage->in, array->name) : NULL;
        const size_t bytes = array->count * array->type;
        if (variable && bytes > 0 && (long)bytes == bytes_of(variable)) {
            if (sv_scratch_write(stage->shelf, array->data, bytes, sv_shelf_place(stage, t, variable), error))
                return -1;
        } else if (array->data && !variable && t < stage->emitted) {
            array->count = 0;
        } else {
            continue;
        }
        free(array->data);
        array->data = NULL;
        array->capacity = 0;
    }
    return 0;
}

int sv_shelf_make_room(sv_stage *stage, long t, sv_error *error)
{
    if (!stage->has_shelf) {
        if (!stage->room || stage->in_memory || !is_crowded(stage))
            return 0;
        if ((stage->shelf = sv_scratch_open(error)) < 0)
            return -1;
        stage->has_shelf = true;
        for (long i = stage->held; i < stage->capacity; i++)
            sv_frame_free(&stage->frames[i]);
    }
    for (long other = stage->first; other < stage->first + stage->held; other++)
        if (other != t && other != stage->emitted && put_away(stage, other, error))
            return -1;
    return 0;
}

int sv_shelf_fetch(sv_stage *stage, long t, sv_error *error)
{
    const sv_frame *frame = &stage->frames[t - stage->first];
    bool fetched = false;
    for (sv_array *array = frame->arrays; array < frame->arrays + frame->count; array++) {
        if (array->data || array->count == 0)
            continue;
        if (!(array->data = malloc(array->count * array->type)))
            return sv_fail_memory(error);
        array->capacity = array->count * array->type;
        fetched = true;
        if (sv_scratch_read(stage->shelf, array->data, array->capacity,
                            sv_shelf_place(stage, t, sv_header_find(&stage->in, array->name)), error))
            return -1;
    }
    return fetched ? sv_shelf_make_room(stage, t, error) : 0;
}

/* A file system that cannot free a part of a file keeps it until the end. */
void sv_shelf_forget(sv_stage *stage)
{
    const long start = sv_shelf_place(stage, stage->first, stage->in.variables);
    const long end = sv_shelf_place(stage, stage->first + 1, stage->in.variables);
    (void)fallocate(stage->shelf, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, end - start);
    sv_frame_free(stage->frames);
}
