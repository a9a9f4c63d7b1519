/* Physical units, through UDUNITS-2. Not for use from several threads at once. */
#ifndef SV_BASE_UNITS_H
#define SV_BASE_UNITS_H

#include <stdbool.h>

#include "base/error.h"

/* new = scale * old + offset */
typedef struct {
    double scale, offset;
} sv_conversion;

/* The conversion from one unit to another. Units spelled alike, or an empty one, need none. */
int sv_units_convert(const char *from, const char *to, sv_conversion *conversion, sv_error *error);

/* True when values in one unit stand unchanged in the other, as for "m" and "meters". */
bool sv_units_agree(const char *a, const char *b);

#endif
