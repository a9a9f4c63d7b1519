/* Fitting to observations alone, by dense algebra on clusters of them. Where they are sparse, that stands for
 * maps too: it gives the error at a withheld step exactly, for a small part of the cost. */
#ifndef SV_METHODS_FIT_SCATTER_H
#define SV_METHODS_FIT_SCATTER_H

#include "methods/fit/marginal.h"
#include "methods/fit/validation.h"

/* Start from {0}. */
typedef struct {
    sv_pool pool;
    sv_marginal *marginal;
    sv_clusters small;                /* of the training period, for the likelihood */
    sv_clusters training, validation; /* larger ones, if sv_fit_is_sparse */
} sv_scatter;

/* Draws as many clusters as suit a budget of `seconds`. */
int sv_scatter_init(sv_scatter *scatter, const sv_fit_data *data, sv_range train, sv_range valid,
                    double seconds, uint64_t seed, sv_error *error);
void sv_scatter_free(sv_scatter *scatter);

/* The negative log-likelihood of one observation, and its gradient. */
int sv_scatter_likelihood(sv_scatter *scatter, const sv_form *form, const double *u, sv_team *team,
                          double *value, double *gradient, sv_error *error);

/* Moves the constants of u to the least CRPS at withheld steps of the training period. */
int sv_scatter_tune(sv_scatter *scatter, const sv_form *form, double *u, int iterations, double deadline,
                    sv_team *team, sv_error *error);

/* The start of that search: the field and its noise are made as large as the errors there say, which changes
 * no map. */
int sv_scatter_level(sv_scatter *scatter, const sv_form *form, double *u, sv_team *team, sv_error *error);

/* The mean squared error at the withheld steps of the validation period. */
int sv_scatter_validate(sv_scatter *scatter, const sv_form *form, const double *u, sv_team *team,
                        sv_loss *loss, sv_error *error);

#endif
