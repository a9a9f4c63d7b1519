/* Searches for the minimum of a function of a few variables, without derivatives. */
#ifndef SV_OPTIM_SEARCH_H
#define SV_OPTIM_SEARCH_H

#include "base/error.h"

enum { SV_MOST_VARIABLES = 16 };

/* Sets `value` and returns 0; or returns 1 to end the search early, or -1. */
typedef int sv_search_objective(void *context, const double *point, double *value, sv_error *error);

typedef struct {
    int size; /* the number of variables */
    sv_search_objective *objective;
    void *context;
    double low[SV_MOST_VARIABLES], high[SV_MOST_VARIABLES]; /* equal bounds fix a variable */
    double step, tolerance; /* the simplex's size at the start and at the end */
    int evaluations;        /* at most, give or take a shrinking */
    int patience;           /* a sweep ends if its first so many free variables stay; 0 for never */
} sv_search;

/* Nelder and Mead's. Moves `point` to the best that was tried. `value` is infinite if the search ended before
 * any was. */
int sv_nelder_mead(const sv_search *search, double *point, double *value, sv_error *error);

/* One search along each variable in turn, with `step`: it has gained most of what it can when it is cut
 * short. A move must gain the share `tolerance` of `value`, which is that at `point`, or NAN if it is not yet
 * known. Returns 1 if the objective ended it. */
int sv_coordinate_sweep(const sv_search *search, double *point, double *value, sv_error *error);

#endif
