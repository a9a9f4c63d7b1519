/* The times in the rows of a text file. */
#include <math.h>
#include <string.h>

#include "io/text/table.h"
#include "io/values/name_date.h"
#include "io/values/words.h"

#define DIGITS "0123456789"

static const char *spell_out(const char *units)
{
    if (sv_is_among(units, "h"))
        return "hour";
    return sv_is_among(units, "s") ? "second" : units;
}

static void find_parts(sv_text_table *table)
{
    for (int i = 0; i < table->column_count; i++) {
        const sv_column *column = &table->columns[i];
        if (!sv_date_parts_offer(&table->parts, column->name, i + 1) &&
            sv_is_among(column->name, "time utc") && !sv_text_table_is_clock(table->fields[i]))
            sv_date_parts_offer(&table->parts, spell_out(column->units), i + 1);
    }
}

static void forget_parts(sv_text_table *table, sv_date_part first, sv_date_part end)
{
    for (sv_date_part part = first; part < end; part++)
        table->parts.at[part] = 0;
}

/* The column of the time of day, written as h:m, beside the date's. */
static void find_clock(sv_text_table *table, int date)
{
    for (int i = 0; i < table->column_count; i++)
        if (sv_text_table_is_clock(table->fields[i]) &&
            (i == date + 1 || sv_is_coordinate_name(table->columns[i].name, SV_INSTANT) ||
             sv_is_among(table->columns[i].name, "hour hours clock utc hhmm hhmmss")))
            table->clock = i;
    if (table->clock >= 0)
        forget_parts(table, SV_HOUR, SV_DATE_PARTS);
}

/* Beside a date, a time such as 1230 may be a clock, or count something. */
static int settle_bare_time(sv_text_table *table, sv_error *error)
{
    const int column = sv_text_table_column(table, "time");
    double number;
    char mark;
    if (column < 0 || sv_text_table_tells_time(table, column) ||
        !sv_text_table_number(table->fields[column], &number, &mark) || isnan(number))
        return 0;
    const char *first = table->fields[column];
    if (strlen(first) == 6 && strspn(first, DIGITS) == 6 && *first <= '2') {
        table->parts.at[SV_HHMMSS] = column + 1;
        return 0;
    }
    return sv_fail(error,
                   "line %ld: the time of day %.40s can be read in several ways; with --columns, name its "
                   "column hhmm, hhmmss, hour or second",
                   table->lines.number, first);
}

/* Eight digits might be seconds, unless the column says that it is a date. Fourteen are too many. */
static bool is_packed_date(const sv_column *column, const char *text, sv_calendar calendar)
{
    const size_t digits = strspn(text, DIGITS);
    double time;
    return !text[digits] && (digits == 14 || sv_has_part(column->name, "date datetime")) &&
           (digits == 8 || (strncmp(text, "19", 2) >= 0 && strncmp(text, "21", 2) < 0)) &&
           sv_timestamp_parse(text, calendar, &time);
}

/* The date, and perhaps all of the time, stands in one column. */
static int read_one_column(sv_text_table *table, bool named, sv_error *error)
{
    const sv_request *request = table->request;
    const sv_calendar calendar = table->time_units.calendar;
    const sv_column *column = &table->columns[table->coordinates[SV_INSTANT]];
    const char *first = table->fields[table->coordinates[SV_INSTANT]];
    const char *units = request->time_units ? request->time_units : column->units;
    double number;
    char mark;
    table->stamped =
        !sv_time_units_parse(units, calendar, &table->time_units) &&
        (request->time_units || !sv_time_units_parse(column->name, calendar, &table->time_units));
    if (table->stamped && request->time_units)
        return sv_fail_time_units(units, error);
    if (table->stamped && sv_text_table_number(first, &number, &mark) && !isnan(number) &&
        !is_packed_date(column, first, calendar))
        return sv_fail(error,
                       "line %ld: the time is the number %.40s; say what it counts, as in --time-units "
                       "'days since 1950-01-01' or YYYYMMDD",
                       table->lines.number, first);
    const bool bare_day = table->stamped ? !strchr(first, ':') && strspn(first, DIGITS) <= 8
                                         : table->time_units.digits && strlen(first) <= 8;
    forget_parts(table, 0, bare_day ? SV_HOUR : SV_DATE_PARTS);
    if (strchr(first, ':'))
        table->clock = -1;
    return bare_day && !named ? settle_bare_time(table, error) : 0;
}

/* Of a date and a time, the one that tells the day. */
static int choose_column(const sv_text_table *table, int column)
{
    const int date = sv_text_table_column(table, "date"), time = sv_text_table_column(table, "time");
    if (date >= 0 && time >= 0 && (column == date || column == time)) {
        const char *text = table->fields[time];
        const bool whole = strcasestr(table->columns[time].units, "since") ||
                           (table->request->time_units && strcasestr(table->request->time_units, "since")) ||
                           (strchr(text, ':') && !sv_text_table_is_clock(text));
        return whole ? time : date;
    }
    for (int i = 0; i < table->column_count; i++) {
        sv_time_units units;
        if ((column < 0 || column == time) &&
            sv_time_units_parse(table->columns[i].name, SV_CALENDAR_STANDARD, &units) && units.digits &&
            !sv_is_among(table->columns[i].name, "yyyy"))
            return i;
    }
    return column;
}

