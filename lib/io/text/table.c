#include "io/text/table.h"

#include <string.h>

#include "io/values/angles.h"
#include "io/values/words.h"

static const char *const ROLE_NAMES[] = {"longitude", "latitude", "time"};

static int no_column(const sv_text_table *table, const char *name, const char *option, sv_error *error)
{
    char list[500] = "";
    for (int i = 0; i < table->column_count; i++)
        if (*table->columns[i].name)
            snprintf(list + strlen(list), sizeof list - strlen(list), " %s", table->columns[i].name);
    if (*list)
        return sv_fail(error, "has no column for %s; give %s one of:%s", name, option, list);
    return sv_fail(error,
                   "its %d columns have no names; give them, as in --columns lon,lat,time,value, with "
                   "--time-units 'days since 1950-01-01' if times are numbers",
                   table->column_count);
}

/* A plain name beats one that merely holds it, as "time" does "time_error". */
static int find_coordinate(const sv_text_table *table, sv_role role)
{
    int found = -1;
    for (int i = 0; i < table->column_count; i++) {
        const char *name = table->columns[i].name;
        if (sv_is_coordinate_name(name, role) &&
            (found < 0 || (strpbrk(table->columns[found].name, "_ ") && !strpbrk(name, "_ "))))
            found = i;
    }
    if (found >= 0 || role == SV_INSTANT)
        return found;
    return sv_text_table_column(table, role == SV_LONGITUDE ? "x" : "y");
}

static void find_direction(sv_text_table *table, sv_role role)
{
    const sv_column *column = &table->columns[table->coordinates[role]];
    char units[SV_ITEM_SIZE];
    snprintf(units, sizeof units, "%s%s", sv_angle_unit_of(column->units).degrees != 0 ? "" : "deg ",
             column->units);
    table->degrees[role] = sv_degrees_in(units, role);
    table->turned[role] =
        !sv_angle_unit_of(units).direction && sv_direction_in_name(column->name) == "WS"[role];
}

static int find_coordinates(sv_text_table *table, const char *path, sv_error *error)
{
    const char *list = table->request->coordinates;
    char name[SV_ITEM_SIZE];
    bool given = false;
    for (sv_role role = 0; role < SV_ROLES; role++) {
        given = sv_next_item(&list, name) && *name;
        const int column = table->coordinates[role] =
            given ? sv_text_table_column(table, name) : find_coordinate(table, role);
        if (column < 0 && (role != SV_INSTANT || (given && !table->request->date)))
            return no_column(table, given ? name : ROLE_NAMES[role], "--coords", error);
        if (role != SV_INSTANT)
            find_direction(table, role);
    }
    for (int i = sv_text_table_split(table, table->line, table->separator); i < table->column_count; i++)
        table->fields[i] = table->line + strlen(table->line);
    return sv_text_table_find_time(table, given, path, error);
}

/* The one column that is no coordinate, or else that named as the result will be, or "value". */
static const char *only_variable(void *file, const char *as, sv_error *error)
{
    sv_text_table *table = file;
    const char *found = NULL;
    char number[16];
    int others = 0;
    for (int i = 0; i < table->column_count; i++) {
        const int *taken = table->coordinates;
        const char *name = table->columns[i].name;
        if (i == taken[0] || i == taken[1] || sv_text_table_tells_time(table, i) ||
            (!*name && *table->columns[taken[0]].name))
            continue;
        snprintf(number, sizeof number, "%d", i + 1);
        found = *name ? name : sv_pool_text(&table->pool, number);
        others++;
    }
    if (others == 1 && found)
        return found;
    if (sv_text_table_column(table, found = as) >= 0 || sv_text_table_column(table, found = "value") >= 0)
        return found;
    (void)no_column(table, "the value", "--var", error);
    return NULL;
}

/* A column that --keep names mixes variables only if the user wants it to. */
static void find_labels(sv_text_table *table)
{
    const sv_formula *formula = &table->formula;
    const sv_column *value = &table->columns[table->inputs[0]];
    const bool generic = sv_has_part(value->name, "value values val result measurement data");
    table->labels[SV_VARIABLE_LABEL].column = table->labels[SV_UNITS_LABEL].column = -1;
    for (int i = table->column_count - 1, best = 1; i >= 0; i--) {
        const char *name = table->columns[i].name;
        const int claim =
            sv_has_part(name, "variable parameter param quantity varname observed_property")
                ? 2
                : generic && sv_is_among(name, "var name type kind field key metric measure property");
        if (sv_is_among(name, "unit units uom") && !*value->units)
            table->labels[SV_UNITS_LABEL].column = i;
        if (i != table->inputs[0] && claim >= best && !sv_has_part(name, "value error qc flag")) {
            best = claim;
            table->labels[SV_VARIABLE_LABEL].column =
                sv_condition_names(&formula->keep, &formula->terms, name) ? -1 : i;
        }
    }
}

