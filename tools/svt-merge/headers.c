#include <string.h>

#include "base/units.h"
#include "stream/field.h"
#include "svt-merge/merge.h"

/* These stand for one quantity, and are compared with each other. */
static const char *const FIELDS[] = {"truth", "obs", "background", "estimate", "members", "points_value"};

static const struct {
    const char *of, *pattern;
} TRACES[] = {{"obs", "obs_d[xyt]"},
              {"obs", "obs_source"},
              {"obs", "obs_pass"},
              {"points_value", "points_source"},
              {"points_value", "points_pass"}};

typedef struct {
    bool gridded, stepped, only_points;
} contents;

static contents contents_of(const sv_header *header)
{
    const sv_variable *time = sv_header_find(header, "points_time");
    contents found = {.only_points = time && strcmp(time->axes, "time,point") == 0};
    for (int i = 0; i < header->variable_count; i++) {
        const sv_variable *v = &header->variables[i];
        found.gridded |= v->gridded;
        found.stepped |= v->per_step;
        found.only_points &= !v->per_step || (v->varying && sv_variable_has_axis(v, "point"));
    }
    return found;
}

static int check_grid(const sv_header *in, const sv_header *out, const char *leader, sv_error *error)
{
    if (in->geographic == out->geographic && sv_axis_matches(&in->x, &out->x) &&
        sv_axis_matches(&in->y, &out->y))
        return 0;
    return sv_fail(
        error,
        "its grid is %ldx%ld from %g, %g by %g and that of %s is %ldx%ld from %g, %g by %g; give both "
        "the same --box or --grid",
        in->x.count, in->y.count, in->x.first, in->y.first, in->x.step, leader, out->x.count, out->y.count,
        out->x.first, out->y.first, out->x.step);
}

static int check_time(merge_input *input, const sv_header *out, const char *leader, sv_error *error)
{
    const sv_header *in = &input->header;
    if (!sv_same_days(in->calendar, out->calendar))
        return sv_fail(error, "its calendar is %s and that of %s is %s; see nc-import --calendar",
                       sv_calendar_names[in->calendar], leader, sv_calendar_names[out->calendar]);
    if (sv_axis_matches(&in->time, &out->time) || (input->dealt = contents_of(in).only_points))
        return 0;
    return sv_fail(
        error,
        "it has %ld steps of %g from %s and %s has %ld of %g from %s; cut them alike with svt-select "
        "--time, or align them with nc-import --anchor",
        in->time.count, in->time.step, sv_format_time(in->calendar, in->time.first).text, leader,
        out->time.count, out->time.step, sv_format_time(out->calendar, out->time.first).text);
}

static int check_units(const sv_header *in, const sv_header *out, sv_error *error)
{
    for (int i = 0; i < SV_COUNT(FIELDS) * SV_COUNT(FIELDS); i++) {
        const sv_variable *own = sv_header_find(in, FIELDS[i / SV_COUNT(FIELDS)]);
        const sv_variable *other = sv_header_find(out, FIELDS[i % SV_COUNT(FIELDS)]);
        if (own && other && !sv_units_agree(own->units, other->units))
            return sv_fail(
                error, "%s is in %s, and %s of an earlier stream in %s; convert one with nc-import --units",
                own->name, own->units, other->name, other->units);
    }
    return 0;
}

static void join_masks(const sv_array *earlier, sv_array *later)
{
    for (size_t i = 0; earlier && earlier->count == later->count && i < later->count; i++) {
        double sea;
        sv_array_get(earlier, i, 1, &sea);
        if (sea == 0)
            sv_array_set(later, i, 1, &sea);
    }
}

static int add_variables(merge_input *input, sv_stage *stage, sv_error *error)
{
    const sv_header *in = &input->header;
    sv_header *out = &stage->out;
    /* What describes the observations of an earlier stream goes with them. */
    for (int i = 0; i < SV_COUNT(TRACES); i++)
        if (sv_header_find(in, TRACES[i].of))
            sv_header_drop(out, TRACES[i].pattern);
    for (int i = 0; i < in->variable_count; i++)
        sv_header_drop(out, in->variables[i].name);
    for (int i = 0; i < in->dimension_count; i++)
        if (sv_header_set_dimension(out, in->dimensions[i].name, in->dimensions[i].length, error))
            return -1;
    for (int i = 0; i < in->variable_count; i++) {
        const sv_variable *v = &in->variables[i];
        if (!v->per_step && strcmp(v->name, "mask") == 0)
            join_masks(sv_frame_find(&stage->statics, "mask"), sv_frame_find(&input->statics, "mask"));
        if (sv_header_declare(out, v->name, v->type, v->axes, v->units, v->title, error) ||
            (!v->per_step && merge_copy(&input->statics, v, &stage->statics, error)))
            return -1;
    }
    return 0;
}

/* Streams that branched from one share the start of their history, which is kept once. */
static int add_notes(const sv_header *in, sv_header *out, sv_error *error)
{
    int shared = 0, status = 0;
    while (shared < SV_MIN(in->history_count, out->history_count) &&
           strcmp(in->history[shared], out->history[shared]) == 0)
        shared++;
    for (int i = shared; i < in->history_count && !status; i++)
        status = sv_header_add_history(out, in->history[i], error);
    /* Points to score against do not say what the field is. */
    const bool defers = contents_of(in).only_points && sv_header_get(out, SV_STANDARD_NAME);
    for (int i = 0; i < in->attribute_count && !status; i++)
        if (!defers || strcmp(in->attributes[i].name, SV_STANDARD_NAME) != 0)
            status = sv_header_set(out, in->attributes[i].name, in->attributes[i].value, error);
    return status;
}

int merge_headers(merge_input *inputs, int count, sv_stage *stage, sv_error *error)
{
    /* The grid is that of the first stream that uses one, and so are the steps, if any has more than points.
     */
    const merge_input *gridded = inputs, *timed = inputs;
    for (int i = count - 1, best = 0; i >= 0; i--) {
        contents has = contents_of(&inputs[i].header);
        int claim = has.stepped + (has.stepped && !has.only_points);
        gridded = has.gridded ? &inputs[i] : gridded;
        timed = claim >= best ? &inputs[i] : timed;
        best = SV_MAX(best, claim);
    }
    sv_header *out = &stage->out;
    out->geographic = gridded->header.geographic;
    out->calendar = timed->header.calendar;
    if (sv_header_set_axes(out, &gridded->header.x, &gridded->header.y, &timed->header.time, error))
        return -1;
    for (merge_input *input = inputs; input < inputs + count; input++) {
        const sv_header *in = &input->header;
        contents has = contents_of(in);
        int status = has.gridded ? check_grid(in, out, sv_reader_name(gridded->reader), error) : 0;
        if (has.only_points && in->geographic != out->geographic)
            status = sv_fail(error, "its points and the grid of %s are not both in degrees",
                             sv_reader_name(gridded->reader));
        if (status || (has.stepped && check_time(input, out, sv_reader_name(timed->reader), error)) ||
            check_units(in, out, error) || add_variables(input, stage, error) || add_notes(in, out, error))
            return sv_fail_within(error, "%s", sv_reader_name(input->reader));
    }
    return 0;
}
