/* Values far from all others of their sea, which may come in runs and so have no sound neighbour. */
#include <math.h>

#include "assim/guard/screening.h"

/* In robust standard deviations: how far a group may lie if nothing speaks for it or against it. */
static const double UNSUPPORTED = 20;
/* A group bears itself out from this size on; beside ordinary values that contradict it, from the second. */
enum { LEAST_GROUP = 3, LEAST_CONTRADICTED_GROUP = 12, REACH = 2 };

/* A constant field has only its size to be measured by. */
static double unit_of(const sv_value_sample *sample)
{
    return sample->spread > 0 ? sample->spread : fabs(sample->centre);
}

/* Signed, in standard deviations of the field and of the value's own error. */
static double departure(const sv_screening *s, const sv_value_sample *sample, size_t cell)
{
    return (s->step->values[cell] - sample->centre) / hypot(unit_of(sample), sv_screening_sd(s, cell));
}

static bool is_suspect(const sv_screening *s, const sv_value_sample *sample, size_t cell)
{
    return fabs(s->step->values[cell] - sample->centre) > SV_SUSPECT * sample->spread &&
           fabs(departure(s, sample, cell)) > SV_SUSPECT;
}

/* Like many others in the sample, as those of a second water mass are. */
static bool is_common(const sv_value_sample *sample, double value)
{
    return sample->spread > 0 && value >= sample->low - 2 * sample->spread &&
           value <= sample->high + 2 * sample->spread;
}

/* Gathers the suspects that are linked to `first`, and returns their number if they are wild, or else 0. From
 * one link to the next, the departure may double and grow by SV_SUSPECT. */
static size_t judge_group(const sv_screening *s, const sv_value_sample *sample, size_t first)
{
    const double *values = s->step->values;
    size_t count = 1, around[SV_MOST_NEIGHBOURS];
    bool anchored = false, contradicted = false, varied = false, common = false;
    double nearest = INFINITY;
    s->seen[s->members[0] = first] = true;
    for (size_t k = 0; k < count; k++) {
        const size_t cell = s->members[k];
        const double own = departure(s, sample, cell);
        nearest = fmin(nearest, fabs(own));
        varied |= values[cell] != values[first];
        common |= is_common(sample, values[cell]);
        const size_t *end = around + sv_guard_neighbours(s->guard, cell, REACH, around);
        for (const size_t *next = around; next < end; next++) {
            if (isnan(values[*next]) || s->seen[*next])
                continue;
            const double other = departure(s, sample, *next);
            const bool linked = 2 * fabs(own - other) <= SV_SUSPECT + fmax(fabs(own), fabs(other));
            if (!is_suspect(s, sample, *next))
                *(linked ? &anchored : &contradicted) = true;
            else if (linked)
                s->seen[s->members[count++] = *next] = true;
        }
    }
    /* Values that are all the same are a fill value, however many. */
    const bool supported =
        common || (varied && count >= (contradicted ? LEAST_CONTRADICTED_GROUP : LEAST_GROUP));
    const double lone = contradicted ? 0 : UNSUPPORTED;
    return anchored || nearest <= (supported ? SV_SUPPORTED : lone) ? 0 : count;
}

/* A plume may hold a hundred times the usual value, but it has the usual sign. */
static bool may_be_real(const sv_value_sample *sample, double value)
{
    const double unit =
        value * sample->centre >= 0 ? fmax(unit_of(sample), fabs(sample->centre)) : unit_of(sample);
    return fabs(value - sample->centre) <= SV_SUPPORTED * unit;
}

/* An error far above both the field's spread and the other errors is a fill value too. */
static bool has_wild_error(const sv_screening *s, const sv_value_sample *sample, size_t cell)
{
    return sv_screening_sd(s, cell) > SV_SUPPORTED * fmax(unit_of(sample), s->guard->least_sd);
}

int sv_find_fills(const sv_screening *s, sv_error *error)
{
    for (size_t cell = 0; cell < sv_header_cells(s->guard->grid); cell++) {
        const sv_value_sample *sample = sv_guard_sample_at(s->guard, cell);
        if (unit_of(sample) == 0)
            continue;
        const size_t count = is_suspect(s, sample, cell) && !s->seen[cell] ? judge_group(s, sample, cell) : 0;
        for (const size_t *member = s->members; member < s->members + count; member++) {
            const bool doubtful = !s->guard->altimetry && may_be_real(sample, s->step->values[*member]);
            const int real = doubtful ? sv_guard_recurs(s, *member, sample->centre, error) : 0;
            if (real < 0)
                return -1;
            s->wild[*member] = !real;
        }
        s->wild[cell] |= has_wild_error(s, sample, cell);
    }
    return 0;
}
