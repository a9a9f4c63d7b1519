/* The statistics of the training period that put a field into the networks' units. */
#ifndef SV_SOLVER_SURVEY_H
#define SV_SOLVER_SURVEY_H

#include "solver/model.h"
#include "stream/archive.h"

enum { SV_MEAN_MAP_AUTO, SV_MEAN_MAP_YES, SV_MEAN_MAP_NO };

typedef struct {
    const sv_archive *archive;
    const sv_domain *domain;
    const char *target; /* the variable to learn from: truth, or obs */
    sv_range train, valid;
    int mean_map; /* auto keeps the training period's mean map if it explains much of the validation period */
} sv_survey;

/* Sets the model's coverage, and unless `coverage_only` its mean, mean map, scale and noise. */
int sv_survey_run(const sv_survey *survey, bool coverage_only, sv_model *model, sv_error *error);

#endif
