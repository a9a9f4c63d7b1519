#include "svt-select/select.h"

#include <fnmatch.h>
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "grid/window.h"
#include "stream/field.h"

typedef struct {
    sv_pool pool;
    const sv_header *in, *out;
    const char *box;
    sv_window window;
    sv_frame frame;
    const char *old_name, *new_name; /* or NULL */
} selector;

static int no_variable(const sv_header *header, const char *pattern, sv_error *error)
{
    char list[700] = "";
    for (int i = 0; i < header->variable_count; i++)
        snprintf(list + strlen(list), sizeof list - strlen(list), " %s", header->variables[i].name);
    return sv_fail(error, "the stream has no variable %s; it has:%s", pattern, list);
}

/* Sets `matched` for the variables that a list names. A pattern with a wildcard may match none. */
static int match(const sv_header *header, const char *list, bool *matched, sv_pool *pool, sv_error *error)
{
    char *rest = sv_pool_text(pool, list);
    if (!rest)
        return sv_fail_memory(error);
    for (const char *pattern; (pattern = strsep(&rest, ","));) {
        if (!strpbrk(pattern, "*?[") && !sv_header_find(header, pattern))
            return no_variable(header, pattern, error);
        for (int i = 0; i < header->variable_count; i++)
            matched[i] |= fnmatch(pattern, header->variables[i].name, 0) == 0;
    }
    return 0;
}

static int choose_variables(sv_stage *stage, const sv_selection *selection, sv_pool *pool, sv_error *error)
{
    const sv_header *in = &stage->in;
    bool *kept = SV_NEW(pool, bool, in->variable_count), *dropped = SV_NEW(pool, bool, in->variable_count);
    if (!kept || !dropped)
        return sv_fail_memory(error);
    if (match(in, selection->variables ? selection->variables : "*", kept, pool, error) ||
        (selection->dropped && match(in, selection->dropped, dropped, pool, error)))
        return -1;
    bool any = !selection->variables, gridded = false;
    for (int i = 0; i < in->variable_count; i++) {
        any |= kept[i];
        gridded |= kept[i] && in->variables[i].gridded;
    }
    for (int i = 0; i < in->variable_count; i++)
        if (dropped[i] || !(kept[i] || (gridded && sv_is_of_grid(in->variables[i].name))))
            sv_header_drop(&stage->out, in->variables[i].name);
    return any ? 0 : no_variable(in, selection->variables, error);
}

static int rename_variable(selector *s, sv_header *out, const char *renamed, sv_error *error)
{
    char *rest = sv_pool_text(&s->pool, renamed);
    if (!rest)
        return sv_fail_memory(error);
    s->old_name = strsep(&rest, "=");
    if (!(s->new_name = rest))
        return sv_fail_usage(error, "--rename takes OLD=NEW, not '%s'", renamed);
    const sv_variable *old = sv_header_find(out, s->old_name);
    if (!old)
        return no_variable(out, s->old_name, error);
    if (sv_header_find(s->in, s->new_name))
        return sv_fail(error, "the stream has a variable %s already; drop it in an earlier svt-select",
                       s->new_name);
    if (sv_header_declare(out, s->new_name, old->type, old->axes, old->units, old->title, error))
        return -1;
    sv_header_drop(out, s->old_name);
    return 0;
}

/* Renames an array, if the frame has it. */
static void relabel(sv_frame *frame, const char *from, const char *to)
{
    sv_array *array = from ? sv_frame_find(frame, from) : NULL;
    if (array)
        snprintf(array->name, sizeof array->name, "%s", to);
}

static void crop(const selector *s, const sv_array *whole, sv_array *part)
{
    const size_t size = whole->type, cells = sv_header_cells(s->in);
    char *out = part->data;
    for (size_t field = 0; field < whole->count / cells; field++)
        for (long y = 0; y < s->window.y.count; y++)
            for (long x = 0; x < s->window.x.count; x++, out += size)
                memcpy(out,
                       (const char *)whole->data + (field * cells + sv_window_cell(&s->window, x, y)) * size,
                       size);
}

