#include "methods/varnet/training/checkpoint.h"

#include <math.h>
#include <string.h>

#define OF(field) offsetof(sv_checkpoint, field)

static const sv_stored_number NUMBERS[] = {
    {"course_fingerprint", OF(fingerprint), 0},
    {"course_phase", OF(phase), 0},
    {"course_seconds", OF(seconds), -INFINITY},
    {"course_phase_start", OF(phase_start), -INFINITY},
    {"course_epoch", OF(epoch), 0},
    {"course_rate_factor", OF(rate_factor), 0},
    {"course_best_loss", OF(best_loss), -INFINITY},
    {"course_best_error", OF(best_error), -INFINITY},
    {0},
};
static const char *const VECTORS[] = {"course_first_moment", "course_second_moment", "course_best"};

static int allocate(sv_checkpoint *checkpoint, size_t size, sv_error *error)
{
    checkpoint->adam.size = size;
    checkpoint->adam.first = SV_NEW(&checkpoint->pool, sv_real, size);
    checkpoint->adam.second = SV_NEW(&checkpoint->pool, sv_real, size);
    checkpoint->best = SV_NEW(&checkpoint->pool, sv_real, size);
    return checkpoint->pool.failed ? sv_fail_memory(error) : 0;
}

int sv_checkpoint_begin(sv_checkpoint *checkpoint, const sv_weights *weights, sv_error *error)
{
    if (!checkpoint->best)
        return allocate(checkpoint, sv_weights_size(weights), error);
    return checkpoint->adam.size == sv_weights_size(weights)
               ? 0
               : sv_fail(error, "the checkpoint does not fit its own model");
}

void sv_checkpoint_advance(sv_checkpoint *checkpoint)
{
    sv_pool_free(&checkpoint->pool);
    *checkpoint = (sv_checkpoint){.fingerprint = checkpoint->fingerprint,
                                  .phase = checkpoint->phase + 1,
                                  .seconds = checkpoint->seconds,
                                  .phase_start = checkpoint->seconds};
}

static int pack(const sv_checkpoint *checkpoint, sv_model *file, sv_error *error)
{
    sv_header *header = &file->header;
    const sv_real *vectors[] = {checkpoint->adam.first, checkpoint->adam.second, checkpoint->best};
    int status = sv_header_set_real(header, "course_version", SV_CHECKPOINT_VERSION, error) ||
                 sv_header_set_real(header, "course_updates", (double)checkpoint->adam.updates, error) ||
                 sv_numbers_store(header, NUMBERS, checkpoint, error) ||
                 sv_plateau_store(&checkpoint->plateau, header, error);
    if (!status && checkpoint->best)
        status = sv_header_set_dimension(header, "weight", (long)checkpoint->adam.size, error);
    for (int i = 0; !status && checkpoint->best && i < SV_COUNT(VECTORS); i++)
        status = sv_varnet_put(file, VECTORS[i], "weight", vectors[i], error);
    return status ? -1 : 0;
}

int sv_checkpoint_write(const char *path, const sv_varnet *model, const sv_checkpoint *checkpoint,
                        sv_error *error)
{
    sv_model file = {0};
    bool failed = sv_varnet_pack(model, &file, error) || pack(checkpoint, &file, error) ||
                  sv_model_write(&file, path, false, error);
    sv_model_free(&file);
    return -failed;
}

/* It removes the attributes that it reads, so that the model is left as it was. */
static int unpack(sv_checkpoint *checkpoint, sv_header *header, const sv_frame *statics, sv_error *error)
{
    double version, updates;
    if (!sv_header_get(header, "course_version"))
        return sv_fail(error, "is not a checkpoint, as it lacks course_version; name another file");
    if (sv_number_load(header, "course_version", SV_CHECKPOINT_VERSION, SV_CHECKPOINT_VERSION, &version,
                       error))
        return sv_fail(error, "is a checkpoint of a newer release");
    int status = sv_number_load(header, "course_updates", 0, 1e15, &updates, error) ||
                 sv_numbers_load(header, NUMBERS, checkpoint, error) ||
                 sv_plateau_load(&checkpoint->plateau, header, error) ||
                 sv_header_set(header, SV_PLATEAU_ATTRIBUTE, NULL, error) ||
                 sv_header_set(header, "course_version", NULL, error) ||
                 sv_header_set(header, "course_updates", NULL, error);
    for (const sv_stored_number *number = NUMBERS; number->name && !status; number++)
        status = sv_header_set(header, number->name, NULL, error);
    if (status)
        return -1;
    /* Version 1 had a third phase, which changed no weight. */
    if (checkpoint->phase > SV_PHASE_DONE + 1)
        return sv_fail(error, "its phase is out of range");
    checkpoint->adam.updates = (long)updates;
    const sv_array *best = sv_frame_find(statics, VECTORS[2]);
    if (!best || allocate(checkpoint, best->count, error))
        return best ? -1 : 0;
    sv_real *vectors[] = {checkpoint->adam.first, checkpoint->adam.second, checkpoint->best};
    for (int i = 0; i < SV_COUNT(VECTORS); i++) {
        const sv_array *array = sv_frame_find(statics, VECTORS[i]);
        if (!array || array->count != best->count || array->type != (sv_type)sizeof(sv_real))
            return sv_fail(error, "variable %s is absent or of the wrong size", VECTORS[i]);
        memcpy(vectors[i], array->data, array->count * sizeof(sv_real));
    }
    return 0;
}

int sv_checkpoint_read(const char *path, sv_varnet *model, sv_checkpoint *checkpoint, sv_error *error)
{
    sv_model file = {0};
    int status = sv_read_static(path, &file.header, &file.statics, error);
    if (!status && (unpack(checkpoint, &file.header, &file.statics, error) ||
                    sv_model_upgrade(&file.header, error) || sv_varnet_unpack(model, &file, error)))
        status = sv_fail_within(error, "%s", path);
    sv_model_free(&file);
    return status;
}
