/* A `background` that the user gives is the prior mean of every method. The series hands out departures from
 * it, a method maps those, and it is added back to `estimate` as each step is written. */
#ifndef SV_ASSIM_BACKGROUND_H
#define SV_ASSIM_BACKGROUND_H

#include "assim/series.h"
#include "stream/field.h"

/* Before a job: settles whether the stream has such a background, and checks that it suits obs and the
 * model's header, which is NULL if there is none. */
int sv_background_open(sv_stage *stage, const sv_header *model, sv_error *error);

/* After that: whether a stream has one, or a model was trained about one. */
static inline bool sv_has_background(const sv_header *header)
{
    return sv_header_get(header, SV_BACKGROUND_ATTRIBUTE);
}

/* A model that has learned the field's own mean gives way to a background. */
static inline bool sv_background_overrules(const sv_header *stream, const sv_header *model)
{
    return sv_has_background(stream) && !sv_has_background(model);
}

/* The variable in which a method keeps a prior mean of its own, as a departure from any background. */
static inline const char *sv_own_mean(const sv_header *stream)
{
    return sv_has_background(stream) ? SV_BACKGROUND_CORRECTION : "background";
}

/* Notes that the stream's obs are departures already. */
int sv_background_is_off(sv_header *stream, sv_error *error);

/* values [box.ny][box.nx] += sign times the background of step t, if there is one and it is not off already.
 * It must have a value wherever they have. */
int sv_background_add(const sv_series *series, long t, sv_box box, double sign, double *values,
                      sv_error *error);

#endif
