/* Adam, with decoupled weight decay. */
#ifndef SV_NN_ADAM_H
#define SV_NN_ADAM_H

#include "nn/weights.h"

/* Vectors here hold the values of all the weights end to end, in the order of their list. */
typedef struct {
    size_t size;
    sv_real *first, *second; /* the running moments of the gradient */
    long updates;
} sv_adam;

typedef struct {
    double rate;
    double decay;    /* of kernels, for a rate of 1 */
    bool orthogonal; /* kernels move along their momentum made orthogonal, as in Muon */
} sv_adam_step;

size_t sv_weights_size(const sv_weights *weights);
void sv_weights_save(const sv_weights *weights, sv_real *vector);
void sv_weights_restore(sv_weights *weights, const sv_real *vector);

/* One update. Fails, changing no weight, if the gradient is not finite. */
int sv_adam_update(sv_adam *adam, sv_weights *weights, const sv_real *gradient, sv_adam_step step,
                   sv_team *team, sv_error *error);

#endif
