/* How an observation is made from the variables or columns of a file: the signed sum of --var, the error of
 * --noise-var, the conditions of --keep and the bounds of --limit. */
#ifndef SV_IO_VALUES_FORMULA_H
#define SV_IO_VALUES_FORMULA_H

#include "base/memory.h"
#include "io/values/condition.h"
#include "io/values/fills.h"
#include "io/values/flag.h"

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
    SV_OTHER_DEPTH,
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

enum { SV_MOST_SCREENS = 12, SV_MOST_BAD_FLAGS = 64 };

/* A variable of flags, and those of them that condemn a value. */
typedef struct {
    int term, count;
    const char *meanings; /* for the source to look up; NULL for all that say bad */
    sv_flag bad[SV_MOST_BAD_FLAGS];
} sv_screen;

typedef struct {
    sv_terms terms; /* those of --var, then that of the noise, then all others */
    int summands;
    bool has_noise;
    sv_zero_shift shifts[SV_MOST_TERMS];
    sv_condition quality, keep; /* the producer's, and the user's */
    int screen_count;
    sv_screen screens[SV_MOST_SCREENS];
    int depth;          /* the term that gives it, or 0 */
    bool depth_is_sure; /* its name is not all that says so */
    sv_fills fills;     /* for the source to mark among the summands and the noise */
    double low, high, largest;
} sv_formula;

/* Reads the request, for the file at `path`. */
int sv_formula_parse(sv_formula *formula, const sv_request *request, const char *path,
                     const sv_term_source *source, sv_error *error);

/* Appends a term that is one variable. Returns its index, or -1. */
int sv_formula_add_term(sv_formula *formula, const char *name, sv_error *error);

/* Lets a variable of flags screen the values, unless it does already or --keep names it. `bad` lists numbers
 * and meanings, and must last. */
int sv_formula_add_screen(sv_formula *formula, const char *name, const char *bad, sv_error *error);

/* The comparison that a term belongs to, or NULL. */
sv_clause *sv_formula_test_of(sv_formula *formula, int term);

/* The variables by which the producer's verdict is read: "a or b". */
void sv_formula_name_flags(const sv_formula *formula, char names[SV_ITEM_SIZE]);

/* Makes the result come out in `target`, given the units of each term. */
int sv_formula_convert(sv_formula *formula, const char *const *units, const char *target, sv_error *error);

/* A value is NaN unless its fate is SV_KEPT. `sd` is used only by a formula that has noise. */
typedef struct {
    size_t count;
    double *value, *sd;
    unsigned char *fate;
    double *depth; /* metres; infinite if missing; NULL unless the formula has one */
} sv_readings;

/* With room for `count`, which the pool may fail to give. */
sv_readings sv_readings_new(const sv_formula *formula, size_t count, sv_pool *pool);

/* Fills the readings from the values at hand, which are as many. So many fit in `work`. */
int sv_formula_evaluate(const sv_formula *formula, const sv_term_source *source, double *work,
                        sv_readings *readings, sv_error *error);

#endif
