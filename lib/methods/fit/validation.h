/* Maps a patch exactly and measures the error: against truth if there is one, and otherwise against
 * observations that are withheld from the map. */
#ifndef SV_METHODS_FIT_VALIDATION_H
#define SV_METHODS_FIT_VALIDATION_H

#include <stdint.h>

#include "methods/fit/form.h"
#include "methods/fit/spread.h"

enum { SV_MOST_CHECKS = 8192 };

/* The 95 % point of an error over its sd, if that is known, and if it is from the small ensemble (Student's).
 */
#define SV_KNOWN_QUANTILE 1.645
#define SV_ENSEMBLE_QUANTILE 1.860

typedef struct {
    sv_fit_patch patch;
    int fold;
    uint64_t seed;
    double tolerance; /* of the solves */
    /* Sums over the values compared: */
    double count, squares;
    /* Unless NULL, gets an even sample of those values, with the variances of a small ensemble. */
    sv_fit_check *checks; /* [SV_MOST_CHECKS] */
    long kept;
    double
        *gradient; /* of `squares`, by the adjoint solve; added unless NULL; not for a form that remembers */
} sv_fit_validation;

int sv_fit_validation_run(sv_fit_validation *validation, const sv_form *form, const double *u,
                          sv_error *error);

#endif
