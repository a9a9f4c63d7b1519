#include "transform/transform.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/sort.h"
#include "stream/field.h"
#include "transform/unwrap.h"
#include "transform/variables.h"

enum { LEAST_TRIPLES = 30 };

typedef struct {
    sv_stage *stage;
    sv_function function;
    sv_impossible *impossible; /* NULL on the way back */
    sv_pool pool;
    double *field; /* [2][ny][nx] */
    sv_unwrapper unwrapper;
    bool unwrapped; /* for the record in hand */
} transformer;

static double value_at(const sv_array *array, size_t index)
{
    double value = NAN;
    if (array)
        sv_array_get(array, index, 1, &value);
    return value;
}

static void set_at(sv_array *array, size_t index, double value)
{
    if (array)
        sv_array_set(array, index, 1, &value);
}

static double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, sv_ascending);
    return count ? values[count / 2] : NAN;
}

/* A noise that was estimated for the whole field is that of its usual value, and grows with the value. This
 * gives the factor from it to the noise of a step's logarithms: by their second differences along the rows,
 * or else by their median. */
static double noise_factor(const transformer *w, const sv_array *obs, const sv_array *sd)
{
    const size_t nx = (size_t)w->stage->in.x.count;
    double *z = w->field, *list = w->field + obs->count;
    size_t count = 0, triples = 0;
    for (size_t cell = 0; cell < obs->count; cell++) {
        z[cell] = sv_function_forward(w->function, value_at(obs, cell), NAN);
        list[triples] = cell % nx >= 2 ? fabs(z[cell] - 2 * z[cell - 1] + z[cell - 2]) : NAN;
        triples += list[triples] > 0 && isfinite(list[triples]);
    }
    const double noise = triples >= LEAST_TRIPLES ? median(list, triples) / (0.6745 * sqrt(6)) : NAN;
    for (size_t cell = 0; cell < obs->count; cell++)
        if (isfinite(z[cell]))
            list[count++] = isnan(noise) ? z[cell] : value_at(sd, cell);
    const double usual = median(list, count);
    return isnan(noise) ? exp(-usual) : noise / usual;
}

static int forward(transformer *w, long t, const sv_variable *variable, sv_array *values, sv_array *sd,
                   sv_error *error)
{
    const sv_header *in = &w->stage->in;
    const size_t cells = sv_header_cells(in);
    const bool one_field = variable->gridded && values->count == cells;
    const bool relative = w->function.kind == SV_TO_LOG && one_field && strcmp(variable->name, "obs") == 0 &&
                          sv_header_get(in, SV_NOISE_ESTIMATED);
    const double factor = relative && sd ? noise_factor(w, values, sd) : NAN;
    if (w->function.kind == SV_TO_ANGLE && one_field && !w->unwrapped) {
        sv_array_get(values, 0, cells, w->field);
        if (sv_unwrap_step(&w->unwrapper, w->field, error))
            return -1;
        w->unwrapped = true;
    }
    for (size_t i = 0; i < values->count; i++) {
        const double value = value_at(values, i), noise = value_at(sd, i);
        double z = sv_function_forward(w->function, value, noise);
        if (w->function.kind == SV_TO_ANGLE && isfinite(z)) {
            const double near = w->unwrapper.nearest[variable->gridded ? i % cells : cells / 2];
            z += w->function.high * round((near - z) / w->function.high);
        }
        if (isnan(z) && !isnan(value) && w->impossible->count++ == 0)
            *w->impossible = (sv_impossible){1, variable->name, value, t};
        set_at(values, i, z);
        const double turned =
            isfinite(factor) ? factor * noise : sv_function_forward_sd(w->function, z, noise);
        set_at(sd, i, isnan(z) ? NAN : turned);
    }
    return 0;
}

/* A direction just short of a full turn may round up to it. */
static void set_value(const transformer *w, sv_array *array, size_t index, double value)
{
    const bool full_turn = w->function.kind == SV_TO_ANGLE && (float)value >= (float)w->function.high;
    set_at(array, index, full_turn ? 0 : value);
}

