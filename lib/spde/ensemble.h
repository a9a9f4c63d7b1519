/* Fields drawn from the prior, and the variables `members` and `sd`. */
#ifndef SV_SPDE_ENSEMBLE_H
#define SV_SPDE_ENSEMBLE_H

#include "spde/sampler.h"

/* Declares `members` and `sd` in the units of the variable `centre`, or of obs if the stream lacks it. */
int sv_ensemble_declare(sv_header *out, int count, const char *centre, sv_error *error);

/* Puts members = centre + spread * perturbations, from perturbations [ny][nx][count], and their sample
 * standard deviation; one member's is its distance from the centre. `centre` names a variable, and is zero if
 * absent. */
int sv_ensemble_put(sv_stage *stage, long t, const sv_domain *domain, const char *centre, double spread,
                    const double *perturbations, sv_error *error);

/* Runs an open stage to its end, adding prior draws around `background` as `members`, and their `sd`. */
int sv_prior_ensemble(sv_stage *stage, const sv_prior *prior, sv_members members, double spread,
                      sv_team *team, sv_error *error);

/* Runs a stage to its end, with one draw from the prior as `truth`. What an older truth gave is dropped. */
int sv_prior_simulate(sv_stage *stage, const sv_prior *prior, uint64_t seed, sv_error *error);

#endif
