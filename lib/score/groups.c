#include "score/groups.h"

const char *const sv_grouping_names[] = {"month", "square", "gap", "latitude", NULL};

enum { BAND = 10, BANDS = 180 / BAND }; /* of latitude, in degrees */

static const struct {
    int longest;
    const char *name;
} GAPS[] = {{0, "0"},   {1, "0..1"}, {2, "1..2"}, {4, "2..4"}, {8, "4..8"}, {SV_WIDEST_GAP, "8..16"},
            {0, "16.."}};

/* Counted from the year 0. */
static long month_of(const sv_scorer *s, long t)
{
    const sv_header *in = &s->stage->in;
    sv_date date = sv_time_to_date(in->calendar, sv_axis_at(&in->time, t));
    return 12L * date.year + date.month - 1;
}

static sv_axis squares_along(const sv_axis *cells, int side)
{
    return (sv_axis){(cells->count + side - 1) / side, cells->first + (side - 1) * cells->step / 2,
                     side * cells->step, NULL};
}

int sv_groups_open(sv_scorer *s, const sv_scoring *settings, sv_error *error)
{
    const sv_header *in = &s->stage->in;
    sv_grouping *by = s->groupings;
    s->square = settings->square;
    s->squares_x = squares_along(&in->x, s->square);
    s->squares_y = squares_along(&in->y, s->square);
    if (settings->by[SV_BY_MONTH] && in->calendar == SV_CALENDAR_NONE)
        return sv_fail(error,
                       "--by month needs dates, and the stream has none; score parts of it with --time");
    if (settings->by[SV_BY_GAP] && !sv_stage_require(s->stage, "obs", "--by gap needs it", error))
        return -1;
    if (settings->by[SV_BY_LATITUDE] && !in->geographic)
        return sv_fail(error, "--by latitude needs latitudes, and the grid is a plane; use --by square");
    if (settings->by[SV_BY_LATITUDE])
        by[SV_BY_LATITUDE].count = BANDS;
    if (settings->by[SV_BY_MONTH])
        by[SV_BY_MONTH].count = month_of(s, s->range.last) - month_of(s, s->range.first) + 1;
    if (settings->by[SV_BY_SQUARE] || (settings->map_points && !s->reference->gridded))
        by[SV_BY_SQUARE].count = s->squares_x.count * s->squares_y.count;
    if (settings->by[SV_BY_GAP]) {
        by[SV_BY_GAP].count = SV_COUNT(GAPS);
        s->gaps = sv_gaps_new(sv_header_cells(in), &s->pool);
        s->gaps.withheld = s->withheld;
    }
    for (int kind = 0; kind < SV_GROUPINGS; kind++)
        by[kind].ledgers = SV_NEW(&s->pool, sv_ledger *, by[kind].count);
    return s->pool.failed ? sv_fail_memory(error) : 0;
}

static sv_ledger *ledger_of(sv_scorer *s, sv_grouping_kind kind, long group)
{
    sv_ledger **ledger = &s->groupings[kind].ledgers[group];
    if (!*ledger)
        *ledger = sv_ledger_new(&s->ledgers, "only a month has a spectrum of its own");
    return *ledger;
}

static int begin_month(sv_scorer *s, long t, sv_error *error)
{
    sv_range steps = {t, t};
    while (steps.last < s->range.last && month_of(s, steps.last + 1) == month_of(s, t))
        steps.last++;
    s->month = month_of(s, t) - month_of(s, s->range.first);
    s->month_end = steps.last + 1;
    sv_ledger *ledger = ledger_of(s, SV_BY_MONTH, s->month);
    if (!ledger)
        return sv_fail_memory(error);
    return sv_scorer_open_spectrum(s, steps, ledger, &s->month_spectrum, error);
}

int sv_groups_begin_step(sv_scorer *s, long t, sv_error *error)
{
    if (s->groupings[SV_BY_MONTH].count && t >= s->month_end && begin_month(s, t, error))
        return -1;
    return s->groupings[SV_BY_GAP].count ? sv_gaps_measure(&s->gaps, s->stage, t, error) : 0;
}

int sv_groups_end_step(sv_scorer *s, long t, sv_error *error)
{
    if (!s->month_spectrum)
        return 0;
    if (sv_spectrum_add(s->month_spectrum, s->value_scores, error))
        return -1;
    if (t + 1 < s->month_end)
        return 0;
    int status = sv_scorer_resolve(s->month_spectrum, ledger_of(s, SV_BY_MONTH, s->month), error);
    sv_spectrum_free(s->month_spectrum);
    s->month_spectrum = NULL;
    return status;
}

static long group_of(const sv_scorer *s, sv_grouping_kind kind, size_t cell)
{
    long nx = s->stage->in.x.count, gap = 0;
    if (kind == SV_BY_MONTH)
        return s->month;
    if (kind == SV_BY_SQUARE)
        return (long)cell / nx / s->square * s->squares_x.count + (long)cell % nx / s->square;
    if (kind == SV_BY_LATITUDE) {
        const long band = (long)((sv_axis_at(&s->stage->in.y, (long)cell / nx) + 90) / BAND);
        return SV_MAX(SV_MIN(band, BANDS - 1), 0);
    }
    while (gap < SV_COUNT(GAPS) - 1 && s->gaps.squares[cell] > GAPS[gap].longest * GAPS[gap].longest)
        gap++;
    return gap;
}

void sv_groups_add(sv_scorer *s, size_t cell, const sv_entry *entry)
{
    for (int kind = 0; kind < SV_GROUPINGS; kind++) {
        sv_ledger *ledger = s->groupings[kind].count ? ledger_of(s, kind, group_of(s, kind, cell)) : NULL;
        if (ledger)
            sv_ledger_add(&s->ledgers, ledger, entry);
    }
}

/* The outer side of the first or the last cell of a square. */
static double side_of(const sv_axis *cells, long square, int size, bool last)
{
    long cell = last ? SV_MIN((square + 1) * size, cells->count) - 1 : square * size;
    return sv_axis_at(cells, cell) + (last - 0.5) * cells->step;
}

sv_group_name sv_group_name_of(const sv_scorer *s, sv_grouping_kind kind, long group)
{
    const sv_header *in = &s->stage->in;
    sv_group_name name;
    if (kind == SV_BY_MONTH) {
        long month = month_of(s, s->range.first) + group, year = (long)floor((double)month / 12);
        snprintf(name.text, sizeof name.text, "%04ld-%02ld", year, month - 12 * year + 1);
    } else if (kind == SV_BY_SQUARE) {
        long x = group % s->squares_x.count, y = group / s->squares_x.count;
        snprintf(name.text, sizeof name.text, "%.7g,%.7g,%.7g,%.7g", side_of(&in->x, x, s->square, false),
                 side_of(&in->x, x, s->square, true), side_of(&in->y, y, s->square, false),
                 side_of(&in->y, y, s->square, true));
    } else if (kind == SV_BY_LATITUDE) {
        snprintf(name.text, sizeof name.text, "%ld..%ld", group * BAND - 90, (group + 1) * BAND - 90);
    } else {
        snprintf(name.text, sizeof name.text, "%s", GAPS[group].name);
    }
    return name;
}
