/* The file of a model of any method: a stream with no steps, on the grid that it was trained on. Its
 * attributes `model_version`, `method` and `units` say what it is; the others and its static variables are
 * the method's. */
#ifndef SV_ASSIM_MODEL_H
#define SV_ASSIM_MODEL_H

#include <stddef.h>

#include "stream/stage.h"

enum { SV_MODEL_VERSION = 2 };

/* Start from {0}. */
typedef struct {
    sv_header header;
    sv_frame statics;
} sv_model;

void sv_model_free(sv_model *model);

/* Gives a model's header the grid, the time step and the units of a stream, and appends its history. */
int sv_model_adopt(sv_header *header, const sv_header *stream, sv_error *error);

/* Reads a file, or else the installed model of that name, and brings it up to date. */
int sv_model_read(sv_model *model, const char *path, sv_error *error);

/* Gives the attributes of an older model those of today's version, under which it maps as it did. It refuses
 * a stream that is not a model, or is one of a later version. */
int sv_model_upgrade(sv_header *header, sv_error *error);

/* Whether a model is from before land was a barrier, and its blocks closed round the globe. */
static inline bool sv_model_ignores_land(const sv_header *model)
{
    return sv_header_get(model, "ignores_land");
}

/* A NULL path is standard output. */
int sv_model_write(sv_model *model, const char *path, bool compress, sv_error *error);

/* Of the model's numbers. */
unsigned long sv_model_checksum(const sv_model *model);

/* A double of a struct that is kept as an attribute. The name is part of the format. A list ends with {0}. */
typedef struct {
    const char *name;
    size_t offset;
    double least;
} sv_stored_number;

int sv_numbers_store(sv_header *header, const sv_stored_number *list, const void *from, sv_error *error);
int sv_numbers_load(const sv_header *header, const sv_stored_number *list, void *to, sv_error *error);

/* One attribute, which must be there and within these bounds. */
int sv_number_load(const sv_header *header, const char *name, double least, double most, double *value,
                   sv_error *error);

/* Adds a static variable in float64. */
int sv_model_put(sv_model *model, const char *name, const char *axes, const char *units, const char *title,
                 const double *values, sv_error *error);

/* The `count` fields of a variable on the stream's grid, which must be a part of the model's unless each is
 * the same everywhere. They belong to `pool`. `remedy` follows "train on this grid". */
double *sv_model_get(const sv_model *model, const char *name, int count, const sv_header *stream,
                     const char *remedy, sv_pool *pool, sv_error *error);

/* Refuses a stream whose kind of grid or units differ from the model's, or whose cells or steps do, unless
 * the model suits `any_resolution`. */
int sv_model_check(const sv_header *model, const sv_header *stream, bool any_resolution, sv_error *error);

/* Where the stream's grid lies in the model's; false if it is no part of it. */
bool sv_model_locate(const sv_header *model, const sv_header *stream, sv_box *box);

#endif
