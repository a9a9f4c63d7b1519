#include "assim/model.h"

#include <fnmatch.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/units.h"
#include "stream/field.h"

#define NETWORKS "@(two-step|4dvarnet|spde)"
#define QG "@(qg|two-step|4dvarnet|spde)"

/* What a model from before a version lacks. A row sets the attribute `name`, unless the model has it. With
 * `was` it replaces that attribute, if there is one, and keeps its value unless the row has a `value`. */
static const struct upgrade {
    int version;
    const char *methods; /* a shell's pattern */
    const char *name, *value, *was;
} UPGRADES[] = {
    {2, "*", "keeps_gaps", .value = "1"},
    {2, NETWORKS, "first_guess", .value = "kriging"},
    {2, NETWORKS, "coasts", .value = "lakes", .was = "limits_lakes"},
    {2, NETWORKS, "coasts", .value = "plain"},
    {2, QG, "qg_coarse", .value = "1"},
    {2, QG, "qg_large_share", .value = "1e9"},
    {2, "bfn", "bfn_tolerance", .value = "1e30"},
    {2, "*", "ignores_land", .value = "1"},
};

void sv_model_free(sv_model *model)
{
    sv_header_free(&model->header);
    sv_frame_free(&model->statics);
}

int sv_model_adopt(sv_header *header, const sv_header *stream, sv_error *error)
{
    const sv_axis no_steps = {0, stream->time.first, stream->time.step, NULL};
    header->geographic = stream->geographic;
    header->calendar = stream->calendar;
    int status =
        sv_header_set_axes(header, &stream->x, &stream->y, &no_steps, error) ||
        sv_header_set(header, "units", sv_header_find(stream, "obs")->units, error) ||
        sv_header_set(header, SV_BACKGROUND_ATTRIBUTE, sv_header_get(stream, SV_BACKGROUND_ATTRIBUTE), error);
    for (int i = 0; i < stream->history_count && !status; i++)
        status = sv_header_add_history(header, stream->history[i], error);
    return status ? -1 : 0;
}

static int apply(const struct upgrade *row, sv_header *header, sv_error *error)
{
    const char *old = row->was ? sv_header_get(header, row->was) : NULL;
    if (sv_header_get(header, row->name) || (row->was && !old))
        return 0;
    return -(sv_header_set(header, row->name, row->value ? row->value : old, error) ||
             (old && sv_header_set(header, row->was, NULL, error)));
}

int sv_model_upgrade(sv_header *header, sv_error *error)
{
    double version;
    const char *method = sv_header_get(header, "method");
    if (!sv_header_get(header, "model_version"))
        return sv_fail(error, "is a stream but not a model; make one with train");
    if (sv_number_load(header, "model_version", 1, SV_MODEL_VERSION, &version, error) || !method)
        return sv_fail(error, "is a model of a newer release");
    for (const struct upgrade *row = UPGRADES; row < UPGRADES + SV_COUNT(UPGRADES); row++)
        if (version < row->version && fnmatch(row->methods, method, FNM_EXTMATCH) == 0 &&
            apply(row, header, error))
            return -1;
    return sv_header_set_real(header, "model_version", SV_MODEL_VERSION, error);
}

/* Sets `found` to the installed model of that name, if there is one. They lie beside the tools of a build, or
 * in share/ above the libexec/ or bin/ of an installation. */
static bool find_installed(const char *name, char found[PATH_MAX])
{
    static const char *const folders[] = {"../models", "../../share/spdevar/models",
                                          "../share/spdevar/models", "../../../models"};
    char program[PATH_MAX];
    if (strchr(name, '/') || !realpath("/proc/self/exe", program))
        return false;
    *strrchr(program, '/') = '\0';
    for (int i = 0; i < SV_COUNT(folders); i++)
        if (snprintf(found, PATH_MAX, "%s/%s/%s.model", program, folders[i], name) < PATH_MAX &&
            access(found, F_OK) == 0)
            return true;
    return false;
}

int sv_model_read(sv_model *model, const char *path, sv_error *error)
{
    char installed[PATH_MAX];
    struct stat status;
    const bool absent = stat(path, &status) != 0;
    if ((absent || S_ISDIR(status.st_mode)) && find_installed(path, installed))
        path = installed;
    else if (absent && !strpbrk(path, "/.") && strcmp(path, "-") != 0)
        return sv_fail(
            error,
            "%s: is no file, and no installed model; those lie in models/ beside the tools' bin/, or "
            "in share/spdevar/models/, so copy that folder too, or run make install",
            path);
    if (sv_read_static(path, &model->header, &model->statics, error))
        return -1;
    return sv_model_upgrade(&model->header, error) ? sv_fail_within(error, "%s", path) : 0;
}

int sv_model_write(sv_model *model, const char *path, bool compress, sv_error *error)
{
    return -(sv_header_set_real(&model->header, "model_version", SV_MODEL_VERSION, error) ||
             sv_write_static(path, compress, &model->header, &model->statics, error));
}

