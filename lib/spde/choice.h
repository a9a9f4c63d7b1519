/* A user's choice of prior: a preset and single values, laid over what a stream holds. */
#ifndef SV_SPDE_CHOICE_H
#define SV_SPDE_CHOICE_H

#include "spde/precision.h"

extern const char *const sv_preset_names[];

/* A real that is NAN and an integer that is -1 leave the stream's value, or the default, in place. */
typedef struct {
    int preset;
    double theta[SV_THETA_COUNT];
    int alpha, scheme, edges, shores, start, spin_up, noise_alpha;
    double noise_kappa, noise_memory, nugget;
} sv_choice;

sv_choice sv_choice_none(void);

/* Writes the choice to the output of a stage that has not begun, so that it has all eight theta variables and
 * no precision_*, and fills an empty prior from that. */
int sv_choice_apply(const sv_choice *choice, sv_stage *stage, sv_prior *prior, sv_error *error);

#endif
