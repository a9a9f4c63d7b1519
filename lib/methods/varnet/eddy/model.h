/* A model that works in units of the local eddies, and so suits any sea that qg maps. */
#ifndef SV_METHODS_VARNET_EDDY_MODEL_H
#define SV_METHODS_VARNET_EDDY_MODEL_H

#include "assim/blocks.h"
#include "nn/weights.h"

/* Start from {0}. */
typedef struct {
    int iterations, channels;
    sv_blocks qg; /* the first guess */
    sv_weights weights;
    bool tuned; /* whether the options of qg were, on a truth */
} sv_eddy_model;

enum { SV_EDDY_MOST_ITERATIONS = 12, SV_EDDY_MOST_CHANNELS = 128 };

/* With the usual options of qg, and new weights. */
int sv_eddy_model_new(sv_eddy_model *model, int iterations, int channels, uint64_t seed, sv_error *error);

bool sv_is_eddy_model(const sv_header *header);

/* To and from a file, which keeps its grid and history. */
int sv_eddy_model_pack(const sv_eddy_model *model, sv_model *file, sv_error *error);
int sv_eddy_model_unpack(sv_eddy_model *model, const sv_model *file, sv_error *error);

/* A vector as of sv_weights_save, as a static variable. */
int sv_eddy_vector_put(sv_model *file, const char *name, size_t size, const sv_real *vector, sv_error *error);
int sv_eddy_vector_get(const sv_model *file, const char *name, size_t size, sv_real *vector, sv_error *error);

#endif
