/* The scenes that a training learns from, each with the errors of its first guess. */
#ifndef SV_METHODS_VARNET_EDDY_EXAMPLES_H
#define SV_METHODS_VARNET_EDDY_EXAMPLES_H

#include "methods/varnet/eddy/loss.h"
#include "methods/varnet/eddy/map.h"
#include "optim/loss.h"

typedef enum { SV_UNUSED, SV_FOR_TRAINING, SV_FOR_VALIDATION } sv_use;

/* Errors are in the scene's unit. */
typedef struct {
    sv_scene scene;
    int stream;                        /* 0 for the job's own, and then the files in their order */
    float low[SV_AXES], high[SV_AXES]; /* the part whose errors count */
    unsigned char *uses;               /* [days]: an sv_use */
    sv_real *errors;                   /* of a truth: a field, with NaN in gaps. Or NULL, and */
    long count;
    sv_spot *samples; /* those of withheld passes, in order of their steps */
    double chance;    /* that a patch is cut from this example or an earlier one */
} sv_example;

/* Start from {0}. */
typedef struct {
    sv_pool pool;
    sv_example *list;
    int count, streams;
    unsigned long checksum;
} sv_examples;

/* Maps the job's cache with the model's first guess: once if it has a truth, and else without each fifth of
 * its passes. `files` is NULL, or has between commas the names of further streams that qg has mapped, each
 * with a truth or points. Those validate on the job's dates, and train on all others. */
int sv_examples_load(sv_examples *examples, sv_job *job, const sv_block_reader *reader, const sv_blocks *qg,
                     const char *files, sv_error *error);
void sv_examples_free(sv_examples *examples);

/* A random view of the size that `view` has, and its lesson, whose samples have room for SV_MOST_SAMPLES. */
enum { SV_MOST_SAMPLES = 6144 };
void sv_examples_draw(const sv_examples *examples, uint64_t key, sv_scene_view *view, sv_lesson *lesson);

/* Sums over the validation's errors, in m². */
typedef struct {
    double count, before, after;
    sv_loss by_day; /* `after`, in parts of two days */
} sv_squares;

/* Fills squares [streams]. */
int sv_examples_validate(const sv_examples *examples, sv_eddy_model *model, sv_team *team,
                         sv_squares *squares, sv_error *error);

#endif
