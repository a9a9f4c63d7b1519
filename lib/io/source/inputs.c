/* The variables of a NetCDF file that the options name. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "io/netcdf/flags.h"
#include "io/netcdf/text_variable.h"
#include "io/source/source.h"
#include "io/values/words.h"

/* Whether another variable names it as its flags or its error. */
static bool is_ancillary(sv_nc_file *file, const sv_nc_variable *variable)
{
    char name[SV_ITEM_SIZE];
    for (const sv_nc_variable *v = file->variables; v < file->variables + file->count; v++)
        for (const char *list = sv_nc_text(file, v, "ancillary_variables");
             v != variable && sv_next_word(&list, name);)
            if (strcmp(name, variable->name) == 0)
                return true;
    return false;
}

/* The one variable with the most axes, if there is only one, or else the one named as the result will be.
 * Otherwise the message lists the choice. */
static const char *only_variable(void *open_file, const char *as, sv_error *error)
{
    sv_nc_file *file = open_file;
    char list[600] = "";
    const char *last = NULL;
    int rank = 1, count = 0;
    for (int i = 0; i < file->count; i++) {
        const sv_nc_variable *v = &file->variables[i];
        if (v->rank < rank || strstr(v->name, "bnds") || strstr(v->name, "bounds") ||
            sv_is_among(v->name, "mask palette") || is_ancillary(file, v) ||
            sv_is_coordinate_name(v->name, SV_LONGITUDE) || sv_is_coordinate_name(v->name, SV_LATITUDE) ||
            sv_is_coordinate_name(v->name, SV_INSTANT))
            continue;
        if (v->rank > rank)
            list[count = 0] = '\0';
        snprintf(list + strlen(list), sizeof list - strlen(list), " %s", last = v->path);
        rank = v->rank;
        count++;
    }
    for (int i = 0; i < file->count && count != 1; i++)
        if (strcmp(file->variables[i].path, as) == 0)
            return as;
    if (count != 1)
        (void)sv_fail(error, "choose a variable with --var:%s", count ? list : " it seems to have none");
    return count == 1 ? last : NULL;
}

static bool has_variable(void *open_file, const char *name)
{
    sv_nc_file *file = open_file;
    for (const sv_nc_variable *v = file->variables; v < file->variables + file->count; v++)
        if (strcmp(v->name, name) == 0 || strcmp(v->path, name + (*name == '/')) == 0)
            return true;
    return sv_nc_find_text(file, name, NULL);
}

static const char *variable_at(void *open_file, int index)
{
    const sv_nc_file *file = open_file;
    return index < file->count ? file->variables[index].path : NULL;
}

static const char *attribute_of(void *file, const char *name, const char *attribute)
{
    sv_error ignored;
    const sv_nc_variable global = sv_nc_global(file),
                         *variable = name ? sv_nc_find(file, name, NULL, &ignored) : &global;
    if (!variable)
        return "";
    return strcmp(attribute, "units") == 0 ? sv_nc_units(file, variable)
                                           : sv_nc_text(file, variable, attribute);
}

static bool is_empty(void *file, const char *name)
{
    sv_error ignored;
    const sv_nc_variable *variable = sv_nc_find(file, name, NULL, &ignored);
    return variable && sv_nc_is_empty(file, variable);
}

/* Turns a word of flag_meanings into the value or the bits that it stands for. */
static int resolve_flag(sv_nc_file *file, const sv_nc_variable *variable, sv_clause *test, sv_error *error)
{
    sv_flags flags = sv_flags_of(file, variable);
    sv_flag flag;
    for (char meaning[SV_ITEM_SIZE]; sv_flags_next(&flags, meaning, &flag);) {
        if (strcasecmp(meaning, test->word) != 0)
            continue;
        test->bits = flag.bits;
        test->bound = isnan(flag.value) ? 0 : sv_bits_of(flag.value, flag.bits);
        if (isnan(flag.value)) /* it is raised where its bits are not 0 */
            test->below = test->above = !(test->equal = !test->equal);
        return 0;
    }
    const char *meanings = sv_nc_text(file, variable, "flag_meanings");
    return sv_fail(error, "variable %s holds numbers, and '%.60s' is none; compare it with a number%s%.500s",
                   variable->path, test->word, *meanings ? " or with one of: " : "", meanings);
}

static double read_compared(const char *text, void *test)
{
    return sv_clause_read(test, text);
}

