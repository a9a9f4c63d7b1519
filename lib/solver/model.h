/* A trained model, and its file: a stream with no steps, whose static variables are the weights. */
#ifndef SV_SOLVER_MODEL_H
#define SV_SOLVER_MODEL_H

#include "grid/domain.h"
#include "nn/weights.h"
#include "solver/design.h"
#include "stream/frame.h"

enum { SV_MODEL_VERSION = 1 };

/* Without a truth, about this share of the observations is withheld to be learned from. */
#define SV_WITHHELD_SHARE 0.25

/* The settings of step 1's first guess (guess.h). */
typedef struct {
    double lengths[3]; /* of the covariance, in cells along x and y and in steps */
    double nugget;     /* added to the observations' error; in the model's scale, */
    double error;      /* as is the guess's own root mean square error */
} sv_guess;

/* Start from {0}. Values are in the units of the field. */
typedef struct {
    sv_design design;
    sv_header header; /* the grid, time step and history of the training stream; `units` as an attribute */
    double mean;      /* of the training period */
    double *mean_map; /* [ny][nx], NaN on land, in the header's pool; NULL if the model uses none */
    double scale;     /* of the field about its mean: the unit of step 1 */
    double noise;     /* the observations' usual error */
    sv_guess guess;
    double mirrored;      /* 1 if step 1 was trained on mirror images too, and else 0 */
    double anomaly_scale; /* of truth - background: the unit of step 2 */
    double coverage;      /* the share of the sea that had a target in training; 1 if the truth was whole */
    double spread_neural, spread_exact; /* factors on an ensemble's spread, by its conditioning */
    sv_weights weights[2];              /* of step 1 and step 2 */
} sv_model;

void sv_model_free(sv_model *model);

/* The method of any model's file, from its attributes model_version and method; or -1. */
int sv_model_method(const sv_header *header, sv_error *error);

/* To and from the parts of a stream. The header and the frame to fill start empty. */
int sv_model_pack(const sv_model *model, sv_header *header, sv_frame *statics, sv_error *error);
int sv_model_unpack(sv_model *model, const sv_header *header, const sv_frame *statics, sv_error *error);

/* A NULL path is standard output. */
int sv_model_write(const sv_model *model, const char *path, bool compress, sv_error *error);
int sv_model_read(sv_model *model, const char *path, sv_error *error);

/* Refuses a stream whose cells, steps or units of `obs` differ from those that the model was trained on. */
int sv_model_check(const sv_model *model, const sv_header *stream, sv_error *error);

/* Where the stream's grid lies in the model's; false if it is no part of it. */
bool sv_model_locate(const sv_model *model, const sv_header *stream, sv_box *box);

#endif
