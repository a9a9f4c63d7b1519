#include "io/values/name_date.h"

#include <ctype.h>
#include <string.h>

#include "base/memory.h"
#include "io/values/date_parts.h"
#include "io/values/time_units.h"
#include "io/values/words.h"

/* Y, M, D, J (the day of the year), h, m and s are digits of the time, # is another digit and * any more. ~
 * is a mark between parts of a date, and : one before a part of a clock. No digit may follow a form. Of the
 * forms of one rank, the first in the name wins, and then the first in this list. */
static const struct {
    int rank;
    const char *form;
} FORMS[] = {
    {0, "YYYYMMDDhhmmss###"}, {0, "YYYYMMDDhhmmss"}, {0, "YYYYMMDDhhmm"}, {0, "YYYYMMDDhh"},
    {0, "YYYYMMDD########"},  {0, "YYYYMMDD"},       {0, "YYYY~MM~DD"},   {0, "YYYY~MMDD"},
    {0, "YYYYMM~DD"},         {0, "YYYYJJJhhmmss"},  {0, "YYYYJJJhhmm"},  {0, "YYYYJJJ"},
    {1, "YYYY~JJJ"},          {1, "YYYYMMDD*"},      {2, "YYYY~MM"},      {2, "YYYYMM"},
};

/* What may follow a day. */
static const char *const CLOCKS[] = {":hh:mm:ss", ":hhmmss", "Thh:mm", ":hhmm", "Thh", ":hhZ", "Hhh"};

/* 14 digits that may also be read as a date and a clock: the first and last days of a composite, and a day
 * of the year with tenths of a second, as in the names of GOES. */
static const char SPAN[] = "YYYYJJJ#######", TENTHS[] = "YYYYJJJhhmmss#";

typedef struct {
    sv_date_parts parts;
    double values[SV_DATE_PARTS];
} reading;

static bool fits_mark(char symbol, char c)
{
    const char *marks = symbol == '~' ? "-_.md" : NULL;
    if (symbol == ':')
        marks = "-_.:T";
    return marks ? c && strchr(marks, c) : toupper((unsigned char)c) == symbol;
}

/* Adds to the reading, and returns the end of the form in `text`; or NULL. */
static const char *match(const char *text, const char *form, reading *read)
{
    static const char symbols[] = "YMDJhms"; /* in the order of sv_date_part */
    for (; *form; form++, text++) {
        if (*form == '*')
            return text;
        const char *symbol = strchr(symbols, *form);
        if (symbol || *form == '#' ? !isdigit((unsigned char)*text) : !fits_mark(*form, *text))
            return NULL;
        if (symbol) {
            read->parts.at[symbol - symbols] = 1;
            read->values[symbol - symbols] = 10 * read->values[symbol - symbols] + (*text - '0');
        }
    }
    return isdigit((unsigned char)*text) ? NULL : text;
}

static bool is_time(const reading *read, sv_calendar calendar, double *time)
{
    return read->values[SV_YEAR] >= 1800 && read->values[SV_YEAR] < 2400 && read->values[SV_HOUR] < 24 &&
           read->values[SV_SECOND] <= 60 && sv_date_parts_join(&read->parts, read->values, calendar, time);
}

static bool read_form(const char *text, const char *form, sv_calendar calendar, double *time)
{
    reading read = {0};
    const char *end = match(text, form, &read);
    if (!end || !is_time(&read, calendar, time))
        return false;
    for (int i = 0; i < SV_COUNT(CLOCKS) && strchr("DJ", form[strlen(form) - 1]); i++) {
        reading timed = read;
        double later;
        if (match(end, CLOCKS[i], &timed) && is_time(&timed, calendar, &later)) {
            *time = later;
            break;
        }
    }
    return true;
}

static bool read_at(const char *name, const char *start, int rank, sv_calendar calendar, double *time)
{
    double last;
    if (start > name && isalpha((unsigned char)start[-1])) {
        if (read_form(start, SPAN, calendar, time) && read_form(start + 7, "YYYYJJJ", calendar, &last) &&
            last >= *time && last - *time <= 366)
            return true;
        if (strncmp(name, "OR_", 3) == 0 && read_form(start, TENTHS, calendar, time))
            return true;
    }
    for (int i = 0; i < SV_COUNT(FORMS); i++)
        if (FORMS[i].rank == rank && read_form(start, FORMS[i].form, calendar, time))
            return true;
    return false;
}

static bool date_in_name(const char *name, sv_calendar calendar, double *time)
{
    for (int rank = 0; rank <= FORMS[SV_COUNT(FORMS) - 1].rank; rank++)
        for (const char *start = name; *start; start++)
            if ((start == name || !isdigit((unsigned char)start[-1])) &&
                read_at(name, start, rank, calendar, time))
                return true;
    return false;
}

int sv_requested_date(const sv_request *request, const char *path, sv_calendar calendar, double *time,
                      sv_error *error)
{

    if (strcmp(request->date, "name") == 0)
        return date_in_name(sv_last_part(path), calendar, time)
                   ? 0
                   : sv_fail(error, "its name holds no date; give --date YYYY-MM-DD");
    if (!sv_timestamp_parse(request->date, calendar, time))
        return sv_fail_usage(error, "--date takes YYYY-MM-DD[THH:MM] or 'name', not '%s'", request->date);
    return 0;
}
