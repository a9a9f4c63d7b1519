/* Ends a training early, once its validation gains no more than chance would give. */
#ifndef SV_METHODS_VARNET_TRAINING_PLATEAU_H
#define SV_METHODS_VARNET_TRAINING_PLATEAU_H

#include "optim/loss.h"
#include "stream/header.h"

/* Start from {0}. Epochs count from 1. */
typedef struct {
    sv_loss mark;  /* of the last epoch that led the mark before it clearly */
    double marked; /* that epoch */
    double found;  /* the epoch at which the plateau was found; 0 until then */
} sv_plateau;

/* There is one when the last third of the epochs, and three at least, have not moved the mark. */
void sv_plateau_watch(sv_plateau *plateau, double epoch, const sv_loss *validation);

/* The rate then falls to its end within a quarter as many epochs again, since that gains by itself. Returns
 * the share of the training that is done after `epochs`, if without a plateau that is `done`. */
double sv_plateau_hasten(const sv_plateau *plateau, double epochs, double done);

/* As an attribute of a checkpoint, which may lack it. */
#define SV_PLATEAU_ATTRIBUTE "course_plateau"
int sv_plateau_store(const sv_plateau *plateau, sv_header *header, sv_error *error);
int sv_plateau_load(sv_plateau *plateau, const sv_header *header, sv_error *error);

#endif
