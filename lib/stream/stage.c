#include "stream/stage.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "stream/shelf.h"

int sv_stage_open(sv_stage *stage, const char *path, sv_error *error)
{
    stage->reader = sv_reader_open(path, &stage->in, &stage->statics, error);
    return stage->reader ? sv_header_copy(&stage->out, &stage->in, error) : -1;
}

void sv_stage_free(sv_stage *stage)
{
    for (long i = 0; i < stage->capacity; i++)
        sv_frame_free(&stage->frames[i]);
    free(stage->frames);
    if (stage->has_shelf)
        close(stage->shelf);
    sv_frame_free(&stage->statics);
    sv_frame_free(&stage->part);
    sv_header_free(&stage->in);
    sv_header_free(&stage->out);
    sv_reader_free(stage->reader);
    sv_writer_free(stage->writer);
    *stage = (sv_stage){0};
}

int sv_stage_keep_statics(sv_stage *stage, long steps, sv_error *error)
{
    sv_header *out = &stage->out;
    if (sv_reader_drain(stage->reader, error))
        return -1;
    sv_reader_free(stage->reader);
    stage->reader = NULL;
    for (int i = 0; i < stage->in.variable_count; i++)
        if (stage->in.variables[i].per_step)
            sv_header_drop(out, stage->in.variables[i].name);
    sv_axis x = out->x, y = out->y, time = {steps, out->time.first, out->time.step, NULL};
    return sv_header_set_axes(out, &x, &y, &time, error);
}

const sv_variable *sv_stage_require(const sv_stage *stage, const char *name, const char *remedy,
                                    sv_error *error)
{
    const sv_variable *variable = sv_header_find(&stage->in, name);
    if (!variable)
        (void)sv_fail(error, "the stream has no variable %s; %s", name, remedy);
    else if (strcmp(variable->axes, "time,y,x") != 0 && strcmp(variable->axes, "y,x") != 0)
        (void)sv_fail(error, "variable %s has axes (%s), not (time,y,x); %s", name, variable->axes, remedy);
    else
        return variable;
    return NULL;
}

sv_range sv_stage_steps(const sv_stage *stage)
{
    const sv_range own = sv_shard_steps(&stage->shard, &stage->out);
    const long margin = stage->shard.margin_steps;
    return (sv_range){SV_MAX(own.first - margin, 0), SV_MIN(own.last + margin, stage->out.time.count - 1)};
}

sv_box sv_stage_box(const sv_stage *stage)
{
    return sv_shard_wide_box(&stage->shard, &stage->out);
}

static bool is_fed(const sv_stage *stage)
{
    return stage->hooks && stage->hooks->feed;
}

static int hold_next(sv_stage *stage, sv_error *error)
{
    if (stage->held == stage->capacity) {
        long capacity = 2 * stage->capacity + 1;
        sv_frame *frames = realloc(stage->frames, (size_t)capacity * sizeof *frames);
        if (!frames)
            return sv_fail_memory(error);
        memset(frames + stage->capacity, 0, (size_t)(capacity - stage->capacity) * sizeof *frames);
        stage->frames = frames;
        stage->capacity = capacity;
    }
    /* A spare frame keeps its memory, but its old values must not pass for this step's. */
    sv_frame *frame = &stage->frames[stage->held];
    for (int i = 0; i < frame->count; i++)
        frame->arrays[i].count = 0;
    if ((stage->reader && sv_reader_next(stage->reader, frame, error) < 0) ||
        (is_fed(stage) && stage->hooks->feed(stage->context, stage->first + stage->held, frame, error)))
        return -1;
    return sv_shelf_make_room(stage, stage->first + stage->held++, error);
}

sv_frame *sv_stage_frame(sv_stage *stage, long t, sv_error *error)
{
    if (t < stage->first || t >= stage->out.time.count) {
        (void)sv_fail(error, "step %ld is outside the series, or no longer held", t);
        return NULL;
    }
    while (stage->first + stage->held <= t)
        if (hold_next(stage, error))
            return NULL;
    return stage->has_shelf && sv_shelf_fetch(stage, t, error) ? NULL : &stage->frames[t - stage->first];
}

/* The frame that holds a variable of fixed size at step t. */
static sv_frame *home(sv_stage *stage, long t, const sv_variable *variable, const char *name, sv_error *error)
{
    if (!variable || variable->varying) {
        (void)sv_fail(error, "the stream has no variable %s of fixed size", name);
        return NULL;
    }
    return variable->per_step ? sv_stage_frame(stage, t, error) : &stage->statics;
}

static int get(sv_stage *stage, const sv_header *header, long t, const char *name, double *values,
               sv_error *error)
{
    const sv_variable *variable = sv_header_find(header, name);
    const sv_frame *frame = home(stage, t, variable, name, error);
    if (!frame)
        return -1;
    const sv_array *array = sv_frame_find(frame, name);
    if (!array || array->count != variable->count)
        return sv_fail(error, "variable %s has no values at step %ld", name, t);
    sv_array_get(array, 0, array->count, values);
    return 0;
}

int sv_stage_get(sv_stage *stage, long t, const char *name, double *values, sv_error *error)
{
    return get(stage, &stage->in, t, name, values, error);
}

int sv_stage_peek(sv_stage *stage, long t, const char *name, double *values, sv_error *error)
{
    return get(stage, &stage->out, t, name, values, error);
}

