#include "io/values/time_units.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "io/values/date_parts.h"
#include "io/values/words.h"

#define DIGITS "0123456789"
enum { DAY = 86400 };
static const double FARTHEST = 20000 * 365.0;

static const struct {
    const char *spellings; /* each may take an s */
    double seconds;
    int months;
} UNITS[] = {
    {"nanosecond nanosec ns", 1e-9, 0},
    {"microsecond microsec us", 1e-6, 0},
    {"millisecond millisec msec ms", 1e-3, 0},
    {"second sec s", 1, 0},
    {"minute min", 60, 0},
    {"hour hr h", 3600, 0},
    {"day d", DAY, 0},
    {"week", 7 * DAY, 0},
    {"month", 0, 1},
    {"year yr", 0, 12},
};

static void skip_spaces(const char **text)
{
    *text += strspn(*text, " \t");
}

/* Takes the next word if it is among the space-separated `words`, in any case. */
static bool take_word(const char **text, const char *words, bool plural)
{
    size_t length = 0;
    skip_spaces(text);
    while (isalpha((unsigned char)(*text)[length]))
        length++;
    for (size_t span; *words; words += span + (words[span] == ' ')) {
        span = strcspn(words, " ");
        bool fits =
            length == span || (plural && length == span + 1 && tolower((unsigned char)(*text)[span]) == 's');
        if (fits && strncasecmp(*text, words, span) == 0) {
            *text += length;
            return true;
        }
    }
    return false;
}

static int take_unit(const char **text)
{
    for (int i = 0; i < SV_COUNT(UNITS); i++)
        if (take_word(text, UNITS[i].spellings, true))
            return i;
    return -1;
}

static bool take(const char **text, char wanted)
{
    bool there = **text == wanted;
    *text += there;
    return there;
}

/* Takes one to `most` digits. */
static bool take_digits(const char **text, int most, int *value)
{
    int count = 0;
    for (*value = 0; count < most && isdigit((unsigned char)**text); count++)
        *value = *value * 10 + (*(*text)++ - '0');
    return count > 0;
}

/* 13.01.2020 and 13 Jan 2020 can be read in only one way. 01/02/2020 cannot, and is refused. */
static bool take_day_first(const char **text, sv_date *date)
{
    static const char *const months[] = {"jan january",   "feb february", "mar march",    "apr april",
                                         "may",           "jun june",     "jul july",     "aug august",
                                         "sep september", "oct october",  "nov november", "dec december"};
    take_digits(text, 2, &date->day);
    if (take(text, '.')) {
        if (!take_digits(text, 2, &date->month) || !take(text, '.'))
            return false;
    } else {
        take(text, '-');
        for (int i = 0; i < SV_COUNT(months) && !date->month; i++)
            date->month = take_word(text, months[i], false) ? i + 1 : 0;
        take(text, '-');
        skip_spaces(text);
    }
    return strspn(*text, DIGITS) == 4 && take_digits(text, 4, &date->year);
}

static bool take_day(const char **text, sv_date *date)
{
    size_t digits = strspn(*text, DIGITS);
    char separator = (*text)[digits];
    if (digits >= 8)
        return take_digits(text, 4, &date->year) && take_digits(text, 2, &date->month) &&
               take_digits(text, 2, &date->day);
    if (digits <= 2 && (separator != '-' || isalpha((unsigned char)(*text)[digits + 1])))
        return take_day_first(text, date);
    if (separator != '-' && !(digits == 4 && (separator == '/' || separator == '.')))
        return false;
    return take_digits(text, 4, &date->year) && take(text, separator) && take_digits(text, 2, &date->month) &&
           take(text, separator) && take_digits(text, 2, &date->day) && !isdigit((unsigned char)**text);
}

