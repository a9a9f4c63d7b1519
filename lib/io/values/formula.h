/* How an observation is made from the variables or columns of a file: the signed sum of --var, the error of
 * --noise-var, the conditions of --keep and the bounds of --limit. */
#ifndef SV_IO_VALUES_FORMULA_H
#define SV_IO_VALUES_FORMULA_H

#include "io/values/condition.h"
#include "io/values/fills.h"

/* What became of a value of the file. */
typedef enum {
    SV_KEPT,
    SV_OUT_OF_TIME,
    SV_OUT_OF_BOX,
    SV_MISSING,
    SV_FILL_NUMBER,
    SV_TOO_LARGE,
    SV_NO_ERROR,
    SV_POOR_QUALITY,
    SV_FLAGGED,
    SV_OUTLIER,
    SV_REPEATED,
    SV_ON_LAND,
    SV_FATES
} sv_fate;

/* What a change of unit adds to a term. A difference of temperatures gets none of it. */
typedef struct {
    double offset;
    double from; /* values of a smaller size are differences */
} sv_zero_shift;

typedef struct {
    sv_terms terms; /* those of --var, then that of the noise, then those of the conditions */
    int summands;
    bool has_noise;
    sv_zero_shift shifts[SV_MOST_TERMS];
    sv_condition quality, keep;
    sv_fills fills; /* for the source to mark among the summands and the noise */
    double low, high, largest;
} sv_formula;

/* Reads the request, for the file at `path`. */
int sv_formula_parse(sv_formula *formula, const sv_request *request, const char *path,
                     const sv_term_source *source, sv_error *error);

/* Whether a term is part of the value or of its error, and not of a condition. */
static inline bool sv_formula_measures(const sv_formula *formula, int term)
{
    return term < formula->summands + formula->has_noise;
}

/* Makes the result come out in `target`, given the units of each term. */
int sv_formula_convert(sv_formula *formula, const char *const *units, const char *target, sv_error *error);

/* A value is NaN unless its fate is SV_KEPT. `sd` is used only by a formula that has noise. */
typedef struct {
    size_t count;
    double *value, *sd;
    unsigned char *fate;
} sv_readings;

/* Fills the readings from the values at hand, which are as many. So many fit in `work`. */
int sv_formula_evaluate(const sv_formula *formula, const sv_term_source *source, double *work,
                        sv_readings *readings, sv_error *error);

#endif