static bool in_box(const selector *s, const double box[4], const sv_array *xs, const sv_array *ys,
                   size_t point)
{
    double x, y, width = box[1] - box[0];
    sv_array_get(xs, point, 1, &x);
    sv_array_get(ys, point, 1, &y);
    x -= box[0];
    if (s->in->geographic) {
        x -= 360 * floor(x / 360);
        width -= width < 0 ? 360 * floor(width / 360) : 0;
    }
    return x >= 0 && x <= width && y >= box[2] && y <= box[3];
}

/* Keeps the items of a variable on the axis `point` that lie in the box. */
static int sift(const selector *s, const sv_frame *frame, const sv_variable *variable, sv_array *part,
                sv_error *error)
{
    const sv_array *xs = sv_frame_find(frame, "points_x"), *ys = sv_frame_find(frame, "points_y");
    const size_t size = variable->count * variable->type, count = part->count / variable->count;
    double box[4];
    if (!xs || !ys || xs->count != count || ys->count != count)
        return sv_fail(error,
                       "variable %s has no points_x and points_y of its length, so --box cannot cut it",
                       variable->name);
    if (!sv_parse_reals(s->box, ',', 4, box) || box[2] > box[3])
        return sv_fail_usage(error, "--box takes W,E,S,N, from west to east and south to north, not '%s'",
                             s->box);
    size_t kept = 0;
    for (size_t point = 0; point < count; point++)
        if (in_box(s, box, xs, ys, point))
            memmove((char *)part->data + kept++ * size, (char *)part->data + point * size, size);
    part->count = kept * variable->count;
    return 0;
}

/* What to write for a frame of the input. */
static const sv_frame *cut(selector *s, const sv_frame *frame, bool per_step, sv_error *error)
{
    for (int i = 0; s->box && i < s->out->variable_count; i++) {
        const sv_variable *variable = &s->out->variables[i];
        if (variable->per_step != per_step)
            continue;
        const sv_array *whole = sv_frame_find(frame, variable->name);
        size_t count = variable->gridded ? whole->count / sv_header_cells(s->in) * sv_header_cells(s->out)
                                         : whole->count;
        sv_array *part = sv_frame_reserve(&s->frame, variable, count, error);
        if (!part)
            return NULL;
        if (variable->gridded)
            crop(s, whole, part);
        else
            memcpy(part->data, whole->data, count * whole->type);
        if (variable->varying && sv_variable_has_axis(variable, "point") &&
            sift(s, frame, variable, part, error))
            return NULL;
    }
    return s->box ? &s->frame : frame;
}

static int locate_steps(const sv_header *in, const char *path, sv_range *range, sv_error *error)
{
    sv_stage other = {0};
    int status = sv_stage_open(&other, path, error) || sv_reader_drain(other.reader, error);
    if (!status) {
        const sv_axis *wanted = &other.in.time;
        double first = round(sv_axis_locate(&in->time, wanted->first));
        bool within =
            wanted->count > 0 && first >= 0 && first + (double)wanted->count <= (double)in->time.count;
        *range = within ? (sv_range){(long)first, (long)first + wanted->count - 1} : *range;
        sv_axis own = within ? sv_axis_slice(&in->time, range->first, wanted->count) : in->time;
        if (!within || other.in.calendar != in->calendar || !sv_axis_matches(&own, wanted))
            status = sv_fail(error, "the stream does not have all the steps of %s", path);
    }
    sv_stage_free(&other);
    return status ? -1 : 0;
}

static int extend(sv_axis *time, long more, sv_pool *pool, sv_error *error)
{
    if (more > 0 && (time->count == 0 || time->count + more > SV_MOST_STEPS))
        return sv_fail(error, "--ahead needs a step to start from, and may make %d in all", SV_MOST_STEPS);
    if (time->values) {
        double *times = SV_NEW(pool, double, time->count + more);
        if (!times)
            return sv_fail_memory(error);
        for (long t = 0; t < time->count + more; t++)
            times[t] = t < time->count ? time->values[t] : times[t - 1] + time->step;
        time->values = times;
    }
    time->count += more;
    return 0;
}

