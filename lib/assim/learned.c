#include "assim/learned.h"

#include <math.h>

#include "assim/model.h"

static const char *const FIRST = "learned_first_day", *const LAST = "learned_last_day";

static int load(const sv_header *model, double *first, double *last, sv_error *error)
{
    *first = INFINITY;
    *last = -INFINITY;
    return -(model && sv_header_get(model, FIRST) &&
             (sv_number_load(model, FIRST, -1e300, 1e300, first, error) ||
              sv_number_load(model, LAST, -1e300, 1e300, last, error)));
}

int sv_learned_add(sv_header *model, const sv_header *stream, sv_range steps, sv_error *error)
{
    double first, last;
    if (stream->calendar == SV_CALENDAR_NONE)
        return 0;
    return -(load(model, &first, &last, error) ||
             sv_header_set_real(model, FIRST, fmin(first, sv_axis_at(&stream->time, steps.first)), error) ||
             sv_header_set_real(model, LAST, fmax(last, sv_axis_at(&stream->time, steps.last)), error));
}

int sv_learned_inherit(sv_header *model, const sv_header *from, sv_error *error)
{
    return -(sv_header_set(model, FIRST, sv_header_get(from, FIRST), error) ||
             sv_header_set(model, LAST, sv_header_get(from, LAST), error));
}

int sv_learned_steps(const sv_header *model, const sv_header *stream, sv_range *steps, sv_error *error)
{
    double first, last;
    if (load(model, &first, &last, error))
        return -1;
    *steps = (sv_range){stream->time.count, -1};
    for (long t = 0; stream->calendar != SV_CALENDAR_NONE && t < stream->time.count; t++)
        if (sv_axis_at(&stream->time, t) >= first - 0.5 && sv_axis_at(&stream->time, t) <= last + 0.5)
            *steps = (sv_range){SV_MIN(steps->first, t), t};
    return 0;
}
