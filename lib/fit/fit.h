/* A static prior fitted to a series, with no network (docs/fit.md).
 *
 * Candidates are fitted on the training period by maximum likelihood, of truth or else of obs alone, and then
 * tuned on the error of their maps. The validation period chooses among them and calibrates the spread. */
#ifndef SV_FIT_FIT_H
#define SV_FIT_FIT_H

#include <stdint.h>

#include "base/team.h"
#include "spde/theta.h"
#include "stream/stage.h"

/* One that has been tried. */
typedef struct {
    int number;
    double seconds; /* since the start */
    int alpha, noise_alpha;
    double noise_memory;
    bool mean_map, varying, tuned;
    double rmse; /* on validation; infinite if it could not be mapped */
    bool best;
} sv_fit_candidate;

/* Start from sv_fit_defaults. */
typedef struct {
    sv_range train, valid;
    double minutes;               /* the budget; NAN for none, which makes the result repeatable */
    int updates;                  /* of each of the two rounds of tuning, at most */
    int alpha, noise_alpha;       /* -1 lets the validation choose */
    int knot_spacing;             /* in cells; 0 for constants only, -1 for the default */
    bool constant_mean, mean_map; /* the means to choose from; at least one */
    uint64_t seed;
    void (*report)(void *context, const sv_fit_candidate *candidate); /* may be NULL */
    void *context;
} sv_fit_settings;

extern const sv_fit_settings sv_fit_defaults;

/* Start from {0}, and free the pool. */
typedef struct {
    sv_pool pool;

    sv_spde spde;
    double *theta;      /* [SV_THETA_COUNT][ny][nx] */
    double *mean;       /* [ny][nx] */
    double spread;      /* the factor that makes the posterior's spread match the error on validation */
    double *spread_map; /* [ny][nx]: a further factor for each cell, or NULL */
    double rmse;        /* on validation */
    double noise;       /* the usual error of an observation */
    bool from_truth;    /* whose likelihood was maximised */
    int limit_count;
    const char *limits[16]; /* a sentence for each bound that was reached */
} sv_fitted;

/* Reads an open stage to its end. */
int sv_fit(sv_stage *stage, const sv_fit_settings *settings, sv_team *team, sv_fitted *fitted,
           sv_error *error);

#endif
