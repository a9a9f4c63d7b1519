#include "spdevar/refuse.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "io/values/time_units.h"

enum {
    MOST_STEPS = 200000, /* five centuries of days, or 22 years of hours */
    MANY_STEPS = 2000,   /* beyond which one in EMPTIEST must hold a value */
    EMPTIEST = 100,
    MANY_CELLS = 250000, /* beyond which one in FINEST must get a value within STEPS_TO_FILL */
    FINEST = 200,
    STEPS_TO_FILL = 10,
    BYTES_PER_CELL = 400, /* less than any method needs */
    FEW_VALUES = 3,
    LEAST_GAP_STEPS = 30,
    LEAST_GAP_DEGREES = 3
};

/* The text after ".." in --time, or NULL. */
static const char *period_end(const job *j)
{
    const char *period = job_import_option(j, "--time"), *dots = period ? strstr(period, "..") : NULL;
    return dots ? dots + 2 : NULL;
}

int refuse_long_period(const job *j, sv_error *error)
{
    const char *period = job_import_option(j, "--time"), *length = job_import_option(j, "--step");
    const char *end = period_end(j);
    char start[64];
    double first, last, span, step = 1;
    if (!end)
        return 0;
    snprintf(start, sizeof start, "%.*s", (int)(end - 2 - period), period);
    /* What cannot be read here is left to nc-import. */
    if (!sv_parse_date(SV_CALENDAR_PROLEPTIC, start, &first, &span) ||
        !sv_parse_date(SV_CALENDAR_PROLEPTIC, end, &last, &span) ||
        (length && !sv_duration_parse(length, &step)))
        return 0;
    const double steps = (last + span - first) / step;
    if (steps <= MOST_STEPS)
        return 0;
    return sv_fail(error, "%s makes %.0f steps, beyond the limit of %d; narrow --time or lengthen --step",
                   period, steps, MOST_STEPS);
}

/* Values along one axis, by bins. */
typedef struct {
    const double *counts;
    long length, least_gap;
    double total;
    const double *places; /* of uneven bins, or NULL */
} histogram;

/* In bins; uneven ones are measured by the spacing at their middle. */
static double distance(const histogram *h, long a, long b)
{
    if (!h->places)
        return (double)labs(a - b);
    const double *middle = h->places + h->length / 2;
    return fabs(h->places[a] - h->places[b]) / (middle[0] - middle[-1]);
}

/* Moves `edge` by `direction` over the values that belong with the bulk, whose other edge is `opposite`. The
 * fewer that lie beyond a gap, the shorter it need be to cut them off: as long as the bulk for 1 %. */
static long widen(const histogram *h, long edge, long opposite, int direction)
{
    const long end = direction > 0 ? h->length - 1 : 0;
    double beyond = 0;
    for (long i = edge + direction; i >= 0 && i < h->length; i += direction)
        beyond += h->counts[i];
    for (long i = edge + direction; i >= 0 && i < h->length; i += direction) {
        if (h->counts[i] == 0)
            continue;
        const double gap = distance(h, i, edge) - 1, bulk = distance(h, edge, opposite) + 1;
        const double share = beyond / h->total;
        const bool few = share <= 0.1 || beyond <= FEW_VALUES || (h->places && labs(end - i) < FEW_VALUES);
        if (few && gap >= (double)h->least_gap && gap > bulk * fmax(0.25, 100 * share))
            break;
        beyond -= h->counts[edge = i];
    }
    return edge;
}

/* The bins that hold all but the strays. */
static sv_range bulk_of(const histogram *h)
{
    sv_range bulk = {0, h->length - 1};
    for (double sum = h->counts[0]; sum <= h->total / 4;)
        sum += h->counts[++bulk.first];
    for (double sum = h->counts[bulk.last]; sum <= h->total / 4;)
        sum += h->counts[--bulk.last];
    for (long before = 0; before < sv_range_length(bulk);) {
        before = sv_range_length(bulk);
        bulk.first = widen(h, bulk.first, bulk.last, -1);
        bulk.last = widen(h, bulk.last, bulk.first, 1);
    }
    return bulk;
}

