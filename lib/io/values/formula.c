#include "io/values/formula.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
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
    for (int i = 0; i < terms->count; i++)
        terms->list[i].measures = true;
    for (int i = 0; i < request->keep.count; i++)
        if (sv_condition_add(&formula->keep, request->keep.items[i], terms, source, error))
            return -1;
    return sv_fills_parse(&formula->fills, request, path, error);
}

static bool has_any(void *file, const char *name)
{
    (void)file;
    return *name;
}

int sv_formula_add_term(sv_formula *formula, const char *name, sv_error *error)
{
    const sv_term_source any = {.has = has_any};
    return sv_terms_add(&formula->terms, &any, name, strlen(name), error) ? -1 : formula->terms.count - 1;
}

int sv_formula_add_screen(sv_formula *formula, const char *name, const char *bad, sv_error *error)
{
    for (int i = 0; i < formula->screen_count; i++)
        if (strcmp(formula->terms.list[formula->screens[i].term].name, name) == 0)
            return 0;
    if (sv_condition_names(&formula->keep, &formula->terms, name))
        return 0;
    if (formula->screen_count == SV_MOST_SCREENS)
        return sv_fail(
            error, "has more than the limit of %d variables of flags for one value; give --raw and --keep",
            SV_MOST_SCREENS);
    sv_screen *screen = &formula->screens[formula->screen_count++];
    *screen = (sv_screen){.term = sv_formula_add_term(formula, name, error), .meanings = bad};
    for (char word[SV_ITEM_SIZE]; sv_next_word(&bad, word);)
        screen->count += sv_parse_real(word, &screen->bad[screen->count].value);
    return screen->term < 0 ? -1 : 0;
}

sv_clause *sv_formula_test_of(sv_formula *formula, int term)
{
    sv_clause *test = sv_condition_test_of(&formula->keep, term);
    return test ? test : sv_condition_test_of(&formula->quality, term);
}

static void list_once(const char *name, char names[SV_ITEM_SIZE])
{
    char word[SV_ITEM_SIZE];
    name = sv_last_part(name);
    for (const char *list = names; sv_next_word(&list, word);)
        if (strcmp(word, name) == 0)
            return;
    const size_t length = strlen(names);
    snprintf(names + length, SV_ITEM_SIZE - length, "%s%.60s", length ? " or " : "", name);
}

void sv_formula_name_flags(const sv_formula *formula, char names[SV_ITEM_SIZE])
{
    *names = '\0';
    for (int i = 0; i < formula->quality.test_count; i++)
        list_once(formula->terms.list[formula->quality.tests[i].first].name, names);
    for (int i = 0; i < formula->screen_count; i++)
        if (formula->screens[i].count > 0)
            list_once(formula->terms.list[formula->screens[i].term].name, names);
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
    for (int i = 0; i < formula->summands + formula->has_noise; i++) {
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

sv_readings sv_readings_new(const sv_formula *formula, size_t count, sv_pool *pool)
{
    sv_readings readings = {
        .count = count, .value = SV_NEW(pool, double, count), .fate = SV_NEW(pool, unsigned char, count)};
    if (formula->has_noise)
        readings.sd = SV_NEW(pool, double, count);
    if (formula->depth)
        readings.depth = SV_NEW(pool, double, count);
    return readings;
}

static int fetch(const sv_formula *formula, const sv_term_source *source, int term, size_t count,
                 double *values, sv_error *error)
{
    const int adjusted = formula->terms.list[term].adjusted;
    if (source->fetch(source->file, term, values, error))
        return -1;
    if (!adjusted)
        return 0;
    double *better = calloc(count + 1, sizeof *better);
    const int status = better ? source->fetch(source->file, adjusted, better, error) : sv_fail_memory(error);
    for (size_t i = 0; !status && i < count; i++)
        values[i] = isfinite(better[i]) ? better[i] : values[i];
    free(better);
    return status;
}

static int apply_screens(const sv_formula *formula, const sv_term_source *source, double *flags,
                         sv_readings *readings, sv_error *error)
{
    for (const sv_screen *screen = formula->screens; screen < formula->screens + formula->screen_count;
         screen++) {
        if (screen->count > 0 && fetch(formula, source, screen->term, readings->count, flags, error))
            return -1;
        for (size_t i = 0; i < readings->count; i++)
            for (int k = 0; k < screen->count && readings->fate[i] == SV_KEPT; k++)
                if (sv_flag_is_raised(screen->bad[k], flags[i]))
                    readings->fate[i] = SV_POOR_QUALITY;
    }
    return 0;
}

/* Some count it upwards, and some downwards. */
static int take_depths(const sv_formula *formula, const sv_term_source *source, sv_readings *readings,
                       sv_error *error)
{
    double *depth = readings->depth;
    if (fetch(formula, source, formula->depth, readings->count, depth, error))
        return -1;
    for (size_t i = 0; i < readings->count; i++)
        depth[i] =
            isfinite(depth[i]) ? fabs(formula->terms.list[formula->depth].factor * depth[i]) : INFINITY;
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
    for (int term = 0; term < formula->summands + formula->has_noise; term++) {
        if (fetch(formula, source, term, readings->count, work, error))
            return -1;
        if (term < formula->summands)
            add_summand(formula, term, work, readings);
        else
            take_noise(formula, work, readings);
    }
    if ((formula->depth && take_depths(formula, source, readings, error)) ||
        apply_screens(formula, source, work, readings, error) ||
        apply(formula, &formula->quality, SV_POOR_QUALITY, source, readings, error) ||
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
