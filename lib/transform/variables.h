/* What a transform does to a stream's header. */
#ifndef SV_TRANSFORM_VARIABLES_H
#define SV_TRANSFORM_VARIABLES_H

#include "stream/header.h"
#include "transform/function.h"

/* A variable that holds values of the field, and the one that holds their errors or NULL. The list ends with
 * {0}. */
typedef struct {
    const char *name, *sd;
    bool measured; /* `sd` is the error of a measurement, and else the spread of a map */
} sv_transformed;
extern const sv_transformed sv_transformed_variables[];

/* Each settles the function, and turns the header. */
int sv_header_transform(sv_header *header, sv_function *function, sv_error *error);
int sv_header_transform_back(sv_header *header, sv_function *function, sv_error *error);

#endif
