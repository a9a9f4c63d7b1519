/* The course of a training: where it stands, and the checkpoint that lets it go on after a kill. */
#ifndef SV_SOLVER_COURSE_H
#define SV_SOLVER_COURSE_H

#include "nn/adam.h"
#include "solver/model.h"

enum { SV_CHECKPOINT_VERSION = 1 };
enum { SV_PHASE_STEP1, SV_PHASE_STEP2, SV_PHASE_CALIBRATION, SV_PHASE_DONE };

/* Start from {0}. Counts are kept as doubles, as the file has them. */
typedef struct {
    sv_pool pool;
    double fingerprint; /* of the options and the data */
    double phase;
    double seconds, phase_start; /* spent in all, and before this phase */
    double epoch;                /* of this phase that are done; 0 until its vectors exist */
    double rate_factor;          /* less for a step that is fine-tuned, and halved at each collapse */
    double best_loss, best_error;
    sv_adam adam;
    sv_real *best; /* [adam.size]: the weights that did best on validation */
} sv_course;

/* Gives a phase that has none its vectors, for these weights. */
int sv_course_begin(sv_course *course, const sv_weights *weights, sv_error *error);

/* Frees them, and turns to the next phase. */
void sv_course_advance(sv_course *course);

/* A checkpoint is a model with more attributes and variables, so infer takes one too. */
int sv_checkpoint_write(const char *path, const sv_model *model, const sv_course *course, sv_error *error);

/* Fills an empty model and course. */
int sv_checkpoint_read(const char *path, sv_model *model, sv_course *course, sv_error *error);

#endif
