#include "method/trained.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "fit/model.h"

const sv_trained sv_untrained = {.method = -1, .fit_spread = 1};

int sv_trained_load(sv_trained *model, const char *path, sv_error *error)
{
    if (sv_read_static(path, &model->header, &model->statics, error))
        return -1;
    if ((model->method = sv_model_method(&model->header, error)) < 0 ||
        (model->method == SV_METHOD_FIT && sv_fitted_spread(&model->header, &model->fit_spread, error)) ||
        (sv_trained_is_neural(model) &&
         sv_model_unpack(&model->networks, &model->header, &model->statics, error)))
        return sv_fail_within(error, "%s", path);
    return 0;
}

void sv_trained_clear(sv_trained *model)
{
    sv_header_free(&model->header);
    sv_frame_free(&model->statics);
    sv_model_free(&model->networks);
    *model = sv_untrained;
}

sv_trained *sv_trained_read(const char *path, sv_error *error)
{
    sv_trained *model = malloc(sizeof *model);
    if (!model) {
        (void)sv_fail_memory(error);
        return NULL;
    }
    *model = sv_untrained;
    if (sv_trained_load(model, path, error) == 0)
        return model;
    sv_trained_free(model);
    return NULL;
}

void sv_trained_free(sv_trained *model)
{
    if (model)
        sv_trained_clear(model);
    free(model);
}

unsigned long sv_trained_checksum(const sv_trained *model)
{
    unsigned long sum = 0;
    for (int i = 0; i < model->header.attribute_count; i++) {
        const char *value = model->header.attributes[i].value;
        sum = crc32_z(sum, (const Bytef *)value, strlen(value) + 1);
    }
    for (const sv_array *a = model->statics.arrays; a && a < model->statics.arrays + model->statics.count;
         a++)
        sum = crc32_z(sum, a->data, a->count * a->type);
    return sum;
}