static int back(const transformer *w, const sv_transformed *row, sv_frame *frame, sv_error *error)
{
    static const char *const ends[] = {"low90", "high90"};
    const sv_header *out = &w->stage->out;
    const bool bounded = strcmp(row->name, "estimate") == 0 && sv_header_find(out, ends[0]);
    for (int i = 0; bounded && i < SV_COUNT(ends); i++)
        if (!sv_frame_reserve(frame, sv_header_find(out, ends[i]), sv_frame_find(frame, row->name)->count,
                              error))
            return -1;
    sv_array *values = sv_frame_find(frame, row->name), *sd = row->sd ? sv_frame_find(frame, row->sd) : NULL;
    sv_array *low = bounded ? sv_frame_find(frame, ends[0]) : NULL;
    sv_array *high = bounded ? sv_frame_find(frame, ends[1]) : NULL;
    for (size_t i = 0; i < values->count; i++) {
        const double z = value_at(values, i);
        set_value(w, values, i, sv_function_back(w->function, z));
        if (row->measured) {
            set_at(sd, i, sv_function_back_sd(w->function, z, value_at(sd, i)));
        } else if (sd) {
            const sv_spread_of_value spread = sv_function_back_spread(w->function, z, value_at(sd, i));
            set_at(sd, i, spread.sd);
            set_value(w, low, i, spread.low);
            set_value(w, high, i, spread.high);
        }
    }
    return 0;
}

/* The variables of step t, or the static ones. */
static int turn_frame(transformer *w, long t, sv_frame *frame, sv_error *error)
{
    w->unwrapped = false;
    for (const sv_transformed *row = sv_transformed_variables; row->name; row++) {
        const sv_variable *variable = sv_header_find(&w->stage->in, row->name);
        sv_array *values = variable ? sv_frame_find(frame, row->name) : NULL;
        sv_array *sd = values && row->sd ? sv_frame_find(frame, row->sd) : NULL;
        if (sd && sd->count != values->count)
            return sv_fail(error, "%s and %s differ in length at step %ld", row->name, row->sd, t);
        if (values &&
            (w->impossible ? forward(w, t, variable, values, sd, error) : back(w, row, frame, error)))
            return -1;
    }
    return 0;
}

static int run(transformer *w, sv_error *error)
{
    sv_stage *stage = w->stage;
    const size_t cells = sv_header_cells(&stage->in);
    if (sv_memory_check(100 * (double)cells, "the grid", "cut it with svt-select --box", error))
        return -1;
    w->field = SV_NEW(&w->pool, double, 2 * cells);
    w->unwrapper = (sv_unwrapper){(int)stage->in.x.count, (int)stage->in.y.count, w->function.high,
                                  SV_NEW(&w->pool, double, cells)};
    if (w->pool.failed)
        return sv_fail_memory(error);
    if (turn_frame(w, 0, &stage->statics, error) || sv_stage_begin(stage, error))
        return -1;
    for (long t = 0; t < stage->in.time.count; t++) {
        sv_frame *frame = sv_stage_frame(stage, t, error);
        if (!frame || turn_frame(w, t, frame, error) || sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    return sv_stage_finish(stage, error);
}

int sv_transform(sv_stage *stage, sv_function function, sv_impossible *impossible, sv_error *error)
{
    transformer w = {stage, function, .impossible = impossible};
    *impossible = (sv_impossible){0};
    const bool failed = sv_header_transform(&stage->out, &w.function, error) || run(&w, error);
    sv_pool_free(&w.pool);
    return -failed;
}

int sv_transform_back(sv_stage *stage, sv_error *error)
{
    transformer w = {.stage = stage};
    const bool failed = sv_header_transform_back(&stage->out, &w.function, error) || run(&w, error);
    sv_pool_free(&w.pool);
    return -failed;
}
