/* Fields drawn from the prior. */
#ifndef SV_POSTERIOR_PRIOR_DRAWS_H
#define SV_POSTERIOR_PRIOR_DRAWS_H

#include "spde/sampler.h"

/* Runs an open stage to its end, adding prior draws around `background` as `members`, and their
 * `sd`. */
int sv_prior_ensemble(sv_stage *stage, const sv_prior *prior, sv_members members, double spread,
                      sv_team *team, sv_error *error);

/* Runs a stage to its end, with one draw from the prior as `truth`. What an older truth gave is dropped. */
int sv_prior_simulate(sv_stage *stage, const sv_prior *prior, uint64_t seed, sv_error *error);

#endif
