/* Nelder and Mead's search for the minimum of a function of a few variables, without derivatives. */
#ifndef SV_GAUSS_SIMPLEX_H
#define SV_GAUSS_SIMPLEX_H

#include "base/error.h"

enum { SV_SIMPLEX_SIZE = 4 };

/* Sets `value` and returns 0; or returns 1 to end the search early, or -1. */
typedef int sv_search_objective(void *context, const double point[SV_SIMPLEX_SIZE], double *value,
                                sv_error *error);

typedef struct {
    sv_search_objective *objective;
    void *context;
    double low[SV_SIMPLEX_SIZE], high[SV_SIMPLEX_SIZE]; /* equal bounds fix a variable */
    double step, tolerance;                             /* the simplex's size at the start and at the end */
    int evaluations;                                    /* at most, give or take a shrinking */
} sv_search;

/* Moves `point` to the best that was tried. `value` is infinite if the search ended before any was. */
int sv_simplex_search(const sv_search *search, double point[SV_SIMPLEX_SIZE], double *value, sv_error *error);

#endif
