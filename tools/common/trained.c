#include "common/trained.h"

#include <string.h>

#include "fit/model.h"

void trained_init(trained *model)
{
    *model = (trained){.method = -1, .fit_spread = 1};
    const sv_option table[] = {
        SV_TEXT("--model", &model->path, "FILE", "a model from train"),
        SV_INTEGER("--tile", &model->tiling.tile, "N", 8, 4096,
                   "cells along a side of the blended tiles [128]"),
        SV_INTEGER("--hop", &model->tiling.hop, "N", 1, 9,
                   "steps between the blended windows [1; for members 3]"),
        {0},
    };
    _Static_assert(sizeof table == sizeof model->table, "the table fills its room");
    memcpy(model->table, table, sizeof table);
}

void trained_free(trained *model)
{
    sv_header_free(&model->header);
    sv_frame_free(&model->statics);
    sv_model_free(&model->networks);
}

int trained_read(trained *model, sv_error *error)
{
    if (model->path && sv_read_static(model->path, &model->header, &model->statics, error))
        return -1;
    if (model->path &&
        ((model->method = sv_model_method(&model->header, error)) < 0 ||
         (model->method == SV_METHOD_FIT && sv_fitted_spread(&model->header, &model->fit_spread, error)) ||
         (trained_is_neural(model) &&
          sv_model_unpack(&model->networks, &model->header, &model->statics, error))))
        return sv_fail_within(error, "%s", model->path);
    if (!trained_is_neural(model) && (model->tiling.tile || model->tiling.hop))
        return sv_fail_usage(error, "--tile and --hop go with a neural --model");
    model->tiling.tile = model->tiling.tile ? model->tiling.tile : SV_USUAL_TILE;
    return 0;
}

int trained_open(tool *self, const trained *model, sv_error *error)
{
    sv_stage *stage = &self->stage;
    if (sv_stage_open(stage, NULL, error))
        return -1;
    if (model->method != SV_METHOD_FIT)
        return 0;
    const sv_model grid = {.header = model->header};
    sv_box box;
    if (sv_model_check(&grid, &stage->in, error))
        return -1;
    bool inside = sv_model_locate(&grid, &stage->in, &box);
    return sv_fitted_apply(&model->header, &model->statics, inside ? &box : NULL, stage, error);
}

void trained_warn(tool *self, const trained *model)
{
    sv_box box;
    if (model->networks.mean_map && !sv_model_locate(&model->networks, &self->stage.in, &box))
        tool_note(self, "warning: the stream's grid is no part of the model's, so its mean map is not used");
}