static bool take_clock(const char **text, double *seconds)
{
    int hour = 0, minute = 0, second = 0;
    double fraction = 0, place = 1;
    skip_spaces(text);
    if (!take(text, 'T'))
        take(text, '_');
    take_digits(text, 2, &hour);
    if ((take(text, ':') || isdigit((unsigned char)**text)) && !take_digits(text, 2, &minute))
        return false;
    if (take(text, ':') || isdigit((unsigned char)**text)) {
        if (!take_digits(text, 2, &second))
            return false;
        if (take(text, '.') || take(text, ','))
            for (int digit; take_digits(text, 1, &digit);)
                fraction += digit * (place /= 10);
    }
    bool morning = take_word(text, "am", false);
    if (morning || take_word(text, "pm", false))
        hour = hour > 12 ? 99 : hour % 12 + (morning ? 0 : 12);
    *seconds = (hour * 60 + minute) * 60 + second + fraction;
    return minute < 60 && second <= 60 && *seconds < DAY + 1;
}

static bool take_zone(const char **text, double *seconds)
{
    int hour = 0, minute = 0;
    take_word(text, "z utc gmt ut", false);
    skip_spaces(text);
    bool west = take(text, '-');
    bool has_sign = west || take(text, '+');
    if (!take_digits(text, strspn(*text, DIGITS) == 3 ? 1 : 2, &hour))
        return !has_sign;
    take(text, ':');
    take_digits(text, 2, &minute);
    take_word(text, "utc gmt", false);
    *seconds += (west ? 60 : -60) * (hour * 60 + minute);
    return hour <= 14 && minute < 60;
}

bool sv_timestamp_parse(const char *text, sv_calendar calendar, double *time)
{
    sv_date date = {0};
    skip_spaces(&text);
    if (!take_day(&text, &date) || !take_clock(&text, &date.seconds) || !take_zone(&text, &date.seconds))
        return false;
    skip_spaces(&text);
    return !*text && sv_date_to_time(calendar, date, time);
}

bool sv_calendar_parse(const char *name, sv_calendar *calendar)
{
    static const struct {
        const char *name;
        sv_calendar calendar;
    } aliases[] = {{"", SV_CALENDAR_STANDARD},
                   {"gregorian", SV_CALENDAR_STANDARD},
                   {"365_day", SV_CALENDAR_NOLEAP},
                   {"no_leap", SV_CALENDAR_NOLEAP},
                   {"366_day", SV_CALENDAR_ALL_LEAP}};
    int found = -1;
    for (int i = 0; sv_calendar_names[i]; i++)
        if (strcasecmp(name, sv_calendar_names[i]) == 0)
            found = i;
    for (int i = 0; i < SV_COUNT(aliases); i++)
        if (strcasecmp(name, aliases[i].name) == 0)
            found = (int)aliases[i].calendar;
    *calendar = (sv_calendar)SV_MAX(found, 0);
    return found >= 0;
}

/* The digits of a date, as people and strftime write them. CDO puts "day as" before. */
static const char *digits_of(const char *text)
{
    static const struct {
        const char *digits, *spellings;
    } forms[] = {
        {"YYYYMMDD", "yyyymmdd %Y%m%d yyyymmdd.f %Y%m%d.%f"},
        {"YYYYMMDDhh", "yyyymmddhh %Y%m%d%H"},
        {"YYYYMMDDhhmm", "yyyymmddhhmm %Y%m%d%H%M"},
        {"YYYYMMDDhhmmss", "yyyymmddhhmmss %Y%m%d%H%M%S"},
        {"YYYYJJJ", "yyyyddd yyyyjjj yyyydoy %Y%j"},
        {"YYYYMM", "yyyymm %Y%m %Y%m.%f"},
        {"YYYY", "yyyy %Y %Y.%f decimal_year decimal_years"},
    };
    const char *as = strstr(text, " as ");
    for (int i = 0; i < SV_COUNT(forms); i++)
        if (sv_is_among(as ? as + 4 : text, forms[i].spellings))
            return forms[i].digits;
    return strncasecmp(text, "decimal year", 12) == 0 ? "YYYY" : NULL;
}

