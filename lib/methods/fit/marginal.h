/* A prior judged on observations alone, with the field integrated out. Clusters are taken as independent,
 * each under the covariance that the constants give on an open sea. Of the departures only those of
 * SV_FORM_SD count. */
#ifndef SV_METHODS_FIT_MARGINAL_H
#define SV_METHODS_FIT_MARGINAL_H

#include "base/team.h"
#include "methods/fit/criteria.h"
#include "methods/fit/form.h"
#include "optim/loss.h"

/* The tables and matrices, for clusters of up to `largest` points. */
typedef struct sv_marginal sv_marginal;
sv_marginal *sv_marginal_new(int largest, sv_error *error);
void sv_marginal_free(sv_marginal *marginal);

/* Sets a criterion's value for one observation, in units of the data's scale, and its gradient in u. */
int sv_marginal_evaluate(sv_marginal *marginal, const sv_clusters *clusters, sv_criterion *criterion,
                         const sv_form *form, const double *u, sv_team *team, double *value, double *gradient,
                         sv_error *error);

/* Sums over the points of clusters, each predicted from the other steps. */
typedef struct {
    sv_loss squares;         /* of their errors */
    double count, variances; /* the latter are what the prior expects of those */
} sv_predictions;
int sv_marginal_check(sv_marginal *marginal, const sv_clusters *clusters, const sv_form *form,
                      const double *u, sv_team *team, sv_predictions *sums, sv_error *error);

#endif
