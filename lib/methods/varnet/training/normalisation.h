/* The statistics of the training period that put a field into the networks' units. */
#ifndef SV_METHODS_VARNET_TRAINING_NORMALISATION_H
#define SV_METHODS_VARNET_TRAINING_NORMALISATION_H

#include "methods/varnet/model.h"

enum { SV_MEAN_MAP_AUTO, SV_MEAN_MAP_YES, SV_MEAN_MAP_NO };

/* Sets the model's coverage, and unless `coverage_only` its mean, mean map, scale and noise. An automatic
 * `mean_map` is kept if it explains much of the validation period. */
int sv_normalise(sv_job *job, const sv_domain *domain, int mean_map, bool coverage_only, sv_varnet *model,
                 sv_error *error);

#endif
