/* Times as files write them: CF's "UNIT since DATE", dates in text or packed into digits, and durations. */
#ifndef SV_IO_VALUES_TIME_UNITS_H
#define SV_IO_VALUES_TIME_UNITS_H

#include "base/calendar.h"
#include "base/error.h"

typedef struct {
    sv_calendar calendar; /* with SV_CALENDAR_NONE, numbers are taken as they are */
    double epoch;         /* a time */
    double seconds;       /* in a unit, or 0 if the unit is ... */
    int months;           /* ... this many calendar months */
    const char *digits;   /* or a number spells its date, as in "YYYYMMDD"; else NULL */
} sv_time_units;

/* The calendar of a CF name in any case; "" is the standard one. */
bool sv_calendar_parse(const char *name, sv_calendar *calendar);

bool sv_time_units_parse(const char *text, sv_calendar calendar, sv_time_units *units);

/* The time that `value` stands for, to the microsecond; NaN if that is over 20,000 years from 1970. */
double sv_time_decode(const sv_time_units *units, double value);

/* Reads Y-M-D, Y/M/D, YYYYMMDD, D.M.Y or D Month Y, then an optional h[:m[:s]] and zone, as a time in UTC. */
bool sv_timestamp_parse(const char *text, sv_calendar calendar, double *time);

/* The days in a unit such as "seconds" or "h"; 0 if it is none, or has no fixed length. */
double sv_days_in_unit(const char *unit);

/* Reads a number of days, or a number and a unit such as 6h, as days. */
bool sv_duration_parse(const char *text, double *days);

/* Refuses the value of --time-units. */
int sv_fail_time_units(const char *text, sv_error *error);

#endif
