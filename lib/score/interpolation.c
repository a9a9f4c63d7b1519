#include "score/interpolation.h"

#include <string.h>

#include <math.h>

#include "base/text.h"
#include "stream/field.h"

const sv_array *sv_held_array(const sv_stage *stage, long t, const char *name)
{
    const sv_variable *variable = sv_header_find(&stage->in, name);
    return variable
               ? sv_frame_find(variable->per_step ? &stage->frames[t - stage->first] : &stage->statics, name)
               : NULL;
}

double sv_turn_of(const sv_header *header)
{
    const char *transform = sv_header_get(header, SV_TRANSFORM);
    const bool unwrapped = transform && strcmp(transform, "angle") == 0;
    const char *text = sv_header_get(header, unwrapped ? "transform_high" : SV_MODULO);
    double turn;
    return text && sv_parse_real(text, &turn) ? turn : 0;
}

sv_neighbours sv_neighbours_of(const sv_stage *stage, long t, const char *name)
{
    sv_neighbours field = {.turn = sv_is_field(name) ? sv_turn_of(&stage->in) : 0};
    for (int i = 0; i < 3; i++)
        field.steps[i] = sv_held_array(stage, SV_MAX(0, SV_MIN(t - 1 + i, stage->in.time.count - 1)), name);
    return field;
}

int sv_map_view_at(sv_map_view *view, sv_stage *stage, long t, const char *name, sv_error *error)
{
    if (sv_stage_emit(stage, t, t - 1, error) ||
        !sv_stage_frame(stage, SV_MIN(t + 1, stage->in.time.count - 1), error))
        return -1;
    *view =
        (sv_map_view){&stage->in, t, sv_neighbours_of(stage, t, name), sv_neighbours_of(stage, t, "mask")};
    return 0;
}

double sv_east_of(double west, double x, bool geographic)
{
    return geographic ? x - 360 * floor((x - west) / 360) : x;
}

/* The two indices around a value, and the share of the second; false beyond the outer cells. */
static bool bracket(const sv_axis *axis, double value, bool wraps, long indices[2], double *share)
{
    double place = sv_axis_locate(axis, value), last = (double)axis->count - 1;
    if (!(place >= -0.5 && place <= last + 0.5))
        return false;
    place = wraps ? place : fmax(0, fmin(place, last));
    *share = place - floor(place);
    for (int i = 0; i < 2; i++)
        indices[i] = ((long)floor(place) + i + axis->count) % axis->count;
    return true;
}

bool sv_corners_find(const sv_map_view *view, const double place[3], sv_corners *c)
{
    const sv_header *in = view->header;
    bool wraps = in->geographic && sv_axis_closes(&in->x);
    long columns[2], rows[2], steps[2];
    double shares[3], total = 0;
    if (!bracket(&in->x, sv_east_of(in->x.first - in->x.step / 2, place[0], in->geographic), wraps, columns,
                 shares) ||
        !bracket(&in->y, place[1], false, rows, shares + 1) ||
        !bracket(&in->time, place[2], false, steps, shares + 2))
        return false;

    /* Trilinear weights of the corners that are sea and have a value. */
    c->count = 0;
    for (int corner = 0; corner < 8; corner++) {
        long step = steps[corner >> 2] - view->t + 1;
        size_t cell = (size_t)(rows[corner >> 1 & 1] * in->x.count + columns[corner & 1]);
        double weight = 1;
        for (int axis = 0; axis < 3; axis++)
            weight *= corner >> axis & 1 ? shares[axis] : 1 - shares[axis];
        if (weight == 0 || step < 0 || step > 2 || !isfinite(sv_value_at(view->values.steps[step], cell)) ||
            (view->mask.steps[step] && !(sv_value_at(view->mask.steps[step], cell) > 0)))
            continue;
        c->steps[c->count] = (int)step;
        c->cells[c->count] = cell;
        total += c->weights[c->count++] = weight;
    }

    /* They must hold half the weight. */
    for (int i = 0; i < c->count; i++)
        c->weights[i] /= total;
    c->count = total >= 0.5 ? c->count : 0;
    return true;
}

double sv_corners_interpolate(const sv_corners *c, const sv_neighbours *field, size_t offset)
{
    double sum = c->count ? 0 : NAN, first = NAN;
    for (int i = 0; i < c->count; i++) {
        double value = sv_value_at(field->steps[c->steps[i]], offset + c->cells[i]);
        first = i ? first : value;
        sum += c->weights[i] * sv_near(value, first, field->turn);
    }
    return sum;
}

double sv_corners_map(const sv_corners *c, const sv_map_view *view)
{
    size_t cells = sv_header_cells(view->header), fields = view->values.steps[1]->count / cells;
    double mean = 0;
    for (size_t i = 0; i < fields; i++)
        mean += sv_corners_interpolate(c, &view->values, i * cells) / (double)fields;
    return mean;
}