int sv_text_table_find_time(sv_text_table *table, bool named, const char *path, sv_error *error)
{
    const sv_request *request = table->request;
    const sv_calendar calendar =
        request->calendar < 0 ? SV_CALENDAR_STANDARD : (sv_calendar)request->calendar;
    int *column = &table->coordinates[SV_INSTANT];
    table->time_units.calendar = calendar;
    table->clock = -1;
    if (request->date) {
        *column = -1;
        return sv_requested_date(request, path, calendar, &table->time_units.epoch, error);
    }
    find_parts(table);
    if (!named || sv_text_table_is_clock(table->fields[*column]))
        *column = choose_column(table, *column);
    find_clock(table, *column < 0 ? table->parts.at[SV_DAY_OF_MONTH] - 1 : *column);
    /* Parts give way to a column that holds the whole time. */
    const bool whole =
        *column >= 0 && *column != table->clock &&
        (named || request->time_units || strpbrk(table->fields[*column], "-/:") ||
         strlen(table->fields[*column]) >= 8 || strcasestr(table->columns[*column].units, "since"));
    if (!whole && sv_date_parts_dated(&table->parts)) {
        *column = -1;
        return table->parts.at[SV_HOUR] ? 0 : settle_bare_time(table, error);
    }
    if (*column >= 0)
        return read_one_column(table, named, error);
    forget_parts(table, 0, SV_DATE_PARTS);
    table->clock = -1;
    if ((table->undated = sv_request_allows_no_time(request)))
        return 0;
    return sv_fail(error, "has no column for the time; name it with --coords LON,LAT,TIME or give --date");
}

bool sv_text_table_tells_time(const sv_text_table *table, int column)
{
    for (sv_date_part part = 0; part < SV_DATE_PARTS; part++)
        if (table->parts.at[part] == column + 1)
            return true;
    return column == table->coordinates[SV_INSTANT] || column == table->clock;
}

/* Turns a stamp that starts with A/B/YYYY, A-B-YYYY or A.B.YYYY into one that starts with its year. */
static void reorder(char *stamp, int order)
{
    char parts[3][6], marks[2][2];
    int length = 0;
    if (sscanf(stamp, "%2[0-9]%1[-/.]%2[0-9]%1[-/.]%5[0-9]%n", parts[0], marks[0], parts[1], marks[1],
               parts[2], &length) != 5 ||
        strlen(parts[2]) != 4 || *marks[0] != *marks[1])
        return;
    char date[20];
    snprintf(date, sizeof date, "%s-%s-%s", parts[2], parts[order == SV_DAY_FIRST],
             parts[order != SV_DAY_FIRST]);
    memcpy(stamp, date, (size_t)length);
}

static int read_column(sv_text_table *table, double *time, sv_error *error)
{
    const int column = table->coordinates[SV_INSTANT];
    char stamp[128], mark;
    if (!table->stamped && !strchr(table->fields[column], ':') &&
        (table->clock < 0 || table->time_units.digits)) {
        double number;
        if (sv_text_table_read_number(table, column, &number, error))
            return -1;
        if (isnan(*time = sv_time_decode(&table->time_units, number)) && !isnan(number) &&
            table->time_units.digits)
            return sv_fail(error, "'%.60s' is not a date of that form; check --time-units",
                           table->fields[column]);
        return 0;
    }
    snprintf(stamp, sizeof stamp, "%.60s", table->fields[column]);
    if (table->request->date_order >= 0)
        reorder(stamp, table->request->date_order);
    /* CF lets a year have two digits; in a table they are more likely a day, or short for 20YY. */
    const bool short_year = strspn(stamp, DIGITS) < 4 && !stamp[strspn(stamp, DIGITS "-:TZ+ ")];
    if ((!short_year && sv_timestamp_parse(stamp, table->time_units.calendar, time)) ||
        (sv_text_table_number(stamp, time, &mark) && isnan(*time)))
        return 0;
    return sv_fail(error,
                   "'%.60s' is not a date, or can be read in two ways; give --date-order, or write "
                   "YYYY-MM-DD HH:MM:SS",
                   stamp);
}

static int add_parts(sv_text_table *table, double *time, sv_error *error)
{
    double values[SV_DATE_PARTS], days;
    bool any = false;
    for (sv_date_part part = 0; part < SV_DATE_PARTS; part++) {
        any |= table->parts.at[part] != 0;
        if (table->parts.at[part] &&
            sv_text_table_read_number(table, table->parts.at[part] - 1, &values[part], error))
            return -1;
    }
    if (any && !sv_date_parts_join(&table->parts, values, table->time_units.calendar, &days))
        return sv_fail(error, "its columns make no date and time; write the year in full, or say which "
                              "column is which with --columns");
    *time += any ? days : 0;
    return 0;
}

static int add_clock(const sv_text_table *table, double *time, sv_error *error)
{
    const char *clock = table->fields[table->clock];
    char stamp[128], mark;
    double days;
    snprintf(stamp, sizeof stamp, "1970-01-01 %.60s", clock);
    if (!sv_timestamp_parse(stamp, SV_CALENDAR_STANDARD, &days) &&
        !(sv_text_table_number(clock, &days, &mark) && isnan(days)))
        return sv_fail(error, "'%.60s' is not a time of day; write HH:MM:SS", clock);
    *time += days;
    return 0;
}

int sv_text_table_read_time(sv_text_table *table, double *time, sv_error *error)
{
    *time = table->time_units.epoch;
    if ((table->coordinates[SV_INSTANT] >= 0 && read_column(table, time, error)) ||
        add_parts(table, time, error))
        return -1;
    return table->clock >= 0 ? add_clock(table, time, error) : 0;
}
