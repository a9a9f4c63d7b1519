/* What the rules of a plan share. */
#ifndef TOOLS_SPDEVAR_PLAN_H
#define TOOLS_SPDEVAR_PLAN_H

#include "spdevar/job.h"

#define FORECAST_SCORES "forecasts.json"

/* Each piece of a command is written once, for a recipe or for the pipe: `threads` is this or "". */
#define THREADS " ${THREADS:-}"

/* The observations, and any model that is learned. */
const char *plan_sources(job *j);

/* Adds the rules for FORECAST_SCORES, if there is a forecast and a past. `infer` is the command that maps. */
int plan_past(job *j, const char *infer, sv_error *error);

#endif
