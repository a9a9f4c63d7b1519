/* Where a training stands, and the file that lets it go on after a kill. */
#ifndef SV_METHODS_VARNET_EDDY_COURSE_H
#define SV_METHODS_VARNET_EDDY_COURSE_H

#include "methods/varnet/eddy/model.h"
#include "methods/varnet/training/plateau.h"
#include "methods/varnet/training/update.h"

/* Start from {0}. Counts are kept as doubles, as the file has them. */
typedef struct {
    sv_pool pool;
    double fingerprint; /* of the options and the data */
    double epoch, best_epoch, seconds;
    double best_score; /* on validation: the mean over the streams of the RMSE over the first guess's */
    sv_plateau plateau;
    sv_adam adam;
    sv_real *now, *mean, *best; /* the weights, their running mean, and the best of those means */
} sv_course;

/* From the model's weights. */
int sv_course_begin(sv_course *course, const sv_eddy_model *model, sv_error *error);

/* A checkpoint is a model with more attributes and variables, so infer takes one too. `header` gives its grid
 * and history. */
int sv_course_write(const sv_course *course, const sv_eddy_model *model, const sv_header *header,
                    const char *path, sv_error *error);

/* Fills an empty course and model. */
int sv_course_read(sv_course *course, sv_eddy_model *model, const char *path, sv_error *error);

#endif