int sv_stage_peek_box(sv_stage *stage, long t, const char *name, double *values, sv_error *error)
{
    const sv_frame *frame = sv_stage_frame(stage, t, error);
    if (!frame)
        return -1;
    const sv_array *array = sv_frame_find(frame, name);
    if (!array || array->count != sv_box_cells(sv_stage_box(stage)))
        return sv_fail(error, "variable %s has no values at step %ld", name, t);
    sv_array_get(array, 0, array->count, values);
    return 0;
}

sv_array *sv_stage_reserve(sv_stage *stage, long t, const char *name, sv_error *error)
{
    const sv_variable *variable = sv_header_find(&stage->out, name);
    sv_frame *frame = home(stage, t, variable, name, error);
    if (!frame)
        return NULL;
    sv_box box = sv_stage_box(stage);
    size_t fields = variable->count / sv_header_cells(&stage->out);
    return sv_frame_reserve(frame, variable, variable->gridded ? fields * box.nx * box.ny : variable->count,
                            error);
}

int sv_stage_put(sv_stage *stage, long t, const char *name, const double *values, sv_error *error)
{
    sv_array *array = sv_stage_reserve(stage, t, name, error);
    if (!array)
        return -1;
    sv_array_set(array, 0, array->count, values);
    return 0;
}

static int begin_shard(sv_stage *stage, sv_error *error)
{
    sv_header header = {0};
    if (!sv_shard_header(&stage->shard, &stage->out, &header, error) &&
        !sv_shard_cut(&stage->shard, &stage->out, false, &stage->statics, &stage->part, error))
        stage->writer = sv_writer_open(stage->path, stage->compress, &header, &stage->part, error);
    sv_header_free(&header);
    return stage->writer ? 0 : -1;
}

int sv_stage_begin(sv_stage *stage, sv_error *error)
{
    if ((stage->hooks && stage->hooks->prepare && stage->hooks->prepare(stage->context, error)) ||
        (stage->history && sv_header_add_history(&stage->out, stage->history, error)))
        return -1;
    if (stage->in_memory || is_fed(stage))
        return 0;
    if (stage->shard.count)
        return begin_shard(stage, error);
    stage->writer = sv_writer_open(stage->path, stage->compress, &stage->out, &stage->statics, error);
    return stage->writer ? 0 : -1;
}

/* Moves the oldest frames behind the held ones, where they wait to be reused. */
static void forget(sv_stage *stage, long keep)
{
    for (; !stage->in_memory && stage->first < SV_MIN(keep, stage->emitted); stage->first++) {
        if (stage->has_shelf)
            sv_shelf_forget(stage);
        sv_frame spare = stage->frames[0];
        memmove(stage->frames, stage->frames + 1, (size_t)--stage->held * sizeof spare);
        stage->frames[stage->held] = spare;
    }
}

static int write_part(sv_stage *stage, double run, sv_error *error)
{
    static const sv_variable variable = {.name = SV_SHARD_RUN, .type = SV_FLOAT64};
    return -(sv_frame_put(&stage->part, &variable, &run, 1, error) ||
             sv_writer_next(stage->writer, &stage->part, error));
}

/* A shard's last step waits for the end of the input, whose checksum it carries. */
static int write_step(sv_stage *stage, long t, const sv_frame *frame, sv_error *error)
{
    sv_range own = sv_stage_steps(stage);
    if (!stage->shard.count)
        return sv_writer_next(stage->writer, frame, error);
    if (t < own.first || t > own.last)
        return 0;
    if (sv_shard_cut(&stage->shard, &stage->out, true, frame, &stage->part, error))
        return -1;
    return t == own.last ? 0 : write_part(stage, NAN, error);
}

int sv_stage_emit(sv_stage *stage, long end, long keep, sv_error *error)
{
    sv_range own = sv_stage_steps(stage);
    forget(stage, keep);
    while (stage->emitted < SV_MIN(end, own.last + 1)) {
        if (stage->hooks && stage->hooks->revise && stage->emitted >= own.first &&
            stage->hooks->revise(stage->context, stage->emitted, error))
            return -1;
        const sv_frame *frame = sv_stage_frame(stage, stage->emitted, error);
        if (!frame || (stage->writer && write_step(stage, stage->emitted, frame, error)))
            return -1;
        stage->emitted++;
        forget(stage, keep);
        if (sv_shelf_make_room(stage, stage->emitted, error))
            return -1;
        if (stage->emitted > own.first)
            sv_progress_show(stage->progress,
                             (double)(stage->emitted - own.first) / (double)(own.last + 1 - own.first));
    }
    return 0;
}

int sv_stage_finish(sv_stage *stage, sv_error *error)
{
    long steps = stage->out.time.count;
    if (sv_stage_emit(stage, steps, steps, error) || (stage->reader && sv_reader_drain(stage->reader, error)))
        return -1;
    if (!stage->writer)
        return 0;
    unsigned long run = stage->shard.run ^ (stage->reader ? sv_reader_checksum(stage->reader) : 0);
    if (stage->shard.count && write_part(stage, (double)run, error))
        return -1;
    return sv_writer_finish(stage->writer, error);
}

int sv_stage_rewind(sv_stage *stage, sv_error *error)
{
    stage->emitted = 0;
    sv_header_free(&stage->in);
    return sv_header_copy(&stage->in, &stage->out, error);
}
