/* Streams that follow one another in time, as one. */
#include <math.h>
#include <string.h>

#include "svt-cat/join.h"

bool join_same_grid(const sv_header *a, const sv_header *b)
{
    return a->geographic == b->geographic && sv_axis_matches(&a->x, &b->x) && sv_axis_matches(&a->y, &b->y);
}

bool join_has_variable(const sv_header *header, const sv_variable *v)
{
    const sv_variable *w = sv_header_find(header, v->name);
    return w && v->type == w->type && v->count == w->count && v->varying == w->varying &&
           strcmp(v->axes, w->axes) == 0 && strcmp(v->units, w->units) == 0;
}

static bool same_variables(const sv_header *a, const sv_header *b)
{
    bool same = a->variable_count == b->variable_count;
    for (int i = 0; same && i < a->variable_count; i++)
        same = join_has_variable(b, &a->variables[i]);
    return same;
}

static bool same_statics(const join_input *a, const join_input *b)
{
    bool same = true;
    for (int i = 0; same && i < a->statics.count; i++) {
        const sv_array *x = &a->statics.arrays[i], *y = sv_frame_find(&b->statics, x->name);
        same =
            y && x->count == y->count && (x->count == 0 || memcmp(x->data, y->data, x->count * x->type) == 0);
    }
    return same;
}

static int compare(const join_input *a, const join_input *b, sv_error *error)
{
    const sv_header *g = &a->header, *h = &b->header;
    const char *difference = !join_same_grid(g, h)        ? "grids"
                             : g->calendar != h->calendar ? "calendars"
                             : !same_variables(g, h)      ? "variables"
                             : !same_statics(a, b)        ? "static fields"
                                                          : NULL;
    if (difference)
        return sv_fail(error, "%s and %s have different %s; compare them with svt-info", a->path, b->path,
                       difference);
    return 0;
}

static int join_times(const join_input *inputs, int count, sv_header *whole, sv_error *error)
{
    long steps = 0, at = 0;
    for (int i = 0; i < count; i++)
        steps += inputs[i].header.time.count;
    if (steps == 0 || steps > SV_MOST_STEPS)
        return sv_fail(error, "the streams have %ld steps in all, and --periods takes 1 to %d", steps,
                       SV_MOST_STEPS);
    double *times = SV_NEW(&whole->pool, double, steps);
    if (!times)
        return sv_fail_memory(error);
    for (int i = 0; i < count; i++)
        for (long t = 0; t < inputs[i].header.time.count; t++, at++) {
            times[at] = sv_axis_at(&inputs[i].header.time, t);
            if (at > 0 && !(times[at] > times[at - 1]))
                return sv_fail(error,
                               "%s starts before the stream ahead of it ends; give them in order of time, "
                               "and cut any overlap with svt-select --time",
                               inputs[i].path);
        }
    const sv_axis time =
        steps == inputs->header.time.count
            ? inputs->header.time
            : sv_axis_through(times, steps, 1e-6 * (times[steps - 1] - times[0]) / (double)steps);
    return sv_header_set_axes(whole, &inputs->header.x, &inputs->header.y, &time, error);
}

static int copy_steps(join_input *inputs, int count, sv_stage *stage, sv_error *error)
{
    for (long i = 0, at = 0; i < count; i++) {
        for (long t = 0; t < inputs[i].header.time.count; t++, at++) {
            sv_frame *frame = sv_stage_frame(stage, at, error);
            if (!frame || sv_reader_next(inputs[i].reader, frame, error) < 0 ||
                sv_stage_emit(stage, at + 1, at + 1, error))
                return -1;
        }
        if (sv_reader_drain(inputs[i].reader, error))
            return -1;
        join_close(&inputs[i]);
    }
    return 0;
}

int join_periods(join_input *inputs, int count, sv_stage *stage, sv_error *error)
{
    for (join_input *input = inputs; input < inputs + count; input++) {
        if (!(input->reader = sv_reader_open(input->path, &input->header, &input->statics, error)) ||
            compare(inputs, input, error))
            return -1;
        if (input > inputs)
            sv_frame_free(&input->statics);
    }
    stage->statics = inputs->statics;
    inputs->statics = (sv_frame){0};
    if (sv_header_copy(&stage->out, &inputs[count - 1].header, error) ||
        join_times(inputs, count, &stage->out, error) || sv_stage_begin(stage, error) ||
        copy_steps(inputs, count, stage, error))
        return -1;
    return sv_stage_finish(stage, error);
}