static const char *name_at(void *file, int index)
{
    const sv_text_table *table = file;
    return index < table->column_count ? table->columns[index].name : NULL;
}

static const char *attribute_of(void *file, const char *name, const char *attribute)
{
    const sv_text_table *table = file;
    const int column = name ? sv_text_table_column(table, name) : -1;
    return column >= 0 && strcmp(attribute, "units") == 0 ? table->columns[column].units : "";
}

/* The first column that is surely a depth, or else the first that may be one. */
static int find_depth(sv_text_table *table, const sv_catalogue *catalogue, sv_error *error)
{
    sv_formula *formula = &table->formula;
    const char *found = NULL;
    double metres = 0;
    for (int i = 0; i < table->column_count && !formula->depth_is_sure; i++) {
        const char *name = table->columns[i].name;
        bool sure = false;
        const double unit = sv_depth_unit(catalogue, name, &sure);
        if (unit == 0 || i == sv_text_table_column(table, formula->terms.list[0].name) || (found && !sure))
            continue;
        found = name;
        metres = unit;
        formula->depth_is_sure = sure;
    }
    if (!found && !isnan(table->request->depth))
        return sv_fail(error,
                       "has no column named depth or pres; name it with --columns, or leave out --depth");
    if (!found || ((table->quantity.height || table->undated) && !formula->depth_is_sure) ||
        sv_condition_names(&formula->keep, &formula->terms, found))
        return 0;
    if ((formula->depth = sv_formula_add_term(formula, found, error)) < 0)
        return -1;
    formula->terms.list[formula->depth].factor = metres;
    return 0;
}

static const char *option_of(const sv_formula *formula, int term)
{
    if (term < formula->summands)
        return "--var";
    return formula->terms.list[term].measures ? "--noise-var" : "--keep";
}

static int find_inputs(sv_text_table *table, const char *path, const char *target, sv_error *error)
{
    const sv_catalogue catalogue = {
        sv_text_table_terms(table), path, name_at, attribute_of, NULL, only_variable};
    const sv_request *request = table->request;
    const sv_product *product;
    sv_formula *formula = &table->formula;
    const char *units[SV_MOST_TERMS] = {""};
    if (sv_product_read(request, &catalogue, target, &product, formula, &table->quantity, error) ||
        find_depth(table, &catalogue, error) ||
        sv_product_adjust(product, request, &catalogue, formula, error))
        return -1;
    formula->depth_is_sure |= product && product->adjusted;
    for (int i = 0; i < formula->terms.count; i++) {
        const char *name = formula->terms.list[i].name;
        if ((table->inputs[i] = sv_text_table_column(table, name)) < 0)
            return no_column(table, name, option_of(formula, i), error);
        units[i] = table->columns[table->inputs[i]].units;
    }
    find_labels(table);
    if (sv_text_table_start(table, &units[0], error))
        return -1;
    table->quantity.units = *target ? target : units[0];
    if (*target && !*units[0] && !request->units && !table->undated)
        sv_note(request->notes, path, "warning: %s has no units, and is taken to be in %s",
                table->quantity.title, target);
    return sv_formula_convert(formula, units, table->quantity.units, error);
}

static int read_heading(sv_text_table *table, FILE *file, const sv_request *request, sv_error *error)
{
    table->request = request;
    table->line = SV_NEW(&table->pool, char, SV_LONGEST_LINE);
    table->copy = SV_NEW(&table->pool, char, SV_LONGEST_LINE);
    table->fields = SV_NEW(&table->pool, char *, SV_MOST_COLUMNS);
    table->columns = SV_NEW(&table->pool, sv_column, SV_MOST_COLUMNS);
    if (table->pool.failed)
        return sv_fail_memory(error);
    return sv_lines_open(&table->lines, file, error) ? -1 : sv_text_table_read_heading(table, error);
}

bool sv_text_table_recognise(FILE *file, const sv_request *request)
{
    sv_text_table table = {0};
    sv_error ignored;
    const bool found = !read_heading(&table, file, request, &ignored);
    sv_text_table_close(&table);
    return found;
}

int sv_text_table_open(sv_text_table *table, FILE *file, const sv_request *request, const char *path,
                       const char *units, sv_error *error)
{
    if (read_heading(table, file, request, error) || find_coordinates(table, path, error))
        return -1;
    return find_inputs(table, path, units, error);
}

void sv_text_table_close(sv_text_table *table)
{
    sv_lines_close(&table->lines);
    sv_pool_free(&table->pool);
    *table = (sv_text_table){0};
}