static int choose_axes(selector *s, sv_stage *stage, const sv_selection *selection, sv_range *range,
                       sv_error *error)
{
    const sv_header *in = &stage->in;
    const char *time = selection->time;
    bool gridded = false;
    if (time && selection->steps_of)
        return sv_fail_usage(error, "give either --time or --steps-of");
    for (int i = 0; i < in->variable_count; i++)
        gridded |= in->variables[i].gridded;
    *range = (sv_range){0, in->time.count - 1};
    s->window = (sv_window){.x = in->x, .y = in->y};
    if ((time && sv_range_parse(time, &in->time, in->calendar, range, error)) ||
        (selection->steps_of && locate_steps(in, selection->steps_of, range, error)) ||
        (s->box && gridded &&
         sv_window_init(&s->window, &in->x, &in->y, in->geographic, s->box, &s->pool, error)))
        return -1;
    range->first = SV_MAX(range->first - selection->margin, 0);
    range->last = SV_MIN(range->last + selection->margin, in->time.count - 1);
    sv_axis steps = time || selection->steps_of
                        ? sv_axis_slice(&in->time, range->first, range->last - range->first + 1)
                        : in->time;
    return -(extend(&steps, selection->ahead, &s->pool, error) ||
             sv_header_set_axes(&stage->out, &s->window.x, &s->window.y, &steps, error));
}

/* Leaves only a background, which is known ahead. */
static void blank(const sv_header *header, sv_frame *frame)
{
    for (const sv_variable *v = header->variables; v < header->variables + header->variable_count; v++) {
        sv_array *array =
            v->per_step && strcmp(v->name, "background") != 0 ? sv_frame_find(frame, v->name) : NULL;
        if (array && v->varying)
            array->count = 0;
        for (size_t i = 0; array && i < array->count; i++)
            sv_array_set(array, i, 1, &(double){NAN});
    }
}

static int write_step(selector *s, sv_stage *stage, bool is_ahead, sv_frame *input, sv_error *error)
{
    if (is_ahead)
        blank(s->in, input);
    relabel(input, s->old_name, s->new_name);
    const sv_frame *frame = cut(s, input, true, error);
    const int status = frame ? sv_writer_next(stage->writer, frame, error) : -1;
    relabel(input, s->new_name, s->old_name);
    return status;
}

/* Beyond the end of the input, its last step serves again. */
static int copy_steps(selector *s, sv_stage *stage, sv_range range, sv_frame *input, sv_error *error)
{
    relabel(&stage->statics, s->old_name, s->new_name);
    const sv_frame *frame = cut(s, &stage->statics, false, error);
    if (!frame || (stage->history && sv_header_add_history(&stage->out, stage->history, error)) ||
        !(stage->writer = sv_writer_open(stage->path, stage->compress, &stage->out, frame, error)))
        return -1;
    const long end = range.first + stage->out.time.count;
    for (long t = 0; t < SV_MAX(end, stage->in.time.count); t++) {
        if ((t < stage->in.time.count && sv_reader_next(stage->reader, input, error) < 0) ||
            (t >= range.first && t < end && write_step(s, stage, t > range.last, input, error)))
            return -1;
        sv_progress_show(stage->progress, (double)t / (double)SV_MAX(end, stage->in.time.count));
    }
    return -(sv_reader_drain(stage->reader, error) || sv_writer_finish(stage->writer, error));
}

int sv_select(sv_stage *stage, const sv_selection *selection, sv_error *error)
{
    selector s = {.in = &stage->in, .out = &stage->out, .box = selection->box};
    sv_frame input = {0};
    sv_range range;
    int status =
        choose_variables(stage, selection, &s.pool, error) ||
                (selection->renamed && rename_variable(&s, &stage->out, selection->renamed, error)) ||
                choose_axes(&s, stage, selection, &range, error)
            ? -1
            : copy_steps(&s, stage, range, &input, error);
    sv_frame_free(&input);
    sv_frame_free(&s.frame);
    sv_pool_free(&s.pool);
    return status;
}
