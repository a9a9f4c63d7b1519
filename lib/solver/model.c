#include "solver/model.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "base/units.h"
#include "stream/reader.h"
#include "stream/writer.h"

#define TYPE ((sv_type)sizeof(sv_real))
#define NUMBER(name, least)                                                                                  \
    {                                                                                                        \
#name, offsetof(sv_model, name), least                                                               \
    }

static const struct {
    const char *name;
    size_t offset;
    double least;
} NUMBERS[] = {
    NUMBER(mean, -INFINITY),
    NUMBER(scale, 1e-300),
    NUMBER(noise, 0),
    {"guess_length_x", offsetof(sv_model, guess.lengths[0]), 0},
    {"guess_length_y", offsetof(sv_model, guess.lengths[1]), 0},
    {"guess_length_time", offsetof(sv_model, guess.lengths[2]), 0},
    {"guess_nugget", offsetof(sv_model, guess.nugget), 0},
    {"guess_error", offsetof(sv_model, guess.error), 0},
    NUMBER(mirrored, 0),
    NUMBER(anomaly_scale, 1e-300),
    NUMBER(coverage, 0),
    NUMBER(spread_neural, 0),
    NUMBER(spread_exact, 0),
};

static const char *const PREFIXES[] = {"step1_", "step2_"};

void sv_model_free(sv_model *model)
{
    sv_header_free(&model->header);
    sv_weights_free(&model->weights[0]);
    sv_weights_free(&model->weights[1]);
    *model = (sv_model){0};
}

/* --unet-levels is kept as unet_levels. */
static const char *attribute_name(const sv_option *option, char name[SV_NAME_SIZE])
{
    snprintf(name, SV_NAME_SIZE, "%s", option->name + 2);
    for (char *dash = name; (dash = strchr(dash, '-'));)
        *dash = '_';
    return name;
}

static int pack_settings(const sv_model *model, sv_header *header, sv_error *error)
{
    sv_design design = model->design;
    sv_option options[SV_DESIGN_OPTIONS];
    sv_design_options(&design, options);
    int status = sv_header_set_real(header, "model_version", SV_MODEL_VERSION, error) ||
                 sv_header_set(header, "method", sv_method_names[design.method], error);
    for (const sv_option *option = options; option->name && !status; option++) {
        char name[SV_NAME_SIZE];
        int value = *(const int *)option->target;
        status = option->choices
                     ? sv_header_set(header, attribute_name(option, name), option->choices[value], error)
                     : sv_header_set_real(header, attribute_name(option, name), value, error);
    }
    for (int i = 0; i < SV_COUNT(NUMBERS) && !status; i++)
        status = sv_header_set_real(header, NUMBERS[i].name,
                                    *(const double *)((const char *)model + NUMBERS[i].offset), error);
    return -(status != 0);
}

/* An axis of length 3 is the dimension n3. */
static int pack_weight(const sv_weight *weight, sv_header *header, sv_frame *statics, sv_error *error)
{
    const int *n = weight->shape.n;
    char text[SV_NAME_SIZE];
    for (int axis = 0; axis < SV_RANK; axis++) {
        snprintf(text, sizeof text, "n%d", n[axis]);
        if (sv_header_set_dimension(header, text, n[axis], error))
            return -1;
    }
    snprintf(text, sizeof text, "n%d,n%d,n%d,n%d", n[0], n[1], n[2], n[3]);
    if (sv_header_declare(header, weight->name, TYPE, text, "", "", error))
        return -1;
    size_t size = sv_shape_size(weight->shape);
    sv_array *array = sv_frame_reserve(statics, sv_header_find(header, weight->name), size, error);
    if (array)
        memcpy(array->data, weight->values, size * sizeof(sv_real));
    return array ? 0 : -1;
}

