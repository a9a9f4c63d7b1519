/* Trains a model on a stream: step 1, then step 2 on step 1's backgrounds, then the spread's factors. */
#ifndef SV_SOLVER_TRAINING_H
#define SV_SOLVER_TRAINING_H

#include "solver/course.h"
#include "solver/lesson.h"

enum { SV_OPTIMISER_ADAM, SV_OPTIMISER_MUON };

/* One line of the log. */
typedef struct {
    int step, epoch; /* from 1 */
    double seconds, rate;
    sv_marks training, validation;
    enum { SV_EPOCH_PLAIN, SV_EPOCH_BEST, SV_EPOCH_COLLAPSED } outcome;
} sv_epoch;

typedef struct {
    sv_design design;
    sv_range train, valid;
    int epochs;     /* of each step; 0 for no limit */
    double minutes; /* in all; NAN for no limit */
    int batch, crop;
    int samples; /* patches in an epoch of step 1; 0 for a number that suits the series */
    double rate, decay, truncated;
    int optimiser, augment, mean_map;
    uint64_t seed;
    const char *from;       /* a model whose step 1 is taken as it is; may be NULL */
    bool fine_tune;         /* take both of its steps, and train them further */
    const char *checkpoint; /* may be NULL */
    sv_peers peers;
    void (*report)(void *context, const sv_epoch *epoch);
    void *context;
} sv_training;

/* What learns best on a CPU, or the published configuration; without periods or limits. */
sv_training sv_training_defaults(bool published);

/* Fills an empty model from a stage that is open. It learns from `truth`, or if there is none from withheld
 * observations. With a limit on epochs alone, the model is the same bytes for any team, killed or not. */
int sv_train(sv_stage *stage, const sv_training *training, sv_team *team, sv_model *model, sv_error *error);

/* The part of that which runs one step's epochs (epochs.c). */
typedef struct {
    const sv_training *training;
    const sv_picker *picker;
    sv_model *model;
    sv_course *course;
    sv_team *team;
    sv_progress *progress;
    double zero;     /* the clock when the course's seconds were 0 */
    double deadline; /* in those seconds; infinite for none */
    double span[2];  /* the share of the whole training that is done before this step, and after it */
} sv_term;

/* Leaves the model with the weights that did best on validation. */
int sv_term_run(const sv_term *term, sv_error *error);

/* Notes the time in the course, the same for every peer, and returns it. */
double sv_term_clock(const sv_term *term);

/* Writes the checkpoint, if there is to be one. */
int sv_term_save(const sv_term *term, sv_error *error);

#endif
