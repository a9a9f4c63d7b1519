/* Trains a model in units of the eddies. Both steps learn at once. */
#ifndef SV_METHODS_VARNET_EDDY_TRAIN_H
#define SV_METHODS_VARNET_EDDY_TRAIN_H

#include "methods/varnet/eddy/model.h"
#include "methods/varnet/training/training.h"

/* The defaults of the preset `eddies`. */
#define SV_TRAINING_EDDIES                                                                                   \
    {                                                                                                        \
        .config.first = {.iterations = 3, .channels = 32}, .epochs = 8, .batch = 2, .crop = 32,              \
        .rate = 4e-3, .decay = 0.1, .optimiser = SV_OPTIMISER_MUON                                           \
    }

/* Fills an empty model, and the job's file. With `from` it goes on from that model, which it keeps unless it
 * does better on validation. With a limit on epochs alone, the result is the same bytes for any team, killed
 * or not. */
int sv_eddy_train(sv_job *job, const sv_training *training, sv_eddy_model *model, sv_error *error);

#endif
