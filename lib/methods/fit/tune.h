/* Lowers the error of the maps themselves, by Adam on random patches. A likelihood weighs every scale alike,
 * so where the SPDE is only a rough model its best theta is not the one that maps best. */
#ifndef SV_METHODS_FIT_TUNE_H
#define SV_METHODS_FIT_TUNE_H

#include "base/team.h"
#include "methods/fit/validation.h"

typedef struct {
    sv_range period;
    bool varying; /* move the departures as well as the constants */
    int updates;  /* at most; the rate falls to zero at the last, or at the deadline */
    double deadline;
    uint64_t seed;
    int round; /* each has its own patches */
} sv_fit_tuning;

/* Returns the number of updates made, or -1. */
int sv_fit_tune(const sv_fit_tuning *tuning, const sv_form *form, double *u, sv_team *team, sv_error *error);

#endif
