#include "io/values/date_parts.h"

#include <math.h>

#include "io/values/words.h"

static const struct {
    const char *names;
    double least, beyond; /* the bounds of its values */
    double seconds;       /* in one */
} PARTS[SV_DATE_PARTS] = {
    [SV_YEAR] = {"year years yr yyyy yy", 100, 10000, 0},
    [SV_MONTH] = {"month months mon mo mm", 1, 13, 0},
    [SV_DAY_OF_MONTH] = {"day days dy dd day_of_month", 1, 32, 0},
    [SV_DAY_OF_YEAR] = {"doy day_of_year dayofyear yearday year_day yday jday julian_day ddd", 1, 367, 0},
    [SV_HOUR] = {"hour hours hr hh", 0, 24.000001, 3600},
    [SV_MINUTE] = {"minute minutes min mn mi mm", 0, 60, 60},
    [SV_SECOND] = {"second seconds sec ss sod seconds_of_day", 0, 86401, 1},
    [SV_MILLISECOND] = {"msec", 0, 86401e3, 1e-3},
    [SV_HHMM] = {"hhmm hrmn", 0, 2401, 0},
    [SV_HHMMSS] = {"hhmmss", 0, 240001, 0},
};

/* "mm" is a month before the hour and a minute after it, and "min" with no hour is a minimum. */
bool sv_date_parts_offer(sv_date_parts *parts, const char *name, int index)
{
    for (sv_date_part part = 0; part < SV_DATE_PARTS; part++) {
        const bool unsure = sv_is_among(name, "mm min mn");
        if (parts->at[part] || !sv_is_among(name, PARTS[part].names) ||
            (unsure && (part == SV_MINUTE) != (parts->at[SV_HOUR] != 0)))
            continue;
        parts->at[part] = index;
        return true;
    }
    return false;
}

bool sv_date_parts_dated(const sv_date_parts *parts)
{
    return parts->at[SV_YEAR] && (parts->at[SV_MONTH] || parts->at[SV_DAY_OF_YEAR]);
}

/* NaN unless the digits are a clock. */
static double seconds_of(double hhmmss)
{
    const double minutes = fmod(floor(hhmmss / 100), 100), seconds = fmod(hhmmss, 100);
    return minutes < 60 && seconds < 61 ? 3600 * floor(hhmmss / 1e4) + 60 * minutes + seconds : NAN;
}

bool sv_date_parts_join(const sv_date_parts *parts, const double values[SV_DATE_PARTS], sv_calendar calendar,
                        double *time)
{
    double v[SV_DATE_PARTS] = {1970, 1, 1, 1}, seconds = 0, next_year;
    *time = NAN;
    for (sv_date_part part = 0; part < SV_DATE_PARTS; part++) {
        if (!parts->at[part])
            continue;
        if (!((v[part] = values[part]) >= PARTS[part].least && v[part] < PARTS[part].beyond))
            return isnan(v[part]);
        seconds += PARTS[part].seconds * v[part];
    }
    /* A clock may stand beside the hour, and a day of the year beside the month. */
    if (parts->at[SV_HHMMSS])
        seconds = seconds_of(v[SV_HHMMSS]);
    else if (parts->at[SV_HHMM])
        seconds = seconds_of(100 * v[SV_HHMM]) + v[SV_SECOND];
    const bool ordinal = parts->at[SV_DAY_OF_YEAR] && !(parts->at[SV_MONTH] && parts->at[SV_DAY_OF_MONTH]);
    const double day = ordinal ? v[SV_DAY_OF_YEAR] : v[SV_DAY_OF_MONTH];
    const sv_date date = {(int)v[SV_YEAR], ordinal ? 1 : (int)v[SV_MONTH], ordinal ? 1 : (int)day, 0};
    double start;
    if (!(seconds <= 86401) || date.year != v[SV_YEAR] || v[SV_MONTH] != floor(v[SV_MONTH]) ||
        !sv_date_to_time(calendar, date, &start) ||
        !sv_date_to_time(calendar, (sv_date){date.year + 1, 1, 1, 0}, &next_year) ||
        start + day - date.day >= next_year)
        return false;
    const double clock = seconds > 0 ? seconds / 86400 : day - floor(day);
    *time = (parts->at[SV_YEAR] ? start + floor(day) - date.day : 0) + clock;
    return true;
}
