/* A trained model, and its file: a stream with no steps, whose static variables are the weights. */
#ifndef SV_METHODS_VARNET_MODEL_H
#define SV_METHODS_VARNET_MODEL_H

#include "assim/blocks.h"
#include "assim/method.h"
#include "methods/varnet/config.h"
#include "nn/weights.h"

/* Without a truth, about this share of the observations is withheld to be learned from. */
#define SV_WITHHELD_SHARE 0.25

/* The settings of step 1's first guess (first_guess.h). */
typedef struct {
    double lengths[3]; /* of the covariance, in cells along x and y and in steps */
    double nugget;     /* added to the observations' error; in the model's scale, */
    double error;      /* as is the guess's own root mean square error */
} sv_first_guess;

/* What keeps the prior's variance down beside land: nothing, lakes.h or spde/shores.h. */
enum { SV_COASTS_PLAIN, SV_COASTS_LAKES, SV_COASTS_ABSORBING };

/* Start from {0}. Values are in the units of the field. */
typedef struct {
    sv_config config;
    sv_header header; /* the grid, time step and history of the training stream; `units` as an attribute */
    double mean;      /* of the training period */
    double *mean_map; /* [ny][nx], NaN on land, in the header's pool; NULL if the model uses none */
    double scale;     /* of the field about its mean: the unit of step 1 */
    double noise;     /* the observations' usual error */
    sv_first_guess first_guess;
    sv_blocks qg; /* if it has a solver, the first guess is its map, and the kriging gives only the units */
    double mirrored;      /* 1 if step 1 was trained on mirror images too, and else 0 */
    double anomaly_scale; /* of truth - background: the unit of step 2 */
    double coverage;      /* the share of the sea that had a target in training; 1 if the truth was whole */
    double error_slopes[SV_ERROR_CUES]; /* of error_model.h, if theta starts from the flow */
    int coasts;
    sv_weights weights[2]; /* of step 1 and step 2 */
} sv_varnet;

void sv_varnet_free(sv_varnet *model);

/* To and from a file. What is filled starts empty. */
int sv_varnet_pack(const sv_varnet *model, sv_model *file, sv_error *error);
int sv_varnet_unpack(sv_varnet *model, const sv_model *file, sv_error *error);

/* Adds a static variable in the precision of the networks. */
int sv_varnet_put(sv_model *file, const char *name, const char *axes, const sv_real *values, sv_error *error);

#endif
