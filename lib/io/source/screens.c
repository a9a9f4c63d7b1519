/* The flags by which a NetCDF file condemns its own values. */
#include <stdio.h>

#include "io/netcdf/flags.h"
#include "io/netcdf/text_variable.h"
#include "io/source/source.h"
#include "io/values/words.h"

static int add_if_flags(sv_nc_source *source, const sv_nc_variable *near, const char *name, sv_error *error)
{
    sv_nc_file *file = &source->file;
    sv_error ignored;
    const sv_nc_variable *flags = sv_nc_find(file, name, near, &ignored);
    if (!flags && !(flags = sv_nc_find_text(file, name, near)))
        return 0;
    if (!*sv_nc_text(file, flags, "flag_meanings") || sv_flags_are_codes(file, flags) ||
        sv_condition_names(&source->formula.keep, &source->formula.terms, flags->name))
        return 0;
    return sv_formula_add_screen(&source->formula, flags->path, NULL, error);
}

/* Those that a variable names, and those that are named after it. */
static int add_flags_of(sv_nc_source *source, const sv_nc_variable *variable, sv_error *error)
{
    static const char *const attributes[] = {"ancillary_variables", "quality_flag"};
    static const char *const suffixes[] = {
        "_QC", "_qc", "_qual", "_quality", "_quality_flag", "_quality_control", "_flag"};
    char name[SV_ITEM_SIZE];
    for (int i = 0; variable && i < SV_COUNT(attributes); i++)
        for (const char *list = sv_nc_text(&source->file, variable, attributes[i]);
             sv_next_word(&list, name);)
            if (add_if_flags(source, variable, name, error))
                return -1;
    for (int i = 0; variable && i < SV_COUNT(suffixes); i++) {
        snprintf(name, sizeof name, "%s%s", variable->name, suffixes[i]);
        if (add_if_flags(source, variable, name, error))
            return -1;
    }
    return 0;
}

/* Whether a term has a value for each of the source's, if need be by way of other axes of the same lengths.
 */
static bool reaches_values(sv_nc_source *source, int term)
{
    const sv_nc_variable *data = source->inputs[0].variable, *variable = source->inputs[term].variable;
    if (sv_shared_axes(data, variable) >= 0 || sv_ragged_owners(&source->ragged, variable))
        return true;
    sv_nc_variable *listed =
        sv_nc_is_text(variable) ? NULL : &source->file.variables[variable - source->file.variables];
    return listed && sv_adopt_axes(data, source->coordinates[SV_INSTANT].variable, listed);
}

static void look_up_meanings(sv_nc_source *source, sv_screen *screen)
{
    const sv_packing *packing = &source->inputs[screen->term];
    sv_flags flags = sv_flags_of(&source->file, packing->variable);
    sv_flag flag;
    /* What a file says of its own numbers beats the table of products. */
    if (screen->count > 0 && *flags.meanings)
        *screen = (sv_screen){.term = screen->term};
    for (char meaning[SV_ITEM_SIZE];
         screen->count < SV_MOST_BAD_FLAGS && sv_flags_next(&flags, meaning, &flag);) {
        if (screen->meanings ? sv_is_among(meaning, screen->meanings) : sv_flag_says_bad(meaning))
            screen->bad[screen->count++] = sv_packing_unpack_flag(packing, flag);
    }
}

int sv_nc_source_find_screens(sv_nc_source *source, sv_error *error)
{
    sv_formula *formula = &source->formula;
    if (!source->request->raw) {
        for (int i = 0; i < formula->summands; i++)
            if (add_flags_of(source, source->inputs[i].variable, error))
                return -1;
        for (sv_role role = 0; role < SV_ROLES; role++)
            if (add_flags_of(source, source->coordinates[role].variable, error))
                return -1;
        if (formula->depth && add_flags_of(source, source->inputs[formula->depth].variable, error))
            return -1;
    }
    if (sv_product_adjust(source->product, source->request, &source->catalogue, formula, error) ||
        sv_nc_source_bind(source, error))
        return -1;
    for (sv_screen *screen = formula->screens; screen < formula->screens + formula->screen_count; screen++) {
        if (reaches_values(source, screen->term))
            look_up_meanings(source, screen);
        else
            screen->count = 0;
    }
    return 0;
}
