/* What is known of each producer's product (docs/products.md), and how that makes the formula of a file. */
#ifndef SV_IO_PRODUCTS_H
#define SV_IO_PRODUCTS_H

#include "io/values/quantity.h"

/* A part that names a variable which the file lacks is left out. In these texts, @ stands for the field. */
typedef struct {
    const char *correction;  /* a signed term, which is added */
    const char *keep;        /* conditions between semicolons, each on the variable that it starts with */
    const char *flags, *bad; /* variables of flags, and the numbers or meanings that condemn a value */
    const char *errors;      /* the first of these gives each value's */
} sv_treatment;

typedef enum {
    SV_TIMES_AS_CF,
    SV_TIMES_OF_COVERAGE, /* or else the middle of time_coverage_start and time_coverage_end */
    SV_TIMES_OF_LINES     /* or before that the year, day and msec of each line */
} sv_product_times;

/* Lists have a space between their items, and case does not count. */
typedef struct {
    const char *name;
    /* It is recognised by a field, and by the global attribute or any one of `marks`, if it has those. A mark
     * is a variable, or several as in A+B. */
    const char *marks, *attribute, *value;
    const char *fields; /* patterns, the recommended first. A last * takes in whatever --var names */
    const char *units;  /* a pattern that the field's must match, or NULL */
    sv_treatment always, advised; /* --var turns off the second, and --raw both */
    bool needs_correction;        /* a file without it is refused */
    bool adjusted; /* X_ADJUSTED and X_ADJUSTED_QC take the place of X and X_QC wherever they have a value */
    bool gapless;  /* clouds do not stop it, so a cell that never has a value is land */
    sv_product_times times;
    sv_height height; /* if it is not what the field's attributes say */
} sv_product;

/* Makes the formula from the request and from the file's product, and says which that is. Sets `product`,
 * which is NULL if the file is none of the table's, and all of `quantity`. The formula's units are not yet
 * converted to `units`, which may be empty for the file's own. */
int sv_product_read(const sv_request *request, const sv_catalogue *catalogue, const char *units,
                    const sv_product **product, sv_formula *formula, sv_quantity *quantity, sv_error *error);

/* Once the formula has all its terms, adds the adjusted ones of a product that has them. */
int sv_product_adjust(const sv_product *product, const sv_request *request, const sv_catalogue *catalogue,
                      sv_formula *formula, sv_error *error);

#endif
