/* The loss of one step of the solver on sampled patches, and its gradient in that step's weights. Patches are
 * shared out among peers and threads, and their results are added in one fixed order. */
#ifndef SV_METHODS_VARNET_TRAINING_MINIBATCH_H
#define SV_METHODS_VARNET_TRAINING_MINIBATCH_H

#include "base/peers.h"
#include "methods/varnet/training/sampler.h"
#include "optim/loss.h"

typedef struct sv_minibatch sv_minibatch;

/* Means over patches. The squared error is in the units of the field. */
typedef struct {
    double loss, squared_error;
    sv_loss parts; /* of the loss, in a validation */
} sv_losses;

/* For step 0 or 1, with `batch` patches in a gradient. It adds the step's weights to the model. */
sv_minibatch *sv_minibatch_new(sv_varnet *model, int step, const sv_patch_sampler *sampler, int batch,
                               sv_team *team, const sv_peers *peers, sv_error *error);
void sv_minibatch_free(sv_minibatch *minibatch);

/* Before a step's first epoch. If it is `fresh`, step 1 tunes its first guess, and step 2 sets the model's
 * anomaly_scale, and tau to suit the anomalies. A step 1 that moves on to real observations tunes the guess's
 * nugget again, since their errors are seldom what they claim. */
int sv_minibatch_warm_up(sv_minibatch *minibatch, bool fresh, sv_error *error);

/* The mean gradient over batch `number`, each patch's being clipped, as update.h lays it out; it belongs to
 * the minibatch. */
sv_real *sv_minibatch_gradient(sv_minibatch *minibatch, long number, sv_losses *losses, sv_error *error);

/* The losses on the first `count` patches of the validation period. */
int sv_minibatch_validate(sv_minibatch *minibatch, int count, sv_losses *losses, sv_error *error);

#endif
