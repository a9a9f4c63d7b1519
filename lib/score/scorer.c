#include "score/scorer.h"

#include <math.h>
#include <string.h>

#include "base/units.h"
#include "score/cells.h"
#include "score/groups.h"
#include "score/points.h"
#include "score/versus.h"

const char *const sv_spread_names[] = {"members", "sd", "none", NULL};

static const sv_variable *require_members(const sv_header *header, sv_error *error)
{
    const sv_variable *members = sv_header_find(header, "members");
    if (members && strcmp(members->axes, "time,member,y,x") == 0 && !members->varying)
        return members;
    (void)sv_fail(error,
                  "the stream has no variable members on the axes (time,member,y,x); make it with condsim");
    return NULL;
}

static int choose_spread(sv_scorer *s, const sv_scoring *settings, sv_error *error)
{
    const sv_header *header = &s->stage->in;
    bool own = !settings->variable || strcmp(settings->variable, "estimate") == 0 ||
               strcmp(settings->variable, "members") == 0;
    s->spread = settings->spread;
    s->ledgers.why_no_spread = "--spread is none";
    if (s->spread == SV_SPREAD_ANY) {
        s->spread = own ? SV_SPREAD_MEMBERS : SV_SPREAD_NONE;
        while (s->spread != SV_SPREAD_NONE && !sv_header_find(header, sv_spread_names[s->spread]))
            s->spread++;
        s->ledgers.why_no_spread = own ? "no members and no sd; make them with condsim or infer --sd"
                                       : "only estimate has a spread, unless --spread names one";
    }
    if (s->spread == SV_SPREAD_SD) {
        s->ledgers.rank_count = SV_GAUSSIAN_RANKS;
        return sv_stage_require(s->stage, "sd", "make it with infer --sd or condsim", error) ? 0 : -1;
    }
    if (s->spread == SV_SPREAD_MEMBERS) {
        s->ensemble = sv_ensemble_of(sv_header_length(header, "member"), settings->plain_crps);
        s->ledgers.members = s->ensemble.members;
        s->ledgers.rank_count = s->ensemble.members + 1;
        return require_members(header, error) ? 0 : -1;
    }
    return 0;
}

static int check_units(const sv_variable *variable, const sv_variable *reference, sv_error *error)
{
    if (!sv_units_agree(variable->units, reference->units))
        return sv_fail(error, "%s is in '%s' and %s in '%s'; bring them to the same units first",
                       variable->name, variable->units, reference->name, reference->units);
    return 0;
}

const sv_variable *sv_require_map(const sv_stage *stage, const char *name, const char *remedy,
                                  const sv_variable *reference, sv_error *error)
{
    const sv_header *header = &stage->in;
    if (!name)
        name =
            !sv_header_find(header, "estimate") && sv_header_find(header, "members") ? "members" : "estimate";
    const sv_variable *map = strcmp(name, "members") == 0 ? require_members(header, error)
                                                          : sv_stage_require(stage, name, remedy, error);
    if (!map || check_units(map, reference, error))
        return NULL;
    if (sv_header_find(header, "mask") && !sv_stage_require(stage, "mask", "drop it with svt-select", error))
        return NULL;
    return map;
}

static int choose_withheld(sv_scorer *s, const sv_scoring *settings, sv_error *error)
{
    static const char remedy[] = "make it with infer --withheld";
    if (settings->variable || settings->reference || settings->unobserved ||
        settings->spread != SV_SPREAD_ANY)
        return sv_fail_usage(error, "--withheld goes without --var, --against, --spread and --unobserved");
    s->spread = SV_SPREAD_SD;
    s->ledgers.rank_count = SV_GAUSSIAN_RANKS;
    return -(!(s->reference = sv_stage_require(s->stage, "obs", remedy, error)) ||
             !(s->variable = sv_require_map(s->stage, "withheld_estimate", remedy, s->reference, error)) ||
             !sv_stage_require(s->stage, "withheld_sd", remedy, error));
}

static int choose_variables(sv_scorer *s, const sv_scoring *settings, sv_error *error)
{
    const sv_header *header = &s->stage->in;
    const char *reference = settings->reference;
    if (!reference)
        reference =
            !sv_header_find(header, "truth") && sv_header_find(header, "points_value") ? "points" : "truth";
    s->reference =
        strcmp(reference, "points") == 0
            ? sv_points_require(header, error)
            : sv_stage_require(s->stage, reference,
                               "add a reference with svt-merge, or name one with --against", error);
    if (!s->reference)
        return -1;
    s->variable = sv_require_map(s->stage, settings->variable,
                                 "make a map with infer, or name one with --var", s->reference, error);
    if (!s->variable || choose_spread(s, settings, error))
        return -1;
    if (s->unobserved && !s->reference->gridded)
        return sv_fail(error, "--unobserved chooses cells, and the reference is points; leave it out");
    if (s->unobserved && !sv_stage_require(s->stage, "obs", "--unobserved needs it", error))
        return -1;
    if (s->spread == SV_SPREAD_NONE)
        return 0;
    return check_units(sv_header_find(header, sv_spread_names[s->spread]), s->reference, error);
}

static bool is_even(const sv_axis *axis)
{
    return !axis->values || sv_axis_matches(axis, &(sv_axis){axis->count, axis->first, axis->step, NULL});
}

