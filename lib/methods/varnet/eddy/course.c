#include "methods/varnet/eddy/course.h"

#include <math.h>

static const sv_stored_number NUMBERS[] = {
    {"course_fingerprint", offsetof(sv_course, fingerprint), 0},
    {"course_epoch", offsetof(sv_course, epoch), 0},
    {"course_best_epoch", offsetof(sv_course, best_epoch), 0},
    {"course_seconds", offsetof(sv_course, seconds), 0},
    {"course_best_score", offsetof(sv_course, best_score), 0},
    {0},
};
static const char *const NAMES[] = {"course_now", "course_mean", "course_best", "course_first",
                                    "course_second"};
#define VECTORS(course)                                                                                      \
    {                                                                                                        \
        (course)->now, (course)->mean, (course)->best, (course)->adam.first, (course)->adam.second           \
    }

int sv_course_begin(sv_course *course, const sv_eddy_model *model, sv_error *error)
{
    sv_real **vectors[] = {&course->now, &course->mean, &course->best, &course->adam.first,
                           &course->adam.second};
    course->adam.size = sv_weights_size(&model->weights);
    for (int k = 0; k < SV_COUNT(vectors); k++)
        *vectors[k] = SV_NEW(&course->pool, sv_real, course->adam.size);
    if (course->pool.failed)
        return sv_fail_memory(error);
    sv_weights_save(&model->weights, course->now);
    sv_weights_save(&model->weights, course->mean);
    sv_weights_save(&model->weights, course->best);
    return 0;
}

int sv_course_write(const sv_course *course, const sv_eddy_model *model, const sv_header *header,
                    const char *path, sv_error *error)
{
    const sv_real *const vectors[] = VECTORS(course);
    sv_model file = {0};
    bool failed = sv_header_copy(&file.header, header, error) || sv_eddy_model_pack(model, &file, error) ||
                  sv_header_set_real(&file.header, "course_updates", (double)course->adam.updates, error) ||
                  sv_numbers_store(&file.header, NUMBERS, course, error) ||
                  sv_plateau_store(&course->plateau, &file.header, error);
    for (int k = 0; k < SV_COUNT(NAMES) && !failed; k++)
        failed = sv_eddy_vector_put(&file, NAMES[k], course->adam.size, vectors[k], error);
    failed = failed || sv_model_write(&file, path, false, error);
    sv_model_free(&file);
    return -failed;
}

static int unpack(sv_course *course, sv_eddy_model *model, const sv_model *file, sv_error *error)
{
    double updates;
    if (!sv_is_eddy_model(&file->header) || !sv_header_get(&file->header, "course_updates"))
        return sv_fail(error, "is not a checkpoint of this preset; name another file");
    if (sv_number_load(&file->header, "course_updates", 0, 1e15, &updates, error) ||
        sv_numbers_load(&file->header, NUMBERS, course, error) ||
        sv_plateau_load(&course->plateau, &file->header, error) || sv_eddy_model_unpack(model, file, error) ||
        sv_course_begin(course, model, error))
        return -1;
    course->adam.updates = (long)updates;
    sv_real *const vectors[] = VECTORS(course);
    for (int k = 0; k < SV_COUNT(NAMES); k++)
        if (sv_eddy_vector_get(file, NAMES[k], course->adam.size, vectors[k], error))
            return -1;
    return 0;
}

int sv_course_read(sv_course *course, sv_eddy_model *model, const char *path, sv_error *error)
{
    sv_model file = {0};
    int status = sv_model_read(&file, path, error);
    if (!status && unpack(course, model, &file, error))
        status = sv_fail_within(error, "%s", path);
    sv_model_free(&file);
    return status;
}
