/* Plans that nobody can have meant are refused before they take hours (docs/map.md). */
#ifndef TOOLS_SPDEVAR_REFUSE_H
#define TOOLS_SPDEVAR_REFUSE_H

#include "spdevar/job.h"

/* From the options alone: a --time of millennia. */
int refuse_long_period(const job *j, sv_error *error);

/* From `first`, the survey of the inputs as they are: a few values that lie far from the rest in time or in
 * space, and a period that is almost all gaps. */
int refuse_strays(job *j, const survey *first, sv_error *error);

/* A grid, as W,E,S,N,STEP, that is far finer than the observations or too large for the memory. */
int refuse_fine_grid(const survey *first, const char *grid, sv_error *error);

#endif
