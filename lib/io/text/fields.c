/* The fields of one row of a text file. */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/text/table.h"

bool sv_text_table_number(const char *text, double *value, char *mark)
{
    static const char *const blanks[] = {"",  "nan", "-nan", "na",   "n/a",  "#n/a",     "null",      "none",
                                         "-", "--",  "inf",  "-inf", "+inf", "infinity", "-infinity", "nat"};
    char digits[64];
    size_t length = strspn(text, "0123456789+-.,eEdD");
    *mark = 0;
    if (!text[length] && length < sizeof digits) {
        for (size_t i = 0; i <= length; i++) {
            if (text[i] == ',' || text[i] == '.')
                *mark = text[i];
            digits[i] = text[i];
            if (text[i] == ',')
                digits[i] = '.';
            else if (text[i] == 'd' || text[i] == 'D') /* Fortran's exponent */
                digits[i] = 'e';
        }
        if (sv_parse_real(digits, value))
            return true;
    }
    *value = NAN;
    for (int i = 0; i < SV_COUNT(blanks); i++)
        if (strcasecmp(text, blanks[i]) == 0)
            return true;
    return false;
}

int sv_text_table_read_number(sv_text_table *table, int column, double *value, sv_error *error)
{
    const char *text = table->fields[column];
    char mark;
    if (!sv_text_table_number(text, value, &mark))
        return sv_fail(error, "'%.60s' in column %d is not a number; mend it, or write NaN", text,
                       column + 1);
    if (mark && table->decimal_mark && mark != table->decimal_mark)
        return sv_fail(error,
                       "'%.60s' has another decimal mark than the numbers before it; use one, and no marks "
                       "for thousands",
                       text);
    if (mark)
        table->decimal_mark = mark;
    return 0;
}

size_t sv_text_table_angle_length(const char *text, const char *sides)
{
    const size_t length = strspn(text, "0123456789+-.,");
    const char *side = text + length + strspn(text + length, " \xc2\xb0");
    return *side && !side[1] && strchr(sides, *side) ? length : 0;
}

bool sv_text_table_is_clock(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits > 0 && digits <= 2 && text[digits] == ':';
}

int sv_text_table_split(sv_text_table *table, const char *line, char separator)
{
    memcpy(table->copy, line, strlen(line) + 1);
    int count = sv_line_split(table->copy, separator, table->fields);
    /* Between blanks, a date and the clock after it are one field. */
    for (int i = 1; separator == ' ' && i < count; i++) {
        char *date = table->fields[i - 1], *clock = table->fields[i];
        if (!sv_text_table_is_clock(clock) || strlen(date) < 8 || !strchr("-/", date[4]) || strchr(date, ':'))
            continue;
        size_t length = strlen(date);
        date[length] = ' ';
        memmove(date + length + 1, clock, strlen(clock) + 1);
        memmove((void *)(table->fields + i), (void *)(table->fields + i + 1),
                (size_t)(--count - i) * sizeof date);
    }
    return count;
}

static int folded(char letter)
{
    return letter == ' ' ? '_' : tolower((unsigned char)letter);
}

static bool same_name(const char *a, const char *b)
{
    for (; *a && folded(*a) == folded(*b); a++)
        b++;
    return !*a && !*b;
}

int sv_text_table_column(const sv_text_table *table, const char *name)
{
    long number;
    for (int i = 0; i < table->column_count; i++)
        if (same_name(table->columns[i].name, name))
            return i;
    return sv_parse_integer(name, &number) && number >= 1 && number <= table->column_count ? (int)number - 1
                                                                                           : -1;
}
