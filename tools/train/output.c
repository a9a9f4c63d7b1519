#include "train/output.h"

#include "solver/model.h"

int write_plain_model(tool *self, sv_header *model, const sv_frame *statics, const char *output,
                      sv_error *error)
{
    const sv_header *in = &self->stage.in;
    int status = sv_header_set_real(model, "model_version", SV_MODEL_VERSION, error);
    for (int i = 0; i <= in->history_count && !status; i++)
        status =
            sv_header_add_history(model, i < in->history_count ? in->history[i] : self->stage.history, error);
    return status ? -1 : sv_write_static(output, self->stage.compress, model, statics, error);
}
