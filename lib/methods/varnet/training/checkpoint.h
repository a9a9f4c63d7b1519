/* Where a training stands, and the file that lets it go on after a kill. */
#ifndef SV_METHODS_VARNET_TRAINING_CHECKPOINT_H
#define SV_METHODS_VARNET_TRAINING_CHECKPOINT_H

#include "methods/varnet/model.h"
#include "methods/varnet/training/plateau.h"
#include "methods/varnet/training/update.h"

enum { SV_CHECKPOINT_VERSION = 1 };
enum { SV_PHASE_STEP1, SV_PHASE_STEP2, SV_PHASE_DONE };

/* Start from {0}. Counts are kept as doubles, as the file has them. */
typedef struct {
    sv_pool pool;
    double fingerprint; /* of the options and the data */
    double phase;
    double seconds, phase_start; /* spent in all, and before this phase */
    double epoch;                /* of this phase that are done; 0 until its vectors exist */
    double rate_factor;          /* less for a step that is fine-tuned, and halved at each collapse */
    double best_loss, best_error;
    sv_plateau plateau;
    sv_adam adam;
    sv_real *best; /* [adam.size]: the weights that did best on validation */
} sv_checkpoint;

/* Gives a phase that has none its vectors, for these weights. */
int sv_checkpoint_begin(sv_checkpoint *checkpoint, const sv_weights *weights, sv_error *error);

/* Frees them, and turns to the next phase. */
void sv_checkpoint_advance(sv_checkpoint *checkpoint);

/* A checkpoint is a model with more attributes and variables, so infer takes one too. */
int sv_checkpoint_write(const char *path, const sv_varnet *model, const sv_checkpoint *checkpoint,
                        sv_error *error);

/* Fills an empty model and checkpoint. */
int sv_checkpoint_read(const char *path, sv_varnet *model, sv_checkpoint *checkpoint, sv_error *error);

#endif
