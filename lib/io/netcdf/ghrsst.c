#include "io/netcdf/ghrsst.h"

#include <string.h>

#define TEMPERATURE "sea_surface_temperature"
#define BIAS "sses_bias"
#define ERROR "sses_standard_deviation"
#define QUALITY "quality_level"

bool sv_ghrsst_choose(sv_request *request, const sv_term_source *source, const char *path)
{
    const bool has_bias = source->has(source->file, BIAS), has_error = source->has(source->file, ERROR);
    if (!source->has(source->file, TEMPERATURE) ||
        !(has_bias || has_error || source->has(source->file, QUALITY)))
        return false;
    if (request->variable && strcmp(request->variable, TEMPERATURE) == 0 && request->keep.count == 0)
        sv_note(request->notes, path,
                "its temperature is taken as it stands; without --var, each pixel's bias, error and quality "
                "apply");
    if (request->variable)
        return false;
    request->variable = has_bias ? TEMPERATURE "-" BIAS : TEMPERATURE;
    if (has_error && sv_request_is_observed(request) && !request->noise && !request->noise_variable)
        request->noise_variable = ERROR;
    sv_note(request->notes, path, "is GHRSST, and is read with --var %s%s%s", request->variable,
            request->noise_variable ? " --noise-var " : "",
            request->noise_variable ? request->noise_variable : "");
    return true;
}

int sv_ghrsst_screen(sv_formula *formula, const sv_term_source *source, sv_error *error)
{
    if (!source->has(source->file, QUALITY) || sv_condition_names(&formula->keep, &formula->terms, QUALITY))
        return 0;
    return sv_condition_add(&formula->quality, QUALITY ">=4", &formula->terms, source, error);
}
