/* The option --model, and those that go with a neural one. */
#ifndef TOOLS_COMMON_TRAINED_H
#define TOOLS_COMMON_TRAINED_H

#include "common/tool.h"
#include "solver/map.h"

/* The table points into its own struct, which must therefore stay where it was set up. */
typedef struct {
    const char *path; /* NULL if there is no model */
    sv_tiling tiling;
    sv_option table[4];
    /* Once it is read: */
    int method; /* -1 if there is no model */
    sv_header header;
    sv_frame statics;
    sv_model networks; /* if the method has them */
    double fit_spread; /* 1 unless the method is fit */
} trained;

void trained_init(trained *model);
void trained_free(trained *model);

/* Reads the file, if one was given. */
int trained_read(trained *model, sv_error *error);

static inline bool trained_is_neural(const trained *model)
{
    return model->method >= 0 && model->method <= SV_METHOD_SPDE;
}

/* Opens the tool's stage and, if the model is a fitted prior, gives that to it. */
int trained_open(tool *self, const trained *model, sv_error *error);

/* Warns if the stream lies beyond the model's mean map. */
void trained_warn(tool *self, const trained *model);

#endif
