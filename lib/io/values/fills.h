/* Numbers that stand for a missing value although the file does not say so. */
#ifndef SV_IO_VALUES_FILLS_H
#define SV_IO_VALUES_FILLS_H

#include <stddef.h>

#include "io/values/request.h"

enum { SV_MOST_FILLS = 16 };

typedef struct {
    bool guess;
    int count;
    double numbers[SV_MOST_FILLS];
    sv_notes *notes;
    const char *path;
} sv_fills;

/* Reads --fill, for the file at `path`. */
int sv_fills_parse(sv_fills *fills, const sv_request *request, const char *path, sv_error *error);

/* Whether it is a customary one: two nines or more, three sevens or eights or more, the end of a type's
 * range, or a large power of ten. */
bool sv_is_fill_number(double value);

/* Makes infinite the values that --fill lists. Without that option they are the customary numbers, such as
 * -999, 32767 and 1e20, where those lie far from all the other values; each is told. */
void sv_fills_mark(const sv_fills *fills, const char *name, double *values, size_t count);

#endif
