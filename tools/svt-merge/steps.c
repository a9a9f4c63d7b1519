#include <string.h>

#include "svt-merge/merge.h"

void merge_input_free(merge_input *input)
{
    sv_reader_free(input->reader);
    sv_header_free(&input->header);
    sv_frame_free(&input->statics);
    sv_frame_free(&input->frame);
    sv_frame_free(&input->waiting);
}

int merge_copy(const sv_frame *from, const sv_variable *variable, sv_frame *to, sv_error *error)
{
    const sv_array *source = sv_frame_find(from, variable->name);
    sv_array *copy = sv_frame_reserve(to, variable, source->count, error);
    if (copy)
        memcpy(copy->data, source->data, source->count * source->type);
    return copy ? 0 : -1;
}

/* Halfway between steps t - 1 and t; a hair earlier, as in nc-import, so that midnight starts its day. */
static double edge(const sv_axis *time, long t)
{
    double before = t > 0 ? sv_axis_at(time, t - 1) : time->first - time->step;
    double after = t < time->count ? sv_axis_at(time, t) : before + time->step;
    return (before + after) / 2 - 1e-9;
}

static size_t count_of(const sv_frame *frame, const char *name)
{
    const sv_array *array = sv_frame_find(frame, name);
    return array ? array->count : 0;
}

/* Reads a step, and puts its points behind those that wait. */
static int queue_step(merge_input *input, sv_error *error)
{
    if (sv_reader_next(input->reader, &input->frame, error) < 0)
        return -1;
    const size_t points = count_of(&input->frame, "points_time");
    for (int i = 0; i < input->header.variable_count; i++) {
        const sv_variable *v = &input->header.variables[i];
        if (!v->per_step)
            continue;
        const sv_array *fresh = sv_frame_find(&input->frame, v->name);
        const size_t held = count_of(&input->waiting, v->name);
        if (fresh->count != points * v->count)
            return sv_fail(error, "%s: variable %s and points_time differ in length at step %ld",
                           sv_reader_name(input->reader), v->name, input->step);
        sv_array *queue = sv_frame_reserve(&input->waiting, v, held + fresh->count, error);
        if (!queue)
            return -1;
        memcpy((char *)queue->data + held * v->type, fresh->data, fresh->count * v->type);
    }
    input->read += (long)points;
    input->step++;
    return 0;
}

/* Moves the waiting items with begin <= time < end to `frame`, keeps the later ones and drops the rest. */
static int deal_variable(merge_input *input, const sv_variable *v, double begin, double end, sv_frame *frame,
                         sv_error *error)
{
    const size_t points = count_of(&input->waiting, "points_time"), size = v->count * v->type;
    sv_array *queue = sv_frame_reserve(&input->waiting, v, points * v->count, error);
    sv_array *dealt = queue ? sv_frame_reserve(frame, v, points * v->count, error) : NULL;
    if (!dealt)
        return -1;
    const sv_array *times = sv_frame_find(&input->waiting, "points_time");
    size_t taken = 0, left = 0;
    for (size_t point = 0; point < points; point++) {
        const char *item = (const char *)queue->data + point * size;
        double time;
        sv_array_get(times, point, 1, &time);
        if (time >= end)
            memmove((char *)queue->data + left++ * size, item, size);
        else if (time >= begin)
            memcpy((char *)dealt->data + taken++ * size, item, size);
    }
    queue->count = left * v->count;
    dealt->count = taken * v->count;
    return 0;
}

static int deal(merge_input *input, double begin, double end, sv_frame *frame, sv_error *error)
{
    const sv_variable *times = sv_header_find(&input->header, "points_time");
    for (int i = 0; i < input->header.variable_count; i++) {
        const sv_variable *v = &input->header.variables[i];
        if (v->per_step && v != times && deal_variable(input, v, begin, end, frame, error))
            return -1;
    }
    return deal_variable(input, times, begin, end, frame, error);
}

static int deal_step(merge_input *input, double begin, double end, sv_frame *frame, sv_error *error)
{
    const sv_axis *own = &input->header.time;
    while (input->step < own->count && edge(own, input->step) < end) {
        /* Steps from before the output starts are dropped as they come, not piled up. */
        if (queue_step(input, error) ||
            (edge(own, input->step) <= begin && deal(input, begin, begin, frame, error)))
            return -1;
    }
    if (deal(input, begin, end, frame, error))
        return -1;
    input->placed += (long)count_of(frame, "points_time");
    return 0;
}

int merge_step(merge_input *input, const sv_axis *time, long t, sv_frame *frame, sv_error *error)
{
    if (input->dealt)
        return deal_step(input, edge(time, t), edge(time, t + 1), frame, error);
    int status = sv_reader_next(input->reader, &input->frame, error) < 0 ? -1 : 0;
    for (int i = 0; i < input->header.variable_count && !status; i++)
        if (input->header.variables[i].per_step)
            status = merge_copy(&input->frame, &input->header.variables[i], frame, error);
    return status;
}

int merge_finish(merge_input *input, sv_error *error)
{
    int status;
    while ((status = sv_reader_next(input->reader, &input->frame, error)) > 0)
        input->read += (long)count_of(&input->frame, "points_time");
    return status;
}
