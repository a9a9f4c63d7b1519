/* Units that are accepted start at their epoch and never run backwards, in any calendar. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/axis.h"
#include "fuzz/support/fuzz.h"
#include "io/values/angles.h"
#include "io/values/name_date.h"
#include "io/values/time_units.h"

static void check_units(const sv_time_units *units)
{
    static const double values[] = {
        -1e300,    -1e9,     -13.5,          -1,   0,       0.5, 1, 11, 5000, 202002.5,
        2020045.5, 20200214, 20200214120000, 1e18, INFINITY};
    double latest = -INFINITY;
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        double time = sv_time_decode(units, values[i]);
        assert(!(time < latest) && (values[i] != 0 || units->digits || fabs(time - units->epoch) < 1e-6));
        latest = fmax(latest, time);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    const sv_request request = {.date = "name"};
    double time;
    sv_error error;
    assert(text);
    for (sv_calendar calendar = SV_CALENDAR_STANDARD; calendar <= SV_CALENDAR_360_DAY; calendar++) {
        sv_time_units units;
        sv_range range;
        if (sv_time_units_parse(text, calendar, &units))
            check_units(&units);
        if (sv_timestamp_parse(text, calendar, &time) ||
            !sv_requested_date(&request, text, calendar, &time, &error))
            assert(fabs(time) < 3e6);
        if (!sv_range_parse(text, &(sv_axis){100, 18262, 1, NULL}, calendar, &range, &error))
            assert(0 <= range.first && range.first <= range.last && range.last < 100);
    }
    if (sv_duration_parse(text, &time))
        assert(time > 0 && isfinite(time));
    assert(isfinite(sv_angle_unit_of(text).degrees) || strpbrk(text, "0123456789"));
    free(text);
    return 0;
}