unsigned long sv_model_checksum(const sv_model *model)
{
    unsigned long sum = 0;
    for (int i = 0; i < model->header.attribute_count; i++) {
        const char *value = model->header.attributes[i].value;
        sum = crc32_z(sum, (const Bytef *)value, strlen(value) + 1);
    }
    for (int i = 0; i < model->statics.count; i++) {
        const sv_array *array = &model->statics.arrays[i];
        sum = crc32_z(sum, array->data, array->count * array->type);
    }
    return sum;
}

int sv_numbers_store(sv_header *header, const sv_stored_number *list, const void *from, sv_error *error)
{
    for (; list->name; list++)
        if (sv_header_set_real(header, list->name, *(const double *)((const char *)from + list->offset),
                               error))
            return -1;
    return 0;
}

int sv_number_load(const sv_header *header, const char *name, double least, double most, double *value,
                   sv_error *error)
{
    *value = NAN;
    if (sv_header_get_real(header, name, value, error))
        return -1;
    if (*value >= least && *value <= most)
        return 0;
    return sv_fail(error, "attribute %s is absent or out of range; make the file again with train", name);
}

int sv_numbers_load(const sv_header *header, const sv_stored_number *list, void *to, sv_error *error)
{
    for (; list->name; list++)
        if (sv_number_load(header, list->name, list->least, 1e300, (double *)((char *)to + list->offset),
                           error))
            return -1;
    return 0;
}

int sv_model_put(sv_model *model, const char *name, const char *axes, const char *units, const char *title,
                 const double *values, sv_error *error)
{
    if (sv_header_declare(&model->header, name, SV_FLOAT64, axes, units, title, error))
        return -1;
    const sv_variable *variable = sv_header_find(&model->header, name);
    return sv_frame_put(&model->statics, variable, values, variable->count, error);
}

/* Sets each field to its one value; false if it has several. */
static bool broadcast(const sv_array *array, size_t cells, size_t wanted, double *fields)
{
    for (size_t first = 0; first < array->count; first += cells, fields += wanted) {
        sv_array_get(array, first, 1, fields);
        for (size_t cell = 1; cell < cells; cell++) {
            double value;
            sv_array_get(array, first + cell, 1, &value);
            if (value != fields[0])
                return false;
        }
        for (size_t cell = 1; cell < wanted; cell++)
            fields[cell] = fields[0];
    }
    return true;
}

double *sv_model_get(const sv_model *model, const char *name, int count, const sv_header *stream,
                     const char *remedy, sv_pool *pool, sv_error *error)
{
    const sv_array *array = sv_frame_find(&model->statics, name);
    size_t cells = sv_header_cells(&model->header);
    double *fields = NULL;
    sv_box box;
    if (!array || array->count != (size_t)count * cells) {
        (void)sv_fail(error, "the model has no field %s; make it again with train", name);
    } else if (!(fields = SV_NEW(pool, double, (size_t)count *sv_header_cells(stream)))) {
        (void)sv_fail_memory(error);
    } else if (sv_model_locate(&model->header, stream, &box)) {
        sv_array_get_box(&model->header, array, box, fields);
    } else if (!broadcast(array, cells, sv_header_cells(stream), fields)) {
        (void)sv_fail(error,
                      "the model's %s varies in space, and the stream's grid is no part of the model's; "
                      "train on this grid%s",
                      name, remedy);
        return NULL;
    }
    return fields;
}

static bool near(double a, double b)
{
    return fabs(a / b - 1) < 0.05;
}

int sv_model_check(const sv_header *model, const sv_header *stream, bool any_resolution, sv_error *error)
{
    any_resolution |= sv_header_get(model, "any_resolution") != NULL;
    if (model->geographic != stream->geographic)
        return sv_fail(error,
                       "the model was trained on a %s grid and the stream has none; train one on this grid",
                       model->geographic ? "longitude-latitude" : "plane");
    if (any_resolution && (stream->calendar == SV_CALENDAR_NONE) != (model->calendar == SV_CALENDAR_NONE))
        return sv_fail(error, "only one of the model and the stream has dates; train a model on this stream");
    if (!any_resolution && ((stream->x.count > 1 && !near(model->x.step, stream->x.step)) ||
                            (stream->y.count > 1 && !near(model->y.step, stream->y.step))))
        return sv_fail(error,
                       "the model was trained at a resolution of %g by %g and the stream has %g by %g; "
                       "train one at this resolution",
                       model->x.step, model->y.step, stream->x.step, stream->y.step);
    if (!any_resolution && stream->time.count > 1 && !near(model->time.step, stream->time.step))
        return sv_fail(error,
                       "the model was trained on a time step of %g and the stream has %g; train one on it",
                       model->time.step, stream->time.step);
    const char *units = sv_header_get(model, "units");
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

bool sv_model_locate(const sv_header *model, const sv_header *stream, sv_box *box)
{
    *box = (sv_box){.nx = (int)stream->x.count, .ny = (int)stream->y.count};
    return locate_axis(&model->x, &stream->x, stream->geographic ? 360 : 0, &box->x) &&
           locate_axis(&model->y, &stream->y, 0, &box->y);
}
