/* Times that are split over several columns or variables: year, month, day, hour and so on. */
#ifndef SV_IO_VALUES_DATE_PARTS_H
#define SV_IO_VALUES_DATE_PARTS_H

#include "base/calendar.h"

typedef enum {
    SV_YEAR,
    SV_MONTH,
    SV_DAY_OF_MONTH,
    SV_DAY_OF_YEAR,
    SV_HOUR, /* from here on, the time of day */
    SV_MINUTE,
    SV_SECOND,
    SV_MILLISECOND,
    SV_HHMM,
    SV_HHMMSS,
    SV_DATE_PARTS
} sv_date_part;

/* Where each part is, as an index from 1 that the caller chooses; 0 if there is none. Start from {0}. */
typedef struct {
    int at[SV_DATE_PARTS];
} sv_date_parts;

/* Considers the next column or variable. Returns whether it is a part. */
bool sv_date_parts_offer(sv_date_parts *parts, const char *name, int index);

/* Whether the parts give a day, or at least a month. */
bool sv_date_parts_dated(const sv_date_parts *parts);

/* The time that the values of the parts stand for; with no year, the days since midnight. NaN if a value is.
 * False if there is no such time. */
bool sv_date_parts_join(const sv_date_parts *parts, const double values[SV_DATE_PARTS], sv_calendar calendar,
                        double *time);

#endif
