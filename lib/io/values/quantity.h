/* What a variable measures, as far as its name and its attributes tell. */
#ifndef SV_IO_VALUES_QUANTITY_H
#define SV_IO_VALUES_QUANTITY_H

#include <math.h>

#include "io/values/formula.h"
#include "stream/field.h"

/* Of the values that a formula gives. The texts last as long as the file is open. */
typedef struct {
    const char *units, *title, *standard_name; /* "" if unknown */
    sv_height height;
    double turn;      /* of a direction: 360 degrees in its units; else 0 */
    double low, high; /* the valid range; infinite where there is none */
} sv_quantity;

/* Sets all but the units, which it reads, and the title. A `plain` sum is its first term, corrected. */
void sv_quantity_describe(sv_quantity *quantity, const sv_formula *formula, const sv_catalogue *catalogue,
                          bool plain);

/* Metres, or decibars, in one unit of a variable that may be a vertical coordinate; 0 if it is none. `sure`
 * is false if only its name says so, as it might of the sea floor or of the air. */
double sv_depth_unit(const sv_catalogue *catalogue, const char *name, bool *sure);

/* How far from a depth, in metres, a value may lie and still stand for it. */
static inline double sv_depth_reach(double depth)
{
    return 10 + depth / 20;
}

#endif