int sv_scorer_open_spectrum(sv_scorer *s, sv_range steps, sv_ledger *ledger, sv_spectrum **spectrum,
                            sv_error *error)
{
    sv_axis time = sv_axis_slice(&s->stage->in.time, steps.first, sv_range_length(steps));
    if (s->ledgers.of_points && !s->stage->in.geographic)
        ledger->resolution.why_none = "a spectrum along tracks takes longitudes and latitudes";
    else if (s->ledgers.of_points)
        return (ledger->track = SV_NEW(&s->pool, sv_track, 1)) ? 0 : sv_fail_memory(error);
    else if (time.count < SV_SPECTRUM_LEAST || s->window.x.count < SV_SPECTRUM_LEAST)
        ledger->resolution.why_none = "a spectrum takes at least 5 steps and 5 columns";
    else if (!is_even(&time) || !is_even(&s->window.x))
        ledger->resolution.why_none = "a spectrum takes evenly spaced steps and columns";
    else if (!(*spectrum = sv_spectrum_new(&time, &s->window.x, s->window.y.count, s->segment, error)))
        return -1;
    return 0;
}

int sv_scorer_resolve(const sv_spectrum *spectrum, sv_ledger *ledger, sv_error *error)
{
    const sv_power_spectrum *power = sv_spectrum_power(spectrum);
    ledger->resolution.why_none = "every row has land or a gap; choose open water with --box";
    return power->slabs ? sv_resolved_scales(power, &ledger->resolution, error) : 0;
}

int sv_scorer_open(sv_scorer *s, sv_stage *stage, const sv_scoring *settings, sv_team *team, sv_error *error)
{
    const sv_header *in = &stage->in;
    *s = (sv_scorer){.stage = stage,
                     .team = team,
                     .ledgers.seed = settings->seed,
                     .unobserved = settings->unobserved,
                     .withheld = settings->withheld,
                     .segment = settings->segment};
    /* The first step is read before any memory is taken for what the header only claims. */
    if ((s->withheld ? choose_withheld : choose_variables)(s, settings, error) ||
        sv_range_parse(settings->time ? settings->time : "0..", &in->time, in->calendar, &s->range, error) ||
        !sv_stage_frame(stage, 0, error) ||
        sv_window_init(&s->window, &in->x, &in->y, in->geographic, settings->box, &s->pool, error) ||
        sv_memory_check((double)sv_window_cells(&s->window) * (sizeof(sv_value_scores) + 8),
                        "scoring this grid", "score a part with --box", error))
        return -1;
    bool gridded = s->reference->gridded;
    s->ledgers.of_points = !gridded;
    s->value_scores = gridded ? SV_NEW(&s->pool, sv_value_scores, sv_window_cells(&s->window)) : NULL;
    s->departures =
        sv_pool_alloc(&s->pool, (size_t)(sv_team_size(team) * s->ensemble.members), sizeof *s->departures);
    if (s->pool.failed || !(s->whole = sv_ledger_new(&s->ledgers, NULL)))
        return sv_fail_memory(error);
    if (settings->versus &&
        !(s->versus = sv_versus_open(s, settings->versus, settings->versus_variable, error)))
        return -1;
    return -(sv_groups_open(s, settings, error) ||
             sv_scorer_open_spectrum(s, s->range, s->whole, &s->spectrum, error) ||
             (!gridded && sv_points_open(s, settings->box, error)));
}

void sv_scorer_free(sv_scorer *scorer)
{
    sv_versus_free(scorer->versus);
    sv_spectrum_free(scorer->spectrum);
    sv_spectrum_free(scorer->month_spectrum);
    sv_pool_free(&scorer->ledgers.pool);
    sv_pool_free(&scorer->pool);
    *scorer = (sv_scorer){0};
}

void sv_scorer_count(sv_scorer *s, size_t cell, const sv_entry *entry)
{
    if (!isnan(entry->scores.error))
        sv_tally_add(&s->step, &entry->scores);
    sv_ledger_add(&s->ledgers, s->whole, entry);
    sv_groups_add(s, cell, entry);
}

int sv_scorer_step(sv_scorer *s, long t, sv_error *error)
{
    s->step = (sv_tally){0};
    if ((s->versus && sv_versus_step(s->versus, t, error)) || sv_groups_begin_step(s, t, error) ||
        (s->points ? sv_points_judge : sv_cells_judge)(s, t, error) ||
        (s->spectrum && sv_spectrum_add(s->spectrum, s->value_scores, error)) ||
        sv_groups_end_step(s, t, error))
        return -1;
    return s->ledgers.pool.failed ? sv_fail_memory(error) : 0;
}

int sv_scorer_finish(sv_scorer *s, sv_scores *scores, sv_error *error)
{
    if (sv_stage_finish(s->stage, error))
        return -1;
    if (s->whole->total.count == 0 && !s->withheld)
        return sv_fail(error,
                       "nothing to score: %s has %ld values at sea in this period and box, and at none of "
                       "them is %s finite%s",
                       s->reference->name, s->whole->missing, s->variable->name,
                       s->spread == SV_SPREAD_NONE ? "" : " with a valid spread");
    if ((s->versus && sv_versus_finish(s->versus, error)) ||
        (s->spectrum && sv_scorer_resolve(s->spectrum, s->whole, error)))
        return -1;
    s->power = s->spectrum ? sv_spectrum_power(s->spectrum) : NULL;
    *scores = sv_ledger_scores(&s->ledgers, s->whole);
    return 0;
}

bool sv_scorer_group(const sv_scorer *s, sv_grouping_kind kind, long group, sv_scores *scores)
{
    sv_ledger *ledger = s->groupings[kind].ledgers[group];
    if (!ledger || ledger->total.count == 0)
        return false;
    *scores = sv_ledger_scores(&s->ledgers, ledger);
    return true;
}
