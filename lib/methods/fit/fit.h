/* A static prior fitted to a series, with no network (docs/fit.md).
 *
 * Candidates are fitted on the training period by maximum likelihood, of truth or else of obs alone, and then
 * tuned on the error of their maps. The validation period chooses among them . */
#ifndef SV_METHODS_FIT_FIT_H
#define SV_METHODS_FIT_FIT_H

#include "assim/method.h"
#include "spde/theta.h"

typedef struct {
    int updates;                  /* of each of the two rounds of tuning, at most */
    int alpha, noise_alpha;       /* -1 lets the validation choose */
    int knot_spacing;             /* in cells; 0 for constants only, -1 for the default */
    bool constant_mean, mean_map; /* the means to choose from; at least one */
} sv_fit_settings;

/* The arrays belong to the job. */
typedef struct {

    sv_spde spde;
    double *theta;   /* [SV_THETA_COUNT][ny][nx] */
    double *mean;    /* [ny][nx] */
    double rmse;     /* on validation */
    double noise;    /* the usual error of an observation */
    bool from_truth; /* whose likelihood was maximised */
} sv_fitted;

/* Reads the job's stage to its end. Without its minutes, the result is repeatable. */
int sv_fit(sv_job *job, const sv_fit_settings *settings, sv_fitted *fitted, sv_error *error);

#endif
