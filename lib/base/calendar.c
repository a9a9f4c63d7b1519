#include "base/calendar.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

const char *const sv_calendar_names[] = {
    "none", "standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day", NULL};

enum {
    DAY = 86400,
    REFORM = -141427, /* 1582-10-15, the first Gregorian day */
    JULIAN_LAG = 13   /* the Julian 1970-01-01 falls this many days after the Gregorian one */
};

static long floor_divide(long a, long b)
{
    return a / b - (a % b < 0);
}

/* Leap days in the years 1 .. year. */
static long leap_days(sv_calendar calendar, long year)
{
    switch (calendar) {
    case SV_CALENDAR_PROLEPTIC:
        return floor_divide(year, 4) - floor_divide(year, 100) + floor_divide(year, 400);
    case SV_CALENDAR_JULIAN:
        return floor_divide(year, 4);
    case SV_CALENDAR_ALL_LEAP:
        return year;
    default:
        return 0;
    }
}

/* The day on which a month starts, in any calendar but the standard one; month 13 is the next January. */
static long month_start(sv_calendar calendar, long year, int month)
{
    static const int before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    if (calendar == SV_CALENDAR_360_DAY)
        return (year - 1970) * 360 + (month - 1) * 30L;
    return (year - 1970) * 365 + before[month - 1] + leap_days(calendar, month > 2 ? year : year - 1) -
           leap_days(calendar, 1969);
}

bool sv_date_to_time(sv_calendar calendar, sv_date date, double *time)
{
    if (calendar == SV_CALENDAR_NONE || date.month < 1 || date.month > 12 || date.day < 1)
        return false;
    bool standard = calendar == SV_CALENDAR_STANDARD;
    bool early =
        standard && month_start(SV_CALENDAR_PROLEPTIC, date.year, date.month) + date.day - 1 < REFORM;
    if (standard)
        calendar = early ? SV_CALENDAR_JULIAN : SV_CALENDAR_PROLEPTIC;
    long day = month_start(calendar, date.year, date.month) + date.day - 1;
    if (day >= month_start(calendar, date.year, date.month + 1))
        return false;
    if (early && (day += JULIAN_LAG) >= REFORM)
        return false;
    *time = (double)day + date.seconds / DAY;
    return true;
}

sv_date sv_time_to_date(sv_calendar calendar, double time)
{
    long milliseconds = lround(fmax(-1e9, fmin(1e9, time)) * DAY * 1000);
    long day = floor_divide(milliseconds, DAY * 1000L);
    sv_date date = {.month = 1, .seconds = (double)(milliseconds - day * DAY * 1000) / 1000};
    if (calendar == SV_CALENDAR_STANDARD) {
        calendar = day < REFORM ? SV_CALENDAR_JULIAN : SV_CALENDAR_PROLEPTIC;
        day -= day < REFORM ? JULIAN_LAG : 0;
    }
    double year_length = (double)month_start(calendar, 2370, 1) / 400;
    date.year = 1968 + (int)floor((double)day / year_length);
    while (month_start(calendar, date.year + 1, 1) <= day)
        date.year++;
    while (month_start(calendar, date.year, date.month + 1) <= day)
        date.month++;
    date.day = (int)(day - month_start(calendar, date.year, date.month)) + 1;
    return date;
}

/* Takes one of `leaders` (none if that is empty) and then exactly `digits` digits. */
static bool take_field(const char **text, const char *leaders, int digits, int *value)
{
    const char *at = *text;
    if (*leaders && (!*at || !strchr(leaders, *at++)))
        return false;
    for (*value = 0; digits > 0; digits--, at++) {
        if (!isdigit((unsigned char)*at))
            return false;
        *value = *value * 10 + (*at - '0');
    }
    *text = at;
    return true;
}

bool sv_parse_date(sv_calendar calendar, const char *text, double *time, double *span)
{
    sv_date date = {0};
    int hour = 0, minute = 0, second = 0;
    if (!take_field(&text, "", 4, &date.year) || !take_field(&text, "-", 2, &date.month) ||
        !take_field(&text, "-", 2, &date.day))
        return false;
    *span = 1;
    if (take_field(&text, "T ", 2, &hour)) {
        if (!take_field(&text, ":", 2, &minute))
            return false;
        *span = (take_field(&text, ":", 2, &second) ? 1.0 : 60.0) / DAY;
        text += *text == 'Z';
    }
    date.seconds = (hour * 60 + minute) * 60 + second;
    return !*text && hour < 24 && minute < 60 && second < 60 && sv_date_to_time(calendar, date, time);
}

sv_date_text sv_format_time(sv_calendar calendar, double time)
{
    sv_date_text out;
    if (calendar == SV_CALENDAR_NONE) {
        snprintf(out.text, sizeof out.text, "%.12g", time);
        return out;
    }
    sv_date date = sv_time_to_date(calendar, round(time * DAY) / DAY);
    int seconds = (int)date.seconds;
    int length = snprintf(out.text, sizeof out.text, "%04d-%02d-%02d", date.year, date.month, date.day);
    if (seconds > 0)
        snprintf(out.text + length, sizeof out.text - (size_t)length, "T%02d:%02d:%02d", seconds / 3600,
                 seconds / 60 % 60, seconds % 60);
    return out;
}
