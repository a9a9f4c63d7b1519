/* The variables of a NetCDF file that the options name. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "io/netcdf/flags.h"
#include "io/netcdf/ghrsst.h"
#include "io/netcdf/text_variable.h"
#include "io/source/source.h"

/* The one variable with the most axes, if there is only one, or else the one named as the result will be.
 * Otherwise the message lists the choice. */
static const char *only_variable(sv_nc_file *file, const char *as, sv_error *error)
{
    char list[600] = "";
    const char *last = NULL;
    int rank = 1, count = 0;
    for (int i = 0; i < file->count; i++) {
        const sv_nc_variable *v = &file->variables[i];
        if (v->rank < rank || strstr(v->name, "bnds") || strstr(v->name, "bounds") ||
            strcmp(v->name, "mask") == 0 || sv_is_coordinate_name(v->name, SV_LONGITUDE) ||
            sv_is_coordinate_name(v->name, SV_LATITUDE) || sv_is_coordinate_name(v->name, SV_INSTANT))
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

static bool has_variable(void *file, const char *name)
{
    sv_error ignored;
    return sv_nc_find(file, name, NULL, &ignored) || sv_nc_find_text(file, name, NULL);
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
    sv_clause *test = sv_condition_test_of(&source->formula.keep, term);
    const sv_nc_variable *data = source->inputs[0].variable, *variable = sv_nc_find(file, name, data, error);
    sv_packing *packing = &source->inputs[term];
    if (!variable && !(variable = sv_nc_find_text(file, name, data)))
        return -1;
    if (sv_nc_is_text(variable)) {
        *packing = (sv_packing){variable, .text = {read_compared, test}};
        return test && test->count == 1 ? 0 : sv_fail(error, "variable %s holds text, not numbers", name);
    }
    if (test && *test->word && resolve_flag(file, variable, test, error))
        return -1;
    *packing = sv_packing_of(file, variable, test && test->bits);
    sv_packing_restrict(packing, file, source->path, source->request->notes);
    if (sv_formula_measures(&source->formula, term))
        packing->unmarked = &source->formula.fills;
    if (test && test->count == 1 && !test->bits)
        test->bound = sv_packing_round(packing, test->bound);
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

int sv_nc_source_find_inputs(sv_nc_source *source, const char *target, sv_error *error)
{
    sv_nc_file *file = &source->file;
    sv_formula *formula = &source->formula;
    sv_request request = *source->request;
    const sv_term_source names = {file, has_variable, NULL};
    const char *units[SV_MOST_TERMS] = {""};
    const bool ghrsst = !source->timeless && sv_ghrsst_choose(&request, &names, source->path);
    if (!request.variable && !source->timeless &&
        !(request.variable = only_variable(file, request.as, error)))
        return -1;
    if (sv_formula_parse(formula, &request, source->path, &names, error) ||
        (ghrsst && sv_ghrsst_screen(formula, &names, error)))
        return -1;
    for (int i = 0; i < formula->terms.count; i++) {
        if (bind(source, i, error))
            return -1;
        units[i] = sv_nc_units(file, source->inputs[i].variable);
    }
    if (refuse_long_table(source, "variable", error) || refuse_long_table(source, "parameter", error))
        return -1;
    const sv_nc_variable *data = source->inputs[0].variable;
    const bool plain = formula->summands == 1 && formula->terms.list[0].factor > 0;
    source->units = target && *target ? target : units[0];
    source->title = plain || ghrsst ? sv_nc_text(file, data, "long_name") : "";
    if (!*source->title)
        source->title = request.variable;
    if (*source->units && !*units[0] && !source->timeless)
        sv_note(request.notes, source->path, "warning: %s has no units, and is taken to be in %s", data->path,
                source->units);
    return sv_formula_convert(formula, units, source->units, error);
}
