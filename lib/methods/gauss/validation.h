/* A fixed sample of patches from the validation period, on which priors are compared. They are checked
 * against the truth, or against every fifth step's observations, which are withheld. */
#ifndef SV_METHODS_GAUSS_VALIDATION_H
#define SV_METHODS_GAUSS_VALIDATION_H

#include <stdint.h>

#include "base/team.h"
#include "methods/gauss/local_kriging.h"

/* Start from {0}, and set the first four fields. */
typedef struct {
    sv_series *source;
    sv_team *team;
    uint64_t seed;
    bool withholds;
    sv_pool pool;
    sv_kriging_space *workspaces; /* [workers] */
    long case_count;
    struct sv_case *cases;
    double obs_variance; /* the mean of obs_sd² */
} sv_gauss_validation;

/* Draws new patches that suit the scales of `prior`: the usual number over `thinning`. */
int sv_gauss_validation_draw(sv_gauss_validation *validation, sv_range valid, const sv_gauss *prior,
                             int thinning, sv_error *error);
void sv_gauss_validation_free(sv_gauss_validation *validation);

/* The root mean square error under `prior`. */
int sv_gauss_validation_run(sv_gauss_validation *validation, const sv_gauss *prior, double *rmse,
                            sv_error *error);

#endif