static double count_outside(const histogram *h, sv_range bulk)
{
    double count = h->total;
    for (long i = bulk.first; i <= bulk.last; i++)
        count -= h->counts[i];
    return count;
}

static long steps_with_values(const survey *s)
{
    long count = 0;
    for (long t = 0; t < s->header.time.count; t++)
        count += s->counts[t] > 0;
    return count;
}

static int refuse_stray_dates(job *j, const survey *s, sv_error *error)
{
    const long steps = s->header.time.count;
    const histogram days = {s->counts, steps, LEAST_GAP_STEPS, s->count, s->header.time.values};
    const char *period = job_import_option(j, "--time"), *end = period_end(j);
    sv_range bulk = bulk_of(&days);
    /* An end that the user has given is meant. */
    if (period && strncmp(period, "..", 2) != 0)
        bulk.first = 0;
    if (period && (!end || *end))
        bulk.last = steps - 1;
    const char *whole = survey_dates(s, (sv_range){0, steps - 1}, &j->pool);
    if (count_outside(&days, bulk) > 0)
        return sv_fail(
            error,
            "%.0f of the %.0f values lie far from the others in time, and stretch the period to %s; "
            "leave them out with --time %s, or give the whole period",
            count_outside(&days, bulk), s->count, whole, survey_dates(s, bulk, &j->pool));
    if (steps > MANY_STEPS && steps > EMPTIEST * steps_with_values(s))
        return sv_fail(error,
                       "%s makes %ld steps, and only %ld hold a value; narrow --time or lengthen --step",
                       whole, steps, steps_with_values(s));
    return 0;
}

static int refuse_stray_places(const survey *s, sv_error *error)
{
    const long west = lround(floor(s->box[0]));
    double eastwards[360];
    for (long i = 0; i < 360; i++)
        eastwards[i] = s->by_longitude[(west + 360 + i) % 360];
    const histogram x = {eastwards, 360, LEAST_GAP_DEGREES, s->points, NULL};
    const histogram y = {s->by_latitude, 180, LEAST_GAP_DEGREES, s->points, NULL};
    const sv_range wide = bulk_of(&x), high = bulk_of(&y);
    const double strays = fmax(count_outside(&x, wide), count_outside(&y, high));
    if (strays == 0)
        return 0;
    const long turn = west + wide.first >= 180 ? 360 : 0;
    return sv_fail(error,
                   "%.0f of the %.0f values lie far from the others, and stretch the region to %g,%g,%g,%g; "
                   "leave them out with --box %ld,%ld,%ld,%ld, or give the whole region",
                   strays, s->points, s->box[0], s->box[1], s->box[2], s->box[3], west + wide.first - turn,
                   west + wide.last + 1 - turn, high.first - 90, high.last + 1 - 90);
}

int refuse_strays(job *j, const survey *first, sv_error *error)
{
    const bool placed = j->asked->box || j->asked->grid;
    const bool scattered = j->scattered && first->header.geographic && first->points > 0;
    return -((first->count > 0 && refuse_stray_dates(j, first, error)) ||
             (scattered && !placed && refuse_stray_places(first, error)));
}

int refuse_fine_grid(const survey *first, const char *grid, sv_error *error)
{
    static const char remedy[] = "give a coarser --resolution or --grid, or a smaller --box";
    double g[5];
    if (!sv_parse_reals(grid, ',', 5, g) || g[4] <= 0 || first->count == 0)
        return 0;
    const double width = g[1] < g[0] ? g[1] + 360 - g[0] : g[1] - g[0];
    const double cells = (round(width / g[4]) + 1) * (round((g[3] - g[2]) / g[4]) + 1);
    const double values = first->count * fmin(1, STEPS_TO_FILL / (double)steps_with_values(first));
    if (cells > MANY_CELLS && cells > FINEST * values)
        return sv_fail(error, "the grid %s has %.0f cells, for about %.0f values in %d steps; %s", grid,
                       cells, values, STEPS_TO_FILL, remedy);
    return sv_memory_check(BYTES_PER_CELL * cells, "a map on this grid", remedy, error);
}
