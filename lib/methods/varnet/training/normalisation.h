/* The statistics of the training period that put a field into the networks' units. */
#ifndef SV_METHODS_VARNET_TRAINING_NORMALISATION_H
#define SV_METHODS_VARNET_TRAINING_NORMALISATION_H

#include "assim/series.h"
#include "methods/varnet/model.h"

enum { SV_MEAN_MAP_AUTO, SV_MEAN_MAP_YES, SV_MEAN_MAP_NO };

typedef struct {
    sv_series *series; /* with an archive */
    const sv_domain *domain;
    bool from_truth; /* it learns from truth, or else from obs */
    sv_range train, valid;
    int mean_map; /* auto keeps the training period's mean map if it explains much of the validation period */
} sv_normalisation;

/* Sets the model's coverage, and unless `coverage_only` its mean, mean map, scale and noise. */
int sv_normalise(const sv_normalisation *job, bool coverage_only, sv_varnet *model, sv_error *error);

#endif