static int bind(sv_nc_source *source, int term, sv_error *error)
{
    sv_nc_file *file = &source->file;
    const char *name = source->formula.terms.list[term].name;
    sv_clause *test = sv_formula_test_of(&source->formula, term);
    const bool measures = source->formula.terms.list[term].measures;
    const sv_nc_variable *data = source->inputs[0].variable, *variable = sv_nc_find(file, name, data, error);
    sv_packing *packing = &source->inputs[term];
    if (!variable && !(variable = sv_nc_find_text(file, name, data)))
        return -1;
    if (sv_nc_is_text(variable)) {
        *packing = (sv_packing){variable, .text = {read_compared, test}};
        return !measures && (!test || test->count == 1)
                   ? 0
                   : sv_fail(error, "variable %s holds text, not numbers", name);
    }
    if (test && *test->word && resolve_flag(file, variable, test, error))
        return -1;
    *packing = sv_packing_of(file, variable, test && test->bits);
    sv_packing_restrict(packing, file, source->path, source->request->notes);
    if (!measures || source->timeless || !sv_flags_are_codes(file, variable))
        sv_packing_admit_flags(packing, file);
    else if (!source->request->raw)
        sv_packing_drop_codes(packing, file);
    if (measures)
        packing->unmarked = &source->formula.fills;
    if (test && test->count == 1 && !test->bits)
        test->bound = sv_packing_round(packing, test->bound);
    return 0;
}

int sv_nc_source_bind(sv_nc_source *source, sv_error *error)
{
    for (; source->bound < source->formula.terms.count; source->bound++)
        if (bind(source, source->bound, error))
            return -1;
    return 0;
}

/* Takes the first text that it meets for the word of the comparison. */
static double read_against_first(const char *text, void *context)
{
    sv_clause *test = context;
    if (!*test->word)
        sv_trim(text, strlen(text), test->word);
    return sv_clause_read(test, text);
}

/* A table with a row for each variable names them in a text on its one axis. */
static int refuse_long_table(sv_nc_source *source, const char *name, sv_error *error)
{
    enum { BATCH = 1024 };
    const sv_nc_variable *data = source->inputs[0].variable,
                         *label = sv_nc_find_text(&source->file, name, data);
    if (!label || label->rank != 1 || data->rank != 1 || label->dimensions[0] != data->dimensions[0] ||
        sv_condition_names(&source->formula.keep, &source->formula.terms, name))
        return 0;
    const size_t rows = sv_nc_describe(label, label->dimensions[0]).length;
    const sv_text_reader reader = {read_against_first, &(sv_clause){0}};
    double values[BATCH];
    for (size_t start = 0; start < rows; start += BATCH) {
        const size_t count = SV_MIN(rows - start, BATCH);
        if (sv_nc_read_text(&source->file, label, &start, &count, &reader, values, error))
            return -1;
        for (size_t i = 0; i < count; i++) {
            if (values[i] == SV_OTHER_WORD)
                return sv_fail(
                    error,
                    "mixes rows whose %s differs, which are not one variable; pick one with --keep %s==NAME",
                    name, name);
        }
    }
    return 0;
}

/* That of a lone variable, in the units that come out. */
static void find_valid_range(sv_nc_source *source)
{
    const sv_packing *packing = &source->inputs[0];
    const sv_formula *formula = &source->formula;
    const double factor = formula->terms.list[0].factor, scale = factor * packing->scale;
    const double offset = factor * packing->offset + formula->shifts[0].offset;
    if (formula->summands != 1 || scale <= 0 || formula->shifts[0].from > 0)
        return;
    if (packing->low > -DBL_MAX)
        source->quantity.low = scale * packing->low + offset;
    if (packing->high < DBL_MAX)
        source->quantity.high = scale * packing->high + offset;
}

int sv_nc_source_find_inputs(sv_nc_source *source, const char *target, sv_error *error)
{
    sv_nc_file *file = &source->file;
    sv_formula *formula = &source->formula;
    const sv_request *request = source->request;
    const char *units[SV_MOST_TERMS] = {""};
    source->catalogue = (sv_catalogue){
        {file, has_variable, NULL}, source->path, variable_at, attribute_of, is_empty, only_variable};
    if (source->timeless)
        return sv_formula_parse(formula, request, source->path, &source->catalogue.terms, error)
                   ? -1
                   : sv_nc_source_bind(source, error);
    if (sv_product_read(request, &source->catalogue, target, &source->product, formula, &source->quantity,
                        error) ||
        sv_nc_source_bind(source, error) || refuse_long_table(source, "variable", error) ||
        refuse_long_table(source, "parameter", error))
        return -1;
    for (int i = 0; i < formula->terms.count; i++)
        units[i] = sv_nc_units(file, source->inputs[i].variable);
    if (*target && !*units[0])
        sv_note(request->notes, source->path, "warning: %s has no units, and is taken to be in %s",
                source->inputs[0].variable->path, target);
    if (sv_formula_convert(formula, units, source->quantity.units, error))
        return -1;
    find_valid_range(source);
    return 0;
}