/* An epoch may be a bare year or month. */
static bool parse_epoch(const char *text, sv_calendar calendar, double *epoch)
{
    char whole[32];
    skip_spaces(&text);
    const size_t year = strspn(text, DIGITS), month = text[year] == '-' ? strspn(text + year + 1, DIGITS) : 0;
    const char *rest = text + year + (month ? month + 1 : 0);
    if (year < 1 || year > 4 || month > 2 || rest[strspn(rest, " ")])
        return sv_timestamp_parse(text, calendar, epoch);
    snprintf(whole, sizeof whole, "%.*s%s", (int)(rest - text), text, month ? "-1" : "-1-1");
    return sv_timestamp_parse(whole, calendar, epoch);
}

bool sv_time_units_parse(const char *text, sv_calendar calendar, sv_time_units *units)
{
    *units = (sv_time_units){.calendar = calendar};
    if (calendar == SV_CALENDAR_NONE || (units->digits = digits_of(text)))
        return true;
    int unit = take_unit(&text);
    if (unit < 0 || !take_word(&text, "since after from", false))
        return false;
    units->seconds = UNITS[unit].seconds;
    units->months = UNITS[unit].months;
    return parse_epoch(text, calendar, &units->epoch);
}

/* The epoch, a whole number of calendar months later. */
static double months_on(const sv_time_units *units, double months)
{
    sv_date date = sv_time_to_date(units->calendar, units->epoch);
    double month = date.month - 1 + months, years = floor(month / 12), time = NAN;
    date.year += (int)years;
    date.month = (int)(month - 12 * years) + 1;
    while (date.day > 0 && !sv_date_to_time(units->calendar, date, &time))
        date.day--;
    return time;
}

/* A fraction is one of the last part. */
static double unpack_digits(const sv_time_units *units, double value)
{
    static const char symbols[] = "YMDJhms"; /* in the order of sv_date_part */
    sv_date_parts parts = {0};
    double values[SV_DATE_PARTS] = {0}, rest = floor(value), fraction = value - rest, time;
    const char *end = units->digits + strlen(units->digits);
    const long last = strchr(symbols, end[-1]) - symbols;
    while (end > units->digits) {
        const long part = strchr(symbols, end[-1]) - symbols;
        double scale = 1;
        for (; end > units->digits && end[-1] == symbols[part]; end--)
            scale *= 10;
        parts.at[part] = 1;
        values[part] = fmod(rest, scale);
        rest = floor(rest / scale);
    }
    values[last] += last > SV_MONTH ? fraction : 0;
    parts.at[SV_MONTH] = 1;
    values[SV_MONTH] += last == SV_YEAR || last == SV_DAY_OF_YEAR;
    if (rest != 0 || !sv_date_parts_join(&parts, values, units->calendar, &time))
        return NAN;
    const sv_time_units from = {.calendar = units->calendar, .epoch = time};
    if (last > SV_MONTH)
        return time;
    return time + fraction * (months_on(&from, last == SV_YEAR ? 12 : 1) - time);
}

double sv_time_decode(const sv_time_units *units, double value)
{
    if (units->calendar == SV_CALENDAR_NONE)
        return value;
    if (units->digits)
        return unpack_digits(units, value);
    double time = units->epoch + value * units->seconds / DAY, months = value * units->months;
    if (units->months && fabs(months) < FARTHEST / 30) {
        double start = months_on(units, floor(months));
        time = start + (months - floor(months)) * (months_on(units, floor(months) + 1) - start);
    } else if (units->months) {
        return NAN;
    }
    return fabs(time) < FARTHEST ? round(time * (DAY * 1e6)) / (DAY * 1e6) : NAN;
}

double sv_days_in_unit(const char *unit)
{
    const int found = take_unit(&unit);
    return found < 0 ? 0 : UNITS[found].seconds / DAY;
}

bool sv_duration_parse(const char *text, double *days)
{
    char *end;
    *days = strtod(text, &end);
    const char *rest = end;
    int unit = take_unit(&rest);
    if (unit >= 0)
        *days = *days * UNITS[unit].seconds / DAY;
    return !*rest && *days * DAY > 0.999 && *days < FARTHEST;
}

int sv_fail_time_units(const char *text, sv_error *error)
{
    return sv_fail_usage(
        error, "--time-units takes a form such as 'days since 1950-01-01' or YYYYMMDD, not '%s'", text);
}
