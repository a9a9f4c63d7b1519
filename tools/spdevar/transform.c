/* The choice of a transform, from the field's name, range and values (docs/transform.md). */
#include <fnmatch.h>
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "base/units.h"
#include "methods/job.h"
#include "spdevar/job.h"
#include "stream/field.h"
#include "transform/function.h"

#define WORD(words) "?(*[!a-z])@(" words ")?([!a-z]*)"
static const char FRACTIONS[] = WORD("fraction|sic|siconc|aice|icec|ice?conc*|seaice?conc*|albedo|cover");
static const char CONCENTRATIONS[] =
    WORD("concentration|chl|chla|chlor*|turbidity|attenuation|backscatter*|kd|kd490|poc|spm|tsm|cdom|biomass|"
         "nitrate|phosphate|silicate|swh|wave?height|wave?significant?height");
static const char AMOUNTS[] = WORD("thickness|sithick|freeboard|speed|precip*|rain*|snow*");

/* The shares of the values: that keep to the bounds which a name implies, or that alone suggest them; and
 * that show a bound by sitting on it. */
static const double MOST = 0.9, NEARLY_ALL = 0.998, SOME = 0.01;

typedef struct {
    const char *name; /* NULL for none */
    double low, high; /* NAN for the usual ones */
    const char *reason;
} choosing;

static bool is_called(const job *j, const char *pattern)
{
    const char *names[] = {j->asked->variable, j->seen.values->title,
                           sv_header_get(&j->seen.header, SV_STANDARD_NAME)};
    for (int i = 0; i < SV_COUNT(names); i++)
        if (names[i] && fnmatch(pattern, names[i], FNM_EXTMATCH | FNM_CASEFOLD) == 0)
            return true;
    return false;
}

static double share_within(const survey *s, double low, double high)
{
    double count = 0;
    for (long i = 0; i < s->sample_count; i++)
        count += s->sample[i] >= low && s->sample[i] <= high;
    return count / (double)s->sample_count;
}

static bool sits_on(const survey *s, double bound)
{
    return share_within(s, bound - 1e-6 * fabs(bound), bound + 1e-6 * fabs(bound)) >= SOME;
}

static double quantile(const survey *s, double share)
{
    return s->sample[(long)(share * (double)s->sample_count)];
}

static double attribute(const survey *s, const char *name)
{
    const char *text = sv_header_get(&s->header, name);
    double value;
    return text && sv_parse_real(text, &value) ? value : NAN;
}

static bool is_in(const survey *s, const char *units)
{
    sv_conversion conversion;
    sv_error ignored;
    return *s->values->units && !sv_units_convert(s->values->units, units, &conversion, &ignored);
}

static choosing between_two_bounds(const job *j)
{
    const survey *s = &j->seen;
    const bool percent = *s->values->units && sv_units_agree(s->values->units, "%");
    const double whole = percent || quantile(s, MOST) > 1.5 ? 100 : 1;
    const double low = attribute(s, SV_VALID_MIN), high = attribute(s, SV_VALID_MAX);
    const bool keeps_within = share_within(s, 0, whole) >= NEARLY_ALL;
    if ((is_called(j, FRACTIONS) && share_within(s, -0.05 * whole, 1.05 * whole) >= MOST) ||
        (keeps_within && (percent || (sits_on(s, 0) && sits_on(s, whole)))))
        return (choosing){"logit", 0, whole, "it is a fraction"};
    if (low < high && (sits_on(s, high) || (low != 0 && sits_on(s, low))))
        return (choosing){"logit", low, high, "its values reach the end of their valid range"};
    return (choosing){NULL, NAN, NAN, "it has no bound that a map could pass"};
}

