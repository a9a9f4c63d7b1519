#include "methods/varnet/model.h"

#include <math.h>
#include <string.h>

#include "assim/blocks/parameters.h"
#include "base/text.h"
#include "methods/qg/method.h"

#define TYPE ((sv_type)sizeof(sv_real))
#define OF(field) offsetof(sv_varnet, field)

static const sv_stored_number NUMBERS[] = {
    {"mean", OF(mean), -INFINITY},
    {"scale", OF(scale), 1e-300},
    {"noise", OF(noise), 0},
    {"guess_length_x", OF(first_guess.lengths[0]), 0},
    {"guess_length_y", OF(first_guess.lengths[1]), 0},
    {"guess_length_time", OF(first_guess.lengths[2]), 0},
    {"guess_nugget", OF(first_guess.nugget), 0},
    {"guess_error", OF(first_guess.error), 0},
    {"mirrored", OF(mirrored), 0},
    {"anomaly_scale", OF(anomaly_scale), 1e-300},
    {"coverage", OF(coverage), 0},
    {0},
};

#define SLOPE(cue)                                                                                           \
    {                                                                                                        \
        "error_slope_" #cue, OF(error_slopes[cue]), -INFINITY                                                \
    }
static const sv_stored_number ERROR_SLOPES[SV_ERROR_CUES + 1] = {
    SLOPE(0), SLOPE(1), SLOPE(2), SLOPE(3), SLOPE(4), SLOPE(5), SLOPE(6), SLOPE(7), SLOPE(8), SLOPE(9)};

static const char *const COASTS[] = {"plain", "lakes", "absorbing", NULL};
static const char *const PREFIXES[] = {"step1_", "step2_"};

void sv_varnet_free(sv_varnet *model)
{
    sv_header_free(&model->header);
    sv_weights_free(&model->weights[0]);
    sv_weights_free(&model->weights[1]);
    *model = (sv_varnet){0};
}

static int pack_settings(const sv_varnet *model, sv_header *header, sv_error *error)
{
    const sv_option options[] = {SV_CONFIG_OPTIONS(model->config), {0}};
    int status = sv_header_set_real(header, "model_version", SV_MODEL_VERSION, error) ||
                 sv_header_set(header, "method", sv_varnet_names[model->config.method], error) ||
                 sv_header_set(header, "coasts", COASTS[model->coasts], error);
    for (const sv_option *option = options; option->name && !status; option++) {
        char name[SV_NAME_SIZE];
        int value = *(const int *)option->target;
        status = option->choices ? sv_header_set(header, sv_option_attribute(option, name, sizeof name),
                                                 option->choices[value], error)
                                 : sv_header_set_real(header, sv_option_attribute(option, name, sizeof name),
                                                      value, error);
    }
    if (status || sv_numbers_store(header, NUMBERS, model, error) ||
        (sv_follows_flow(&model->config) && sv_numbers_store(header, ERROR_SLOPES, model, error)))
        return -1;
    return -(sv_header_set(header, "first_guess", model->qg.solver ? "qg" : "kriging", error) ||
             (model->qg.solver && sv_parameters_store(&model->qg, header, error)));
}

int sv_varnet_put(sv_model *file, const char *name, const char *axes, const sv_real *values, sv_error *error)
{
    if (sv_header_declare(&file->header, name, TYPE, axes, "", "", error))
        return -1;
    const sv_variable *variable = sv_header_find(&file->header, name);
    sv_array *array = sv_frame_reserve(&file->statics, variable, variable->count, error);
    if (array)
        memcpy(array->data, values, variable->count * sizeof *values);
    return array ? 0 : -1;
}

/* An axis of length 3 is the dimension n3. */
static int pack_weight(const sv_weight *weight, sv_model *file, sv_error *error)
{
    const int *n = weight->shape.n;
    char text[SV_NAME_SIZE];
    for (int axis = 0; axis < SV_RANK; axis++) {
        snprintf(text, sizeof text, "n%d", n[axis]);
        if (sv_header_set_dimension(&file->header, text, n[axis], error))
            return -1;
    }
    snprintf(text, sizeof text, "n%d,n%d,n%d,n%d", n[0], n[1], n[2], n[3]);
    return sv_varnet_put(file, weight->name, text, weight->values, error);
}

int sv_varnet_pack(const sv_varnet *model, sv_model *file, sv_error *error)
{
    sv_header *header = &file->header;
    if (sv_header_copy(header, &model->header, error) || pack_settings(model, header, error))
        return -1;
    if (model->mean_map &&
        sv_model_put(file, "mean_map", "y,x", "", "mean of the training period", model->mean_map, error))
        return -1;
    for (int step = 0; step < 2; step++)
        for (int i = 0; i < model->weights[step].count; i++)
            if (pack_weight(&model->weights[step].list[i], file, error))
                return -1;
    return 0;
}

static int unpack_settings(sv_varnet *model, const sv_header *header, sv_error *error)
{
    double value;
    const char *method = sv_header_get(header, "method");
    if ((model->config.method = method ? sv_word_index(sv_varnet_names, method) : -1) < 0)
        return sv_fail(error, "is a model of --method %s, which has no network", method ? method : "none");
    const sv_option options[] = {SV_CONFIG_OPTIONS(model->config), {0}};
    for (const sv_option *option = options; option->name; option++) {
        char name[SV_NAME_SIZE];
        sv_option_attribute(option, name, sizeof name);
        if (option->choices ? sv_header_get_choice(header, name, option->choices, option->target, error)
                            : sv_number_load(header, name, option->low, option->high, &value, error))
            return -1;
        if (!option->choices)
            *(int *)option->target = (int)value;
    }
    int from_qg = 0;
    if (sv_header_get_choice(header, "first_guess", (const char *const[]){"kriging", "qg", NULL}, &from_qg,
                             error) ||
        sv_header_get_choice(header, "coasts", COASTS, &model->coasts, error))
        return -1;
    model->qg = from_qg ? sv_qg_defaults : (sv_blocks){0};
    if (sv_numbers_load(header, NUMBERS, model, error) ||
        (sv_follows_flow(&model->config) && sv_numbers_load(header, ERROR_SLOPES, model, error)) ||
        (from_qg && sv_parameters_load(&model->qg, NULL, header, error)))
        return -1;
    return sv_config_check(&model->config, error) ? sv_fail(error, "its windows do not fit together") : 0;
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

int sv_varnet_unpack(sv_varnet *model, const sv_model *file, sv_error *error)
{
    const sv_header *header = &file->header;
    const sv_frame *statics = &file->statics;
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
