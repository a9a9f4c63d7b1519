/* Streams that cover some of the same steps, of which a later one takes over from an earlier. */
#include <math.h>
#include <string.h>

#include "score/interpolation.h"
#include "svt-cat/join.h"

typedef struct {
    join_input *input;
    sv_frame frame;
    long read; /* steps */
} cursor;

typedef struct {
    sv_stage *stage;
    sv_pool pool;
    cursor *cursors;
    int count;
    sv_range in, out; /* the steps of the fades */
    double *earlier, *later;
} updater;

static int read_to(cursor *c, long step, sv_error *error)
{
    for (; c->read <= step; c->read++)
        if (sv_reader_next(c->input->reader, &c->frame, error) < 0)
            return -1;
    return 0;
}

/* The last of the first `count` inputs that has that time, with its frame read; or NULL. */
static int find_step(updater *u, int count, double time, cursor **found, sv_error *error)
{
    *found = NULL;
    for (cursor *c = u->cursors + count; c-- > u->cursors;) {
        const long step = sv_axis_find(&c->input->header.time, time);
        if (step >= 0)
            return read_to(*found = c, step, error);
    }
    return 0;
}

/* The last stream's share at step t. A map is worst at its own ends, so that starts slowly. */
static double share_at(const updater *u, long t)
{
    const double rise = (double)(t + 1 - u->in.first) / (double)(sv_range_length(u->in) + 1);
    const double fall = (double)(u->out.last + 1 - t) / (double)(sv_range_length(u->out) + 1);
    return pow(fmax(fmin(fmin(rise, fall), 1), 0), 2);
}

static int fade(updater *u, const char *name, double share, const sv_frame *earlier, sv_frame *frame,
                sv_error *error)
{
    const sv_header *out = &u->stage->out;
    const size_t cells = sv_header_cells(out);
    const double turn = strcmp(name, "estimate") == 0 ? sv_turn_of(out) : 0;
    const sv_array *old = sv_frame_find(earlier, name);
    sv_array *own = sv_frame_find(frame, name);
    if (!old || !own || old->count != cells || own->count != cells)
        return sv_fail(error, "a fade needs %s in each stream; make it with infer", name);
    u->earlier = u->earlier ? u->earlier : SV_NEW(&u->pool, double, cells);
    u->later = u->later ? u->later : SV_NEW(&u->pool, double, cells);
    if (u->pool.failed)
        return sv_fail_memory(error);
    sv_array_get(old, 0, cells, u->earlier);
    sv_array_get(own, 0, cells, u->later);
    for (size_t cell = 0; cell < cells; cell++) {
        const double change = sv_near(u->earlier[cell], u->later[cell], turn) - u->later[cell];
        u->later[cell] += isnan(change) ? 0 : (1 - share) * change;
    }
    sv_array_set(own, 0, cells, u->later);
    return 0;
}

static int write_step(updater *u, long t, sv_error *error)
{
    sv_stage *stage = u->stage;
    const double time = sv_axis_at(&stage->out.time, t), share = share_at(u, t);
    cursor *last, *earlier = NULL;
    if (find_step(u, u->count, time, &last, error))
        return -1;
    if (!last)
        return sv_fail(error, "none of the streams has the step of %s; see theirs with svt-info",
                       sv_format_time(stage->out.calendar, time).text);
    if (share < 1 && find_step(u, (int)(last - u->cursors), time, &earlier, error))
        return -1;
    if (earlier && (fade(u, "estimate", share, &earlier->frame, &last->frame, error) ||
                    fade(u, "sd", share, &earlier->frame, &last->frame, error)))
        return -1;
    sv_progress_show(stage->progress, (double)t / (double)stage->out.time.count);
    return sv_writer_next(stage->writer, &last->frame, error);
}

/* Each input must be able to stand in for the last, unless it is only faded from. */
static int check(const join_input *input, const join_input *last, bool whole, sv_error *error)
{
    const sv_header *own = &input->header, *wanted = &last->header;
    if (!join_same_grid(own, wanted) || own->calendar != wanted->calendar)
        return sv_fail(error, "%s and %s have different grids or calendars; compare them with svt-info",
                       input->path, last->path);
    for (const sv_variable *v = wanted->variables; whole && v < wanted->variables + wanted->variable_count;
         v++)
        if (v->per_step && !join_has_variable(own, v))
            return sv_fail(error, "%s lacks the variable %s as %s has it; drop it with svt-select",
                           input->path, v->name, last->path);
    return 0;
}

static int choose_steps(sv_header *out, const char *path, sv_error *error)
{
    sv_stage other = {0};
    const sv_axis x = out->x, y = out->y;
    const bool failed = path && (sv_stage_open(&other, path, error) ||
                                 sv_header_set_axes(out, &x, &y, &other.in.time, error));
    sv_stage_free(&other);
    return -failed;
}

static int begin(updater *u, join_input *inputs, const join_updating *how, sv_error *error)
{
    sv_stage *stage = u->stage;
    sv_header *out = &stage->out;
    const join_input *last = inputs + u->count - 1;
    for (int i = 0; i < u->count; i++) {
        join_input *input = u->cursors[i].input = &inputs[i];
        if (!(input->reader = sv_reader_open(input->path, &input->header, &input->statics, error)))
            return -1;
    }
    for (int i = 0; i < u->count; i++)
        if (check(&inputs[i], last, how->steps_of, error))
            return -1;
    if (sv_header_copy(out, &last->header, error) || choose_steps(out, how->steps_of, error))
        return -1;
    u->in = (sv_range){0, -1};
    u->out = (sv_range){out->time.count, out->time.count - 1};
    return -((how->fade_in && sv_range_parse(how->fade_in, &out->time, out->calendar, &u->in, error)) ||
             (how->fade_out && sv_range_parse(how->fade_out, &out->time, out->calendar, &u->out, error)) ||
             sv_header_add_history(out, stage->history, error) ||
             !(stage->writer = sv_writer_open(stage->path, stage->compress, out, &last->statics, error)));
}

int join_update(join_input *inputs, int count, const join_updating *how, sv_stage *stage, sv_error *error)
{
    updater u = {stage, .count = count};
    if (!(u.cursors = SV_NEW(&u.pool, cursor, count)))
        return sv_fail_memory(error);
    bool failed = begin(&u, inputs, how, error);
    for (long t = 0; !failed && t < stage->out.time.count; t++)
        failed = write_step(&u, t, error);
    for (int i = 0; i < count; i++) {
        failed = failed || sv_reader_drain(inputs[i].reader, error);
        sv_frame_free(&u.cursors[i].frame);
    }
    sv_pool_free(&u.pool);
    return failed ? -1 : sv_writer_finish(stage->writer, error);
}
