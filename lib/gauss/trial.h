/* A fixed sample of patches from the validation period, on which priors are compared. They are checked
 * against the truth if the series has one, and otherwise against every fifth step's observations, which are
 * withheld. */
#ifndef SV_GAUSS_TRIAL_H
#define SV_GAUSS_TRIAL_H

#include <stdint.h>

#include "base/team.h"
#include "gauss/krige.h"

/* One value that a map was checked against. */
typedef struct {
    double error, variance; /* of kriging */
    double noise;           /* the variance of that value's own error */
} sv_check;

/* Start from {0}, and set the first three fields. */
typedef struct {
    const sv_series *source;
    sv_team *team;
    uint64_t seed;
    sv_pool pool;
    sv_krige_space *workspaces; /* [workers] */
    bool withholds;
    long case_count;
    struct sv_case *cases;
    double obs_variance; /* the mean of obs_sd² */
    long check_count;
    sv_check *checks; /* a sample, from the last run with variances */
} sv_trial;

/* Draws new patches that suit the scales of `prior`: a quarter as many if `rough`. */
int sv_trial_draw(sv_trial *trial, sv_range valid, const sv_gauss *prior, bool rough, sv_error *error);
void sv_trial_free(sv_trial *trial);

/* The root mean square error under `prior`. */
int sv_trial_run(sv_trial *trial, const sv_gauss *prior, bool with_variances, double *rmse, sv_error *error);

#endif
