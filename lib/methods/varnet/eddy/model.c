#include "methods/varnet/eddy/model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/blocks/parameters.h"
#include "methods/table.h"
#include "methods/varnet/eddy/network.h"
#include "methods/varnet/model.h"

int sv_eddy_model_new(sv_eddy_model *model, int iterations, int channels, uint64_t seed, sv_error *error)
{
    *model = (sv_eddy_model){iterations, channels, *(const sv_blocks *)sv_method_find("qg")->defaults,
                             .weights = {.seed = seed}};
    sv_eddy_network network;
    sv_eddy_network_build(&network, model, (sv_volume){{2, 2, 2}});
    const int status = network.graph.error.status ? sv_fail_memory(error) : 0;
    sv_graph_free(&network.graph);
    model->weights.sealed = true;
    return status;
}

bool sv_is_eddy_model(const sv_header *header)
{
    const char *preset = sv_header_get(header, "preset");
    return preset && strcmp(preset, "eddies") == 0;
}

int sv_eddy_vector_put(sv_model *file, const char *name, size_t size, const sv_real *vector, sv_error *error)
{
    return -(sv_header_set_dimension(&file->header, "weight", (long)size, error) ||
             sv_varnet_put(file, name, "weight", vector, error));
}

int sv_eddy_vector_get(const sv_model *file, const char *name, size_t size, sv_real *vector, sv_error *error)
{
    const sv_array *array = sv_frame_find(&file->statics, name);
    if (!array || array->type != sizeof *vector || array->count != size)
        return sv_fail(error, "variable %s is not the %zu values in float32 that the model's sizes need",
                       name, size);
    memcpy(vector, array->data, size * sizeof *vector);
    for (size_t i = 0; i < size; i++)
        if (!isfinite(vector[i]))
            return sv_fail(error, "variable %s is not finite", name);
    return 0;
}

int sv_eddy_model_pack(const sv_eddy_model *model, sv_model *file, sv_error *error)
{
    sv_header *header = &file->header;
    const size_t size = sv_weights_size(&model->weights);
    sv_real *vector = malloc(size * sizeof *vector);
    if (!vector)
        return sv_fail_memory(error);
    sv_weights_save(&model->weights, vector);
    /* It takes heights in any unit. */
    const bool failed = sv_header_set(header, "preset", "eddies", error) ||
                        sv_header_set(header, "units", NULL, error) ||
                        sv_header_set(header, "any_resolution", "1", error) ||
                        sv_header_set(header, "sees_covariate", "1", error) ||
                        sv_header_set_real(header, "iterations", model->iterations, error) ||
                        sv_header_set_real(header, "channels", model->channels, error) ||
                        sv_header_set(header, "tuned", model->tuned ? "1" : NULL, error) ||
                        sv_parameters_store(&model->qg, header, error) ||
                        sv_eddy_vector_put(file, "weights", size, vector, error);
    free(vector);
    return -failed;
}

int sv_eddy_model_unpack(sv_eddy_model *model, const sv_model *file, sv_error *error)
{
    double iterations, channels;
    if (sv_number_load(&file->header, "iterations", 1, SV_EDDY_MOST_ITERATIONS, &iterations, error) ||
        sv_number_load(&file->header, "channels", 1, SV_EDDY_MOST_CHANNELS, &channels, error) ||
        sv_eddy_model_new(model, (int)iterations, (int)channels, 0, error) ||
        sv_parameters_load(&model->qg, NULL, &file->header, error))
        return -1;
    model->tuned = sv_header_get(&file->header, "tuned");
    const size_t size = sv_weights_size(&model->weights);
    sv_real *vector = malloc(size * sizeof *vector);
    const int status =
        vector ? sv_eddy_vector_get(file, "weights", size, vector, error) : sv_fail_memory(error);
    if (!status)
        sv_weights_restore(&model->weights, vector);
    free(vector);
    return status;
}
