#include "transform/variables.h"

#include <fnmatch.h>
#include <math.h>
#include <string.h>

#include "base/units.h"
#include "stream/field.h"

const sv_transformed sv_transformed_variables[] = {
    {"obs", "obs_sd", true},
    {"truth", "truth_sd", true},
    {"points_value", "points_sd", true},
    {"dropped", NULL, false},
    {"background", NULL, false},
    {"estimate", "sd", false},
    {"members", NULL, false},
    {"withheld_estimate", "withheld_sd", false},
    {0},
};

/* What is true only of the field itself waits under another name. */
static const char *const SET_ASIDE[][2] = {{SV_STANDARD_NAME, "transform_standard_name"},
                                           {SV_VALID_MIN, "transform_valid_min"},
                                           {SV_VALID_MAX, "transform_valid_max"},
                                           {SV_MODULO, "transform_modulo"}};

/* What a map or a prior has left, which describes the field as it was. */
static const char *const STALE_VARIABLES[] = {"theta_*", "precision_*", "sd_pattern", "low90", "high90"};
static const char STALE_ATTRIBUTES[] = "@(spde_*|infer_*|precision_grid)";

static int check_and_find(const sv_header *header, const sv_variable **first, sv_error *error)
{
    *first = NULL;
    for (const sv_transformed *row = sv_transformed_variables; row->name; row++) {
        const sv_variable *values = sv_header_find(header, row->name);
        const sv_variable *sd = values && row->sd ? sv_header_find(header, row->sd) : NULL;
        *first = *first ? *first : values;
        if (sd && strcmp(sd->axes, values->axes) != 0)
            return sv_fail(error, "%s and %s have different axes; drop one with svt-select", row->name,
                           row->sd);
        for (const sv_variable *v = values; v; v = v == sd ? NULL : sd)
            if (!sv_units_agree(v->units, (*first)->units))
                return sv_fail(error, "%s is in '%s' and %s in '%s'; transform them before they are merged",
                               v->name, v->units, (*first)->name, (*first)->units);
    }
    return *first ? 0
                  : sv_fail(error,
                            "the stream has no obs, truth, points or estimate; import one with nc-import");
}

static int turn(sv_header *header, const char *units, bool back, sv_error *error)
{
    for (const sv_transformed *row = sv_transformed_variables; row->name; row++)
        for (int i = 0; i < 1 + (row->sd != NULL) && sv_header_find(header, row->name); i++) {
            const sv_variable *v = sv_header_find(header, i ? row->sd : row->name);
            if (v && sv_header_declare(header, v->name, v->type, v->axes, units, v->title, error))
                return -1;
        }
    for (int i = 0; i < SV_COUNT(SET_ASIDE); i++)
        if (sv_header_set(header, SET_ASIDE[i][!back], sv_header_get(header, SET_ASIDE[i][back]), error) ||
            sv_header_set(header, SET_ASIDE[i][back], NULL, error))
            return -1;
    for (int i = 0; i < SV_COUNT(STALE_VARIABLES); i++)
        sv_header_drop(header, STALE_VARIABLES[i]);
    for (int i = header->attribute_count; i-- > 0;)
        if (fnmatch(STALE_ATTRIBUTES, header->attributes[i].name, FNM_EXTMATCH) == 0 &&
            sv_header_set(header, header->attributes[i].name, NULL, error))
            return -1;
    return 0;
}

static int settle_bounds(const sv_header *header, const char *units, sv_function *f, sv_error *error)
{
    double low = 0, high = INFINITY;
    if (f->kind == SV_TO_LOGIT) {
        const bool percent = *units && sv_units_agree(units, "%");
        high = percent ? 100 : 1;
        if (!percent && (sv_header_get_real(header, SV_VALID_MIN, &low, error) ||
                         sv_header_get_real(header, SV_VALID_MAX, &high, error)))
            return -1;
    } else if (f->kind == SV_TO_ANGLE) {
        high = strncmp(units, "rad", 3) == 0 ? 2 * M_PI : 360;
        if (sv_header_get_real(header, SV_MODULO, &high, error))
            return -1;
    }
    if (!isnan(f->high) && isinf(high))
        return sv_fail_usage(error, "%s has no upper bound; leave out --high, or take --to logit",
                             sv_function_names[f->kind]);
    if (!isnan(f->low) && f->kind == SV_TO_ANGLE)
        return sv_fail_usage(error, "an angle has no lower bound; leave out --low");
    f->low = isnan(f->low) ? low : f->low;
    f->high = isnan(f->high) ? high : f->high;
    return f->low < f->high
               ? 0
               : sv_fail_usage(error, "the bounds are %g and %g; give --low and a greater --high", f->low,
                               f->high);
}

int sv_header_transform(sv_header *header, sv_function *f, sv_error *error)
{
    const sv_variable *field;
    const char *name = sv_function_names[f->kind];
    if (sv_header_get(header, SV_TRANSFORM))
        return sv_fail(error, "the stream is transformed already; run transform --back first");
    if (sv_header_find(header, "obs_u"))
        return sv_fail(error, "the stream has velocities, which are no slope of a %s; drop obs_u and obs_v",
                       name);
    if (check_and_find(header, &field, error) || settle_bounds(header, field->units, f, error))
        return -1;
    const char *units = field->units;
    char turned[256];
    snprintf(turned, sizeof turned, "%s(%.200s)", name, *units ? units : "1");
    return -(sv_header_set(header, SV_TRANSFORM, name, error) ||
             sv_header_set(header, "transform_units", *units ? units : NULL, error) ||
             sv_header_set_real(header, "transform_low", f->low, error) ||
             (isfinite(f->high) && sv_header_set_real(header, "transform_high", f->high, error)) ||
             turn(header, turned, false, error));
}

static int declare_interval(sv_header *header, sv_error *error)
{
    const sv_variable *sd = sv_header_find(header, "sd"), *map = sv_header_find(header, "estimate");
    if (!map)
        return 0;
    return -(
        sv_header_declare(header, "estimate", map->type, map->axes, map->units, "median estimate", error) ||
        (sd && (sv_header_declare(header, "low90", sd->type, sd->axes, sd->units,
                                  "lower end of the 90 % interval", error) ||
                sv_header_declare(header, "high90", sd->type, sd->axes, sd->units,
                                  "upper end of the 90 % interval", error))));
}

int sv_header_transform_back(sv_header *header, sv_function *f, sv_error *error)
{
    static const char *const own[] = {SV_TRANSFORM, "transform_units", "transform_low", "transform_high"};
    const sv_variable *field;
    int kind = -1;
    *f = (sv_function){.high = INFINITY};
    if (sv_header_get_choice(header, SV_TRANSFORM, sv_function_names, &kind, error) ||
        sv_header_get_real(header, "transform_low", &f->low, error) ||
        sv_header_get_real(header, "transform_high", &f->high, error))
        return -1;
    if (kind < 0)
        return sv_fail(error, "the stream is not transformed; put transform --to before the mapping");
    f->kind = kind;
    if (!(f->low < f->high) || (kind >= SV_TO_LOGIT && isinf(f->high)))
        return sv_fail(error,
                       "attributes transform_low and transform_high are no range; run transform --to again");
    const char *units = sv_header_get(header, "transform_units");
    if (check_and_find(header, &field, error) || turn(header, units ? units : "", true, error) ||
        declare_interval(header, error))
        return -1;
    for (int i = 0; i < SV_COUNT(own); i++)
        if (sv_header_set(header, own[i], NULL, error))
            return -1;
    return 0;
}
