/* A model is refused with a message, or else can be packed and unpacked again. */
#include "solver/model.h"

#include "fuzz/support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    forgery input = forge_stream(data, size);
    sv_model model = {0}, again = {0};
    sv_header header = {0};
    sv_frame statics = {0};
    sv_error error = {0};
    if (sv_model_read(&model, input.path, &error)) {
        assert(error.status == SV_FAILURE && *error.message);
    } else {
        int status = sv_model_pack(&model, &header, &statics, &error) ||
                     sv_model_unpack(&again, &header, &statics, &error);
        assert(!status && again.scale == model.scale && again.weights[1].count == model.weights[1].count);
    }
    sv_frame_free(&statics);
    sv_header_free(&header);
    sv_model_free(&again);
    sv_model_free(&model);
    fclose(input.file);
    return 0;
}
