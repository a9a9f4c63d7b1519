/* Turns a stream's field by one of function.h, and back (docs/transform.md). */
#ifndef SV_TRANSFORM_TRANSFORM_H
#define SV_TRANSFORM_TRANSFORM_H

#include "stream/stage.h"
#include "transform/function.h"

/* The values that were so far beyond a bound that they are dropped. */
typedef struct {
    size_t count;
    const char *variable; /* this and the rest are of the first */
    double value;
    long step;
} sv_impossible;

/* Each runs an open stage to its end. A bound that is NAN is the usual one. */
int sv_transform(sv_stage *stage, sv_function function, sv_impossible *impossible, sv_error *error);
int sv_transform_back(sv_stage *stage, sv_error *error);

#endif
