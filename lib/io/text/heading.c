/* What stands above the rows of a text file: titles, comments, names and units. */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "io/text/table.h"
#include "io/values/words.h"

enum { LONGEST_HEADING = 1000, REMEMBERED = 8 }; /* lines */

/* The commas of a file with one of the others are decimal, so those are tried first. */
static const char SEPARATORS[] = ";\t|, ";

static bool is_datum(const char *text)
{
    double value;
    char mark;
    bool digits_first =
        isdigit((unsigned char)text[0]) && strlen(text) >= 5 && !text[strspn(text, "0123456789-/.:TZ+ APM")];
    return digits_first || sv_text_table_angle_length(text, "EWNS") > 0 ||
           (sv_text_table_number(text, &value, &mark) && !isnan(value));
}

static int count_data(const sv_text_table *table, int count)
{
    int data = 0;
    for (int i = 0; i < count; i++)
        data += is_datum(table->fields[i]);
    return data;
}

/* The columns of longitude and latitude among the fields: 2 if they are a row of names. */
static int count_positions(const sv_text_table *table, int count)
{
    const char *given = table->request->coordinates;
    char name[SV_ITEM_SIZE];
    int found = 0;
    for (sv_role role = SV_LONGITUDE; role <= SV_LATITUDE; role++) {
        bool named = sv_next_item(&given, name) && *name && !isdigit((unsigned char)*name), seen = false;
        for (int i = 0; i < count && !seen; i++) {
            char word[SV_ITEM_SIZE];
            snprintf(word, sizeof word, "%.*s", (int)strcspn(table->fields[i], "(["), table->fields[i]);
            if (named)
                seen = strncasecmp(word, name, strlen(name)) == 0;
            else
                seen = sv_is_coordinate_name(word, role) ||
                       strcasecmp(word, role == SV_LONGITUDE ? "x" : "y") == 0;
        }
        found += seen;
    }
    return found;
}

/* "sla (m)" and "sla [m]" are a name and its units. */
static sv_column column_of(sv_pool *pool, const char *field)
{
    char *name = sv_pool_text(pool, field), *units = name ? strpbrk(name, "([") : NULL;
    if (!units)
        return (sv_column){name ? name : "", ""};
    for (char *end = units; end > name && end[-1] == ' ';)
        *--end = '\0';
    *units++ = '\0';
    units[strcspn(units, ")]")] = '\0';
    /* A heading in capitals has its lengths in capitals too. */
    if (sv_is_among(units, "m cm") && !name[strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_ ")])
        return (sv_column){name, strlen(units) == 1 ? "m" : "cm"};
    return (sv_column){name, units};
}

/* Cuts a line of the heading. Between blanks, units in brackets stay with the name before them. */
static int split_heading(sv_text_table *table, const char *line, char separator)
{
    int count = sv_text_table_split(table, line + strspn(line, "#%!"), separator), kept = 0;
    bool inside = false;
    for (int i = 0; i < count; i++) {
        char *field = table->fields[i];
        if (separator == ' ' && kept > 0 && (inside || *field == '(' || *field == '[')) {
            char *end = table->fields[kept - 1] + strlen(table->fields[kept - 1]);
            *end = ' ';
            memmove(end + 1, field, strlen(field) + 1);
        } else {
            table->fields[kept++] = field;
        }
        const char *whole = table->fields[kept - 1];
        inside = strpbrk(whole, "([") && !strpbrk(whole, ")]");
    }
    return kept;
}

/* Takes the nearest line above that names the coordinates, and a line of units right under it. */
static void name_columns(sv_text_table *table, char *const *above, int above_count)
{
    for (int k = 0; k < above_count; k++) {
        int count = split_heading(table, above[k], table->separator);
        if (count_positions(table, count) < 2 || count_data(table, count) > 1 ||
            count > 2 * table->column_count)
            continue;
        if (table->separator == ' ' && count != table->column_count)
            continue;
        while (!*table->fields[count - 1])
            count--;
        table->column_count = count;
        for (int i = 0; i < count; i++)
            table->columns[i] = column_of(&table->pool, table->fields[i]);
        if (k > 0 && split_heading(table, above[k - 1], table->separator) == count &&
            strcasestr(above[k - 1], "deg"))
            for (int i = 0; i < count; i++)
                table->columns[i].units = strpbrk(table->fields[i], "([")
                                              ? column_of(&table->pool, table->fields[i]).units
                                              : sv_pool_text(&table->pool, table->fields[i]);
        return;
    }
}

/* A row has at least three numbers or dates; under a line of names, or names and units, two will do. */
static bool find_separator(sv_text_table *table, char *const *above)
{
    if (strspn(table->line + strspn(table->line, " \t"), "#%!") > 0)
        return false;
    for (const char *separator = SEPARATORS; *separator; separator++) {
        int names = split_heading(table, above[0], *separator);
        if (count_positions(table, names) < 2 && above[1] && strcasestr(above[0], "deg"))
            names = split_heading(table, above[1], *separator);
        bool headed = count_positions(table, names) == 2;
        int count = sv_text_table_split(table, table->line, *separator), data = count_data(table, count);
        bool aligned = *separator == '\t' && !headed && data < count; /* tabs as mere blanks */
        if (!aligned && (headed && names <= count ? data >= 2 : data >= 3 && 2 * data > count)) {
            table->separator = *separator;
            table->column_count = count;
            return true;
        }
    }
    return false;
}

static int apply_columns_option(sv_text_table *table, sv_error *error)
{
    char item[SV_ITEM_SIZE];
    int count = 0;
    for (const char *list = table->request->columns; sv_next_item(&list, item); count++) {
        if (count == table->column_count)
            return sv_fail(error, "line %ld has %d columns, and --columns names more", table->lines.number,
                           count);
        sv_column column = column_of(&table->pool, item);
        table->columns[count] =
            (sv_column){column.name, *column.units ? column.units : table->columns[count].units};
    }
    for (; count > 0 && count < table->column_count; count++)
        table->columns[count].name = "";
    return 0;
}

int sv_text_table_read_heading(sv_text_table *table, sv_error *error)
{
    char *above[REMEMBERED] = {""}; /* the nearest first */
    int above_count = 0;
    for (;;) {
        int status = sv_lines_next(&table->lines, table->line, error);
        if (status < 0)
            return -1;
        if (status == 0 || table->lines.number > LONGEST_HEADING)
            return sv_fail(error, "is neither NetCDF nor columns of text: found no row of numbers");
        if (!table->line[strspn(table->line, " \t,;|-=+\"")])
            continue;
        if (find_separator(table, above))
            break;
        memmove((void *)(above + 1), (void *)above, (REMEMBERED - 1) * sizeof *above);
        if (!(above[0] = sv_pool_text(&table->pool, table->line)))
            return sv_fail_memory(error);
        above_count = SV_MIN(above_count + 1, REMEMBERED);
    }
    table->pending = true;
    for (int i = 0; i < SV_MOST_COLUMNS; i++)
        table->columns[i] = (sv_column){"", ""};
    name_columns(table, above, above_count);
    return table->pool.failed ? sv_fail_memory(error) : apply_columns_option(table, error);
}