int sv_model_pack(const sv_model *model, sv_header *header, sv_frame *statics, sv_error *error)
{
    if (sv_header_copy(header, &model->header, error) || pack_settings(model, header, error))
        return -1;
    if (model->mean_map &&
        (sv_header_declare(header, "mean_map", SV_FLOAT64, "y,x", "", "mean of the training period", error) ||
         sv_frame_put(statics, sv_header_find(header, "mean_map"), model->mean_map, sv_header_cells(header),
                      error)))
        return -1;
    for (int step = 0; step < 2; step++)
        for (int i = 0; i < model->weights[step].count; i++)
            if (pack_weight(&model->weights[step].list[i], header, statics, error))
                return -1;
    return 0;
}

static int unpack_number(const sv_header *header, const char *name, double least, double most, double *value,
                         sv_error *error)
{
    *value = NAN;
    if (sv_header_get_real(header, name, value, error))
        return -1;
    return *value >= least && *value <= most ? 0
                                             : sv_fail(error, "attribute %s is absent or out of range", name);
}

int sv_model_method(const sv_header *header, sv_error *error)
{
    double version;
    int method = -1;
    if (!sv_header_get(header, "model_version"))
        return sv_fail(error, "is a stream but not a model; make one with train");
    if (unpack_number(header, "model_version", SV_MODEL_VERSION, SV_MODEL_VERSION, &version, error) ||
        sv_header_get_choice(header, "method", sv_method_names, &method, error) || method < 0)
        return sv_fail(error, "is a model of a newer release");
    return method;
}

static int unpack_settings(sv_model *model, const sv_header *header, sv_error *error)
{
    double value;
    if ((model->design.method = sv_model_method(header, error)) < 0)
        return -1;
    if (model->design.method > SV_METHOD_SPDE)
        return sv_fail(error, "is a model of --method %s, which has no network",
                       sv_method_names[model->design.method]);
    sv_option options[SV_DESIGN_OPTIONS];
    sv_design_options(&model->design, options);
    for (const sv_option *option = options; option->name; option++) {
        char name[SV_NAME_SIZE];
        attribute_name(option, name);
        if (option->choices ? sv_header_get_choice(header, name, option->choices, option->target, error)
                            : unpack_number(header, name, option->low, option->high, &value, error))
            return -1;
        if (!option->choices)
            *(int *)option->target = (int)value;
    }
    for (int i = 0; i < SV_COUNT(NUMBERS); i++)
        if (unpack_number(header, NUMBERS[i].name, NUMBERS[i].least, INFINITY,
                          (double *)((char *)model + NUMBERS[i].offset), error))
            return -1;
    return sv_design_check(&model->design, error) ? sv_fail(error, "its windows do not fit together") : 0;
}

static int unpack_weight(sv_weights *weights, const sv_header *header, const sv_variable *variable,
                         const sv_array *array, sv_error *error)
{
    char axes[4 * SV_NAME_SIZE], *rest = axes;
    sv_shape shape;
    snprintf(axes, sizeof axes, "%s", variable->axes);
    for (int axis = 0; axis < SV_RANK; axis++)
        shape.n[axis] = rest ? (int)sv_header_length(header, strsep(&rest, ",")) : 0;
    if (!array || array->type != TYPE || array->count != sv_shape_size(shape))
        return sv_fail(error, "weight %s is not a static array of four axes in float32", variable->name);
    const sv_weight *weight = sv_weights_add(weights, variable->name, shape, (sv_initial){0});
    if (!weight)
        return sv_fail_memory(error);
    memcpy(weight->values, array->data, array->count * sizeof(sv_real));
    for (size_t i = 0; i < array->count; i++)
        if (!isfinite(weight->values[i]))
            return sv_fail(error, "weight %s is not finite", variable->name);
    return 0;
}

