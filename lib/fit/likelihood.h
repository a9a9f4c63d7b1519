/* Two likelihoods of a prior. Each sets the negative logarithm for one value, without its constant, and the
 * gradient in the parameters of form.h. */
#ifndef SV_FIT_LIKELIHOOD_H
#define SV_FIT_LIKELIHOOD_H

#include <stdint.h>

#include "base/team.h"
#include "fit/form.h"

/* Of truth: the sum of |D x(t) - E x(t-1)|^2 / 2 - log|det D| over pairs of steps that have no gap at sea. */
typedef struct {
    long count;
    long *steps; /* the later one of each pair */
} sv_pairs;

/* At most `most` pairs, spread over the period; there may be none. They belong to `pool`. */
int sv_pairs_choose(sv_pairs *pairs, const sv_fit_data *data, sv_range period, long most, sv_pool *pool,
                    sv_error *error);

/* `*analysis` starts as NULL and is kept for forms of the same alpha and noise_alpha; the caller frees it. */
int sv_truth_likelihood(const sv_pairs *pairs, const sv_form *form, const double *u, sv_analysis **analysis,
                        sv_team *team, double *value, double *gradient, sv_error *error);

/* Of obs, with the field integrated out. Clusters of neighbouring observations are taken as independent, each
 * under the covariance that the constants give on an open sea. Of the departures only those of SV_FORM_SD
 * count. */
typedef struct sv_clusters sv_clusters;

/* At most `most` clusters, drawn from the period. */
sv_clusters *sv_clusters_new(const sv_fit_data *data, sv_range period, int most, uint64_t seed,
                             sv_error *error);
void sv_clusters_free(sv_clusters *clusters);

int sv_marginal_likelihood(sv_clusters *clusters, const sv_form *form, const double *u, sv_team *team,
                           double *value, double *gradient, sv_error *error);

#endif
