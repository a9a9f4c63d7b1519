/* Trains a model on a stream: step 1, then step 2 on step 1's backgrounds. */
#ifndef SV_METHODS_VARNET_TRAINING_TRAINING_H
#define SV_METHODS_VARNET_TRAINING_TRAINING_H

#include "assim/method.h"
#include "methods/varnet/training/checkpoint.h"
#include "methods/varnet/training/minibatch.h"

enum { SV_OPTIMISER_ADAM, SV_OPTIMISER_MUON };
enum { SV_GUESS_AUTO, SV_GUESS_KRIGING, SV_GUESS_QG };

/* The settings of a training, besides those of its job. */
typedef struct {
    sv_config config;
    int epochs; /* of each step; 0 for no limit */
    bool stops; /* on a plateau, before those */
    int batch, crop;
    int samples; /* patches in an epoch of step 1; 0 for a number that suits the series */
    double rate, decay, truncated;
    int optimiser, augment, mean_map, first_guess;

    const char *from;       /* a model whose step 1 is taken as it is; may be NULL */
    bool fine_tune;         /* take both of its steps, and train them further */
    const char *checkpoint; /* may be NULL */
    const char *examples;   /* further streams, between commas, for the preset eddies; may be NULL */
} sv_training;

/* Fills an empty model from the job's stage. It learns from `truth`, or if there is none from withheld
 * observations. With a limit on epochs alone, the model is the same bytes for any team, killed or not. */
int sv_train(sv_job *job, const sv_training *training, sv_varnet *model, sv_error *error);

/* The part of that which runs one step's epochs (epochs.c). */
typedef struct {
    const sv_job *job;
    const sv_training *training;
    const sv_patch_sampler *sampler;
    sv_varnet *model;
    sv_checkpoint *checkpoint;

    double zero;     /* the clock when the checkpoint's seconds were 0 */
    double deadline; /* in those seconds; infinite for none */
    double span[2];  /* the share of the whole training that is done before this step, and after it */
} sv_phase;

/* Leaves the model with the weights that did best on validation. */
int sv_phase_run(const sv_phase *phase, sv_error *error);

/* Notes the time in the checkpoint, the same for every peer, and returns it. */
double sv_phase_clock(const sv_phase *phase);

/* Writes the checkpoint, if there is to be one. */
int sv_phase_save(const sv_phase *phase, sv_error *error);

#endif
