#include "io/values/formula.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "io/values/words.h"

/* Kelvins. No sea or air is colder, and no difference between two is as large. */
static const double COLDEST = 100;

int sv_formula_parse(sv_formula *formula, const sv_request *request, const char *path,
                     const sv_term_source *source, sv_error *error)
{
    const char *sum = request->variable, *noise = request->noise_variable;
    sv_terms *terms = &formula->terms;
    *formula = (sv_formula){.has_noise = noise != NULL,
                            .low = request->limit[0],
                            .high = request->limit[1],
                            .largest = request->float64 ? DBL_MAX : FLT_MAX};
    if (sum && sv_terms_add(terms, source, sum, strlen(sum), error))
        return -1;
    formula->summands = terms->count;
    if (noise && sv_terms_add(terms, source, noise, strlen(noise), error))
        return -1;
    if (noise && (terms->count > formula->summands + 1 || terms->list[formula->summands].factor < 0))
        return sv_fail(error, "has no variable '%s'; --noise-var takes one name", noise);
    for (int i = 0; i < request->keep.count; i++)
        if (sv_condition_add(&formula->keep, request->keep.items[i], terms, source, error))
            return -1;
    return sv_fills_parse(&formula->fills, request, path, error);
}

/* In kelvins, a difference is known by its size. In other degrees, the name has to tell. */
static bool find_shift(const sv_formula *formula, int term, sv_conversion conversion, sv_zero_shift *shift)
{
    const char *name = formula->terms.list[term].name, *last = strrchr(name, '_');
    const bool from_kelvins = conversion.offset < -2 * COLDEST;
    const bool difference = sv_is_among(last ? last + 1 : name,
                                        "bias anomaly anom ssta error err difference diff correction corr "
                                        "offset adjustment deviation sd std uncertainty") ||
                            sv_has_part(name, "dt delta");
    *shift = (sv_zero_shift){formula->terms.list[term].factor * conversion.offset, 0};
    if (difference || (from_kelvins && formula->summands > 1))
        shift->from = from_kelvins ? COLDEST : INFINITY;
    return term == 0 || shift->from > 0 || sv_has_part(name, "sst temperature temp climatology clim");
}

int sv_formula_convert(sv_formula *formula, const char *const *units, const char *target, sv_error *error)
{
    for (int i = 0; sv_formula_measures(formula, i); i++) {
        sv_term *term = &formula->terms.list[i];
        const char *own = *units[i] ? units[i] : units[0];
        sv_conversion conversion;
        if (sv_units_convert(own, target, &conversion, error))
            return sv_fail_within(error, "variable %s", term->name);
        if (i < formula->summands && conversion.offset != 0 &&
            !find_shift(formula, i, conversion, &formula->shifts[i]))
            return sv_fail(error,
                           "variable %s may be a temperature or a difference, and '%s' and '%s' have "
                           "different zeros; take the sum with --units '%s'",
                           term->name, own, target, own);
        term->factor *= conversion.scale;
    }
    return 0;
}

static void add_summand(const sv_formula *formula, int term, const double *values, sv_readings *readings)
{
    const double factor = formula->terms.list[term].factor;
    const sv_zero_shift shift = formula->shifts[term];
    for (size_t i = 0; i < readings->count; i++) {
        readings->value[i] += factor * values[i] + (fabs(values[i]) >= shift.from ? shift.offset : 0);
        if (!isfinite(values[i]) && readings->fate[i] == SV_KEPT)
            readings->fate[i] = isnan(values[i]) ? SV_MISSING : SV_FILL_NUMBER;
    }
}

static void take_noise(const sv_formula *formula, const double *values, sv_readings *readings)
{
    for (size_t i = 0; i < readings->count; i++) {
        const double sd = readings->sd[i] = formula->terms.list[formula->summands].factor * values[i];
        if (!(sd >= 0 && sd <= FLT_MAX) && readings->fate[i] == SV_KEPT)
            readings->fate[i] = SV_NO_ERROR;
    }
}

static int apply(const sv_formula *formula, const sv_condition *condition, sv_fate otherwise,
                 const sv_term_source *source, sv_readings *readings, sv_error *error)
{
    if (condition->length == 0)
        return 0;
    bool *holds = malloc(readings->count + 1);
    const int status =
        holds ? sv_condition_evaluate(condition, &formula->terms, source, readings->count, holds, error)
              : sv_fail_memory(error);
    for (size_t i = 0; !status && i < readings->count; i++)
        if (!holds[i] && readings->fate[i] == SV_KEPT)
            readings->fate[i] = (unsigned char)otherwise;
    free(holds);
    return status;
}

int sv_formula_evaluate(const sv_formula *formula, const sv_term_source *source, double *work,
                        sv_readings *readings, sv_error *error)
{
    double *value = readings->value;
    unsigned char *fate = readings->fate;
    memset(value, 0, readings->count * sizeof *value);
    memset(fate, SV_KEPT, readings->count);
    for (int term = 0; sv_formula_measures(formula, term); term++) {
        if (source->fetch(source->file, term, work, error))
            return -1;
        if (term < formula->summands)
            add_summand(formula, term, work, readings);
        else
            take_noise(formula, work, readings);
    }
    if (apply(formula, &formula->quality, SV_POOR_QUALITY, source, readings, error) ||
        apply(formula, &formula->keep, SV_FLAGGED, source, readings, error))
        return -1;
    for (size_t i = 0; i < readings->count; i++) {
        if (fate[i] == SV_KEPT && !(fabs(value[i]) <= formula->largest))
            fate[i] = SV_TOO_LARGE;
        if (fate[i] == SV_KEPT && (value[i] < formula->low || value[i] > formula->high))
            fate[i] = SV_OUTLIER;
        value[i] = fate[i] == SV_KEPT ? value[i] : NAN;
    }
    return 0;
}
