#include "solver/course.h"

#include <math.h>
#include <string.h>

#include "stream/reader.h"
#include "stream/writer.h"

#define NUMBER(name)                                                                                         \
    {                                                                                                        \
        "course_" #name, offsetof(sv_course, name)                                                           \
    }
static const struct {
    const char *name;
    size_t offset;
} NUMBERS[] = {NUMBER(fingerprint), NUMBER(phase),       NUMBER(seconds),   NUMBER(phase_start),
               NUMBER(epoch),       NUMBER(rate_factor), NUMBER(best_loss), NUMBER(best_error)};
static const char *const VECTORS[] = {"course_first_moment", "course_second_moment", "course_best"};

static int allocate(sv_course *course, size_t size, sv_error *error)
{
    course->adam.size = size;
    course->adam.first = SV_NEW(&course->pool, sv_real, size);
    course->adam.second = SV_NEW(&course->pool, sv_real, size);
    course->best = SV_NEW(&course->pool, sv_real, size);
    return course->pool.failed ? sv_fail_memory(error) : 0;
}

int sv_course_begin(sv_course *course, const sv_weights *weights, sv_error *error)
{
    if (!course->best)
        return allocate(course, sv_weights_size(weights), error);
    return course->adam.size == sv_weights_size(weights)
               ? 0
               : sv_fail(error, "the checkpoint does not fit its own model");
}

void sv_course_advance(sv_course *course)
{
    sv_pool_free(&course->pool);
    *course = (sv_course){.fingerprint = course->fingerprint,
                          .phase = course->phase + 1,
                          .seconds = course->seconds,
                          .phase_start = course->seconds};
}

static int pack(const sv_course *course, sv_header *header, sv_frame *statics, sv_error *error)
{
    const sv_real *vectors[] = {course->adam.first, course->adam.second, course->best};
    int status = sv_header_set_real(header, "course_version", SV_CHECKPOINT_VERSION, error) ||
                 sv_header_set_real(header, "course_updates", (double)course->adam.updates, error);
    for (int i = 0; i < SV_COUNT(NUMBERS) && !status; i++)
        status = sv_header_set_real(header, NUMBERS[i].name,
                                    *(const double *)((const char *)course + NUMBERS[i].offset), error);
    if (status || !course->best)
        return -(status != 0);
    if (sv_header_set_dimension(header, "weight", (long)course->adam.size, error))
        return -1;
    for (int i = 0; i < SV_COUNT(VECTORS); i++) {
        sv_array *array = NULL;
        if (sv_header_declare(header, VECTORS[i], (sv_type)sizeof(sv_real), "weight", "", "", error) ||
            !(array =
                  sv_frame_reserve(statics, sv_header_find(header, VECTORS[i]), course->adam.size, error)))
            return -1;
        memcpy(array->data, vectors[i], course->adam.size * sizeof(sv_real));
    }
    return 0;
}

int sv_checkpoint_write(const char *path, const sv_model *model, const sv_course *course, sv_error *error)
{
    sv_header header = {0};
    sv_frame statics = {0};
    bool failed = sv_model_pack(model, &header, &statics, error) || pack(course, &header, &statics, error) ||
                  sv_write_static(path, false, &header, &statics, error);
    sv_header_free(&header);
    sv_frame_free(&statics);
    return -failed;
}

/* Reads an attribute and removes it, so that the model is left as it was. */
static int take_number(sv_header *header, const char *name, double *value, sv_error *error)
{
    *value = NAN;
    if (sv_header_get_real(header, name, value, error))
        return -1;
    if (!(fabs(*value) < 1e300))
        return sv_fail(error, "is not a checkpoint, as it lacks %s; name another file", name);
    return sv_header_set(header, name, NULL, error);
}

static int unpack(sv_course *course, sv_header *header, const sv_frame *statics, sv_error *error)
{
    double version, updates;
    if (take_number(header, "course_version", &version, error))
        return -1;
    if (version != SV_CHECKPOINT_VERSION)
        return sv_fail(error, "is a checkpoint of a newer release");
    int status = take_number(header, "course_updates", &updates, error);
    for (int i = 0; i < SV_COUNT(NUMBERS) && !status; i++)
        status = take_number(header, NUMBERS[i].name, (double *)((char *)course + NUMBERS[i].offset), error);
    if (status)
        return -1;
    if (course->phase < 0 || course->phase > SV_PHASE_DONE || updates < 0 || updates > 1e15)
        return sv_fail(error, "its phase or its count of updates is out of range");
    course->adam.updates = (long)updates;
    const sv_array *best = sv_frame_find(statics, VECTORS[2]);
    if (!best || allocate(course, best->count, error))
        return best ? -1 : 0;
    sv_real *vectors[] = {course->adam.first, course->adam.second, course->best};
    for (int i = 0; i < SV_COUNT(VECTORS); i++) {
        const sv_array *array = sv_frame_find(statics, VECTORS[i]);
        if (!array || array->count != best->count || array->type != (sv_type)sizeof(sv_real))
            return sv_fail(error, "variable %s is absent or of the wrong size", VECTORS[i]);
        memcpy(vectors[i], array->data, array->count * sizeof(sv_real));
    }
    return 0;
}

int sv_checkpoint_read(const char *path, sv_model *model, sv_course *course, sv_error *error)
{
    sv_header header = {0};
    sv_frame statics = {0};
    int status = sv_read_static(path, &header, &statics, error);
    if (!status &&
        (unpack(course, &header, &statics, error) || sv_model_unpack(model, &header, &statics, error)))
        status = sv_fail_within(error, "%s", path);
    sv_header_free(&header);
    sv_frame_free(&statics);
    return status;
}