static choosing above_zero(const job *j)
{
    const survey *s = &j->seen;
    const double low = quantile(s, 0.05), middle = quantile(s, 0.5), high = quantile(s, 0.95);
    const double unsigned_share = share_within(s, 0, INFINITY), near_zero = share_within(s, -0.05 * high, 0);
    const bool named = unsigned_share + share_within(s, -0.05 * high, -1e-300) >= MOST && high > 0;
    const bool concentration = named && is_called(j, CONCENTRATIONS), amount = named && is_called(j, AMOUNTS);
    const bool positive = unsigned_share >= NEARLY_ALL && !is_in(s, "K");
    if ((concentration || amount || positive) && near_zero >= SOME)
        return (choosing){"sqrt", NAN, NAN, "it is often zero, and never less"};
    if (concentration)
        return (choosing){"log", NAN, NAN, "such a field is always positive"};
    if (positive && high > 4 * low && high - middle > 1.5 * (middle - low))
        return (choosing){"log", NAN, NAN, "its values are positive, with a long tail"};
    const bool declared = attribute(s, SV_VALID_MIN) >= 0 || is_called(j, WORD("salinity|sss|psal"));
    if (amount || (positive && declared && quantile(s, SOME) < middle / 2))
        return (choosing){"sqrt", NAN, NAN, "it comes near zero, and cannot be less"};
    return (choosing){NULL, NAN, NAN, "it has no bound that a map could pass"};
}

static choosing usual_transform(const job *j)
{
    if (sv_header_get(&j->seen.header, SV_MODULO))
        return (choosing){"angle", NAN, NAN, "it is a direction"};
    if (j->sea_level || sv_field_height(&j->seen.header) != SV_NO_HEIGHT || j->seen.sample_count == 0)
        return (choosing){NULL, NAN, NAN, "a height has no bound"};
    const choosing bounded = between_two_bounds(j);
    return bounded.name ? bounded : above_zero(j);
}

/* A model's units start with the transform that it has learned under. */
static int follow_model(job *j, const char **name, sv_error *error)
{
    sv_trained trained = {0};
    const int status = sv_trained_open(&trained, j->asked->model, error);
    const char *units = sv_header_get(&trained.model.header, "units");
    *name = "none";
    for (const char *const *function = sv_function_names; units && *function; function++)
        if (fnmatch(text_format(&j->pool, "%s(*)", *function), units, 0) == 0)
            *name = *function;
    sv_trained_clear(&trained);
    return status;
}

/* The options of transform, or "" for none. */
static const char *options_of(job *j, choosing c)
{
    if (!c.name)
        return "";
    return isnan(c.low) ? FORMAT("--to %s", c.name)
                        : FORMAT("--to %s --low %.9g --high %.9g", c.name, c.low, c.high);
}

static int add_transform(job *j, sv_error *error)
{
    const char *command = FORMAT("transform %s -z", j->now.transform);
    const rule added = {"transformed.svt", j->obs, NULL, text_format(&j->pool, "%s < %s", command, j->obs),
                        .log = "transform.log"};
    job_pipe(j, text_format(&j->pool, "%s < %s > %s", command, j->piped, added.target));
    j->obs = j->piped = added.target;
    j->transformed = true;
    const bool failed = rules_add(&j->rules, added, error) || rules_make(&j->rules, error);
    fputs(text_read(&j->pool, rules_path(&j->rules, added.log)), stderr);
    return -(failed || survey_read(&j->seen, rules_path(&j->rules, j->obs), error));
}

int choose_transform(job *j, sv_error *error)
{
    choosing c = usual_transform(j);
    const char *wanted = j->asked->transform, *reason = wanted ? "as given" : "as the model has it";
    if (!wanted && j->asked->model && follow_model(j, &wanted, error))
        return -1;
    if (wanted && !(c.name && strcmp(wanted, c.name) == 0))
        c = (choosing){strcmp(wanted, "none") == 0 ? NULL : wanted, NAN, NAN, reason};
    if (c.name && j->sea_level)
        return sv_fail_usage(error, "sea level has no bounds; leave out --transform");
    const char *told = FORMAT("%s: %s", c.name ? c.name : "none", c.reason);
    j->now.transform = options_of(j, c);
    if (!wanted && j->earlier.count > 0 && strcmp(j->now.transform, j->earlier.transform) != 0) {
        j->holds = true;
        j->now.transform = j->earlier.transform;
        told = FORMAT("%s: as for the final steps", *j->now.transform ? j->now.transform : "none");
    }
    if (!j->sea_level)
        job_choose(j, "transform", "--transform", told);
    return *j->now.transform ? add_transform(j, error) : 0;
}