int sv_model_unpack(sv_model *model, const sv_header *header, const sv_frame *statics, sv_error *error)
{
    if (unpack_settings(model, header, error) || sv_header_copy(&model->header, header, error))
        return -1;
    sv_header_drop(&model->header, "*");
    const sv_array *map = sv_frame_find(statics, "mean_map");
    if (map && map->count != sv_header_cells(header))
        return sv_fail(error, "variable mean_map is not a field of the grid");
    if (map && !(model->mean_map = SV_NEW(&model->header.pool, double, map->count)))
        return sv_fail_memory(error);
    if (map)
        sv_array_get(map, 0, map->count, model->mean_map);
    for (int step = 0; step < 2; step++) {
        model->weights[step].sealed = true;
        for (const sv_variable *v = header->variables; v < header->variables + header->variable_count; v++)
            if (strncmp(v->name, PREFIXES[step], strlen(PREFIXES[step])) == 0 &&
                unpack_weight(&model->weights[step], header, v, sv_frame_find(statics, v->name), error))
                return -1;
    }
    return 0;
}

int sv_model_write(const sv_model *model, const char *path, bool compress, sv_error *error)
{
    sv_header header = {0};
    sv_frame statics = {0};
    int status = sv_model_pack(model, &header, &statics, error)
                     ? -1
                     : sv_write_static(path, compress, &header, &statics, error);
    sv_header_free(&header);
    sv_frame_free(&statics);
    return status;
}

int sv_model_read(sv_model *model, const char *path, sv_error *error)
{
    sv_header header = {0};
    sv_frame statics = {0};
    int status = sv_read_static(path, &header, &statics, error);
    if (!status && sv_model_unpack(model, &header, &statics, error))
        status = sv_fail_within(error, "%s", path);
    sv_header_free(&header);
    sv_frame_free(&statics);
    return status;
}

static bool near(double a, double b)
{
    return fabs(a / b - 1) < 0.05;
}

int sv_model_check(const sv_model *model, const sv_header *stream, sv_error *error)
{
    const sv_header *own = &model->header;
    if (own->geographic != stream->geographic)
        return sv_fail(error,
                       "the model was trained on a %s grid and the stream has none; train one on this grid",
                       own->geographic ? "longitude-latitude" : "plane");
    if ((stream->x.count > 1 && !near(own->x.step, stream->x.step)) ||
        (stream->y.count > 1 && !near(own->y.step, stream->y.step)))
        return sv_fail(error,
                       "the model was trained at a resolution of %g by %g and the stream has %g by %g; "
                       "train one at this resolution",
                       own->x.step, own->y.step, stream->x.step, stream->y.step);
    if (stream->time.count > 1 && !near(own->time.step, stream->time.step))
        return sv_fail(error,
                       "the model was trained on a time step of %g and the stream has %g; train one on it",
                       own->time.step, stream->time.step);
    const char *units = sv_header_get(own, "units");
    const sv_variable *obs = sv_header_find(stream, "obs");
    if (units && obs && !sv_units_agree(units, obs->units))
        return sv_fail(error,
                       "the model was trained on values in '%s' and obs is in '%s'; convert one of them",
                       units, obs->units);
    return 0;
}

static bool locate_axis(const sv_axis *whole, const sv_axis *part, double turn, int *first)
{
    for (int turns = -1; turns <= 1; turns++) {
        double at = round(sv_axis_locate(whole, part->first + turns * turn));
        if (at < 0 || at + (double)part->count > (double)whole->count)
            continue;
        *first = (int)at;
        bool same = true;
        for (long i = 0; i < part->count; i++)
            same &=
                fabs(sv_axis_at(whole, *first + i) - sv_axis_at(part, i) - turns * turn) < 0.01 * whole->step;
        return same;
    }
    return false;
}

bool sv_model_locate(const sv_model *model, const sv_header *stream, sv_box *box)
{
    *box = (sv_box){.nx = (int)stream->x.count, .ny = (int)stream->y.count};
    return locate_axis(&model->header.x, &stream->x, stream->geographic ? 360 : 0, &box->x) &&
           locate_axis(&model->header.y, &stream->y, 0, &box->y);
}
