/* Maps a patch exactly and measures the error: against truth if there is one, and otherwise against
 * observations that are withheld from the map. */
#ifndef SV_METHODS_FIT_VALIDATION_H
#define SV_METHODS_FIT_VALIDATION_H

#include "methods/fit/form.h"

typedef struct {
    sv_fit_patch patch;
    int fold;         /* that the map does not see; -1 with a truth */
    double tolerance; /* of the solves */
    double *map;      /* [steps][ny][nx]: filled with the map, less the mean, unless NULL */
                      /* Sums over the values compared: */
    double count, squares;
    double
        *gradient; /* of `squares`, by the adjoint solve; added unless NULL; not for a form that remembers */
} sv_fit_validation;

int sv_fit_validation_run(sv_fit_validation *validation, const sv_form *form, const double *u,
                          sv_error *error);

#endif
