/* The time that --date gives a file: as it is written, or from the file's name. */
#ifndef SV_IO_VALUES_NAME_DATE_H
#define SV_IO_VALUES_NAME_DATE_H

#include "base/calendar.h"
#include "io/values/request.h"

int sv_requested_date(const sv_request *request, const char *path, sv_calendar calendar, double *time,
                      sv_error *error);

#endif
