/* Which steps of an earlier map stay, and in which parts the others are mapped again (docs/map.md). */
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/checksum.h"
#include "spdevar/job.h"

/* In steps, or for sea level in days if those are longer. They were chosen on withheld passes: a later
 * observation still improves the map three weeks before it, and an earlier map can stand in for the past. */
enum {
    SETTLING = 24,      /* after so many with observations, a step is final */
    HALO = 8,           /* that a part reads beyond those that it writes */
    RUN_UP = 48,        /* the same before a forecast of sea level, which gains from a better mean flow */
    FADE = 16,          /* at most, in which it takes over from the earlier map */
    REOPENED = 16,      /* on each side of a final step whose inputs have changed */
    LEAST_OBSERVED = 12 /* steps in a part */
};

typedef struct {
    long earlier; /* its step in the earlier map, or -1 */
    bool changed, open;
} fate;

static long in_steps(const job *j, long count)
{
    return j->sea_level ? count * SV_MAX(lround(1 / j->seen.header.time.step), 1) : count;
}

/* Of all that shapes a final step, but the inputs. */
static uint64_t sum_asked(job *j)
{
    const request *a = j->asked;
    const char *mask = job_import_option(j, "--mask");
    const char *const texts[] = {a->variable, a->box,    a->grid,  a->learn,
                                 a->valid,    a->method, a->names, a->transform};
    uint64_t sum = sv_checksum_text(j->rules.tools + (mask ? sv_checksum_tree(mask, NULL) : 0),
                                    FORMAT("%g %g %d %d %d %d %d", a->resolution, a->minutes, a->epochs,
                                           a->members, a->raw, a->unguarded, a->keeps_offsets));
    sum = sv_checksum(sum, &a->seed, sizeof a->seed);
    for (int i = 0; i < SV_COUNT(texts); i++)
        sum = sv_checksum_text(sum, texts[i] ? texts[i] : "");
    for (int i = 0; i < FURTHER_INPUTS; i++)
        sum =
            sv_checksum_text(sum + !a->further[i].path, a->further[i].variable ? a->further[i].variable : "");
    for (const import_option *option = a->imports; option->name; option++)
        for (int i = 0; i < option->given.count && strcmp(option->name, "--time") != 0; i++)
            sum = sv_checksum_text(sv_checksum_text(sum, option->name), option->given.items[i]);
    return sum;
}

static bool goes_on(const job *j, const ledger *l)
{
    return l->final_steps > 0 && l->asked == j->now.asked;
}

void series_open(job *j)
{
    j->now = (ledger){sum_asked(j), .grid = "", .transform = ""};
    j->earlier = ledger_read(&j->rules, LATEST);
    if (!goes_on(j, &j->earlier))
        j->earlier = ledger_read(&j->rules, EARLIER);
    if (!goes_on(j, &j->earlier))
        j->earlier = (ledger){0};
}

static int describe_now(job *j, sv_error *error)
{
    const survey *s = &j->seen;
    ledger *now = &j->now;
    now->made = sv_checksum_text(s->lasting + j->model_sum,
                                 FORMAT("%s %s %d", j->method, now->transform, j->absolute));
    now->count = s->header.time.count;
    if (!(now->steps = SV_NEW(&j->pool, ledger_step, now->count)))
        return sv_fail_memory(error);
    for (long t = 0; t < now->count; t++) {
        now->steps[t] = (ledger_step){sv_axis_at(&s->header.time, t), s->counts[t], s->inputs[t]};
        now->issue = s->counts[t] > 0 ? t : now->issue;
    }
    now->final_steps = SV_MAX(now->issue + 1 - in_steps(j, SETTLING), 0);
    return 0;
}

/* Returns 1 if it can stay, as j->earlier. */
static int try_earlier(job *j, sv_error *error)
{
    const ledger earlier = ledger_read(&j->rules, EARLIER);
    const int usable =
        goes_on(j, &earlier) && earlier.made == j->now.made ? ledger_check(&j->rules, &earlier, error) : 0;
    if (usable > 0)
        j->earlier = earlier;
    return usable;
}

/* Finds the map that this one is made from. Unchanged inputs are mapped as they were last time. A change of
 * options does not push out the map of the usual ones, which may come back. Returns 1 if the latest map's
 * final steps are given up. */
static int find_earlier(job *j, sv_error *error)
{
    const ledger latest = ledger_read(&j->rules, LATEST), earlier = ledger_read(&j->rules, EARLIER);
    const bool repeats = ledger_agrees(&latest, &j->now);
    j->earlier = (ledger){0};
    if (repeats && latest.kept == 0)
        return 0;
    int status = repeats ? try_earlier(j, error) : 0;
    if (status != 0)
        return -(status < 0);
    if (goes_on(j, &latest) || (latest.final_steps > 0 && !goes_on(j, &earlier)))
        status = ledger_retire(&j->rules, &latest, error);
    if (status > 0 && goes_on(j, &latest) && latest.made == j->now.made) {
        j->earlier = latest;
        return 0;
    }
    return status < 0 || try_earlier(j, error) < 0 ? -1 : latest.final_steps > 0;
}

static long first_observed(const ledger *l)
{
    long t = 0;
    while (t < l->issue && l->steps[t].count == 0)
        t++;
    return t;
}

/* Old files that were removed are no correction: they leave the first steps with less, or with nothing. */
static void compare_steps(const job *j, fate *fates)
{
    const ledger *now = &j->now, *old = &j->earlier;
    const long start = first_observed(now);
    const double step = j->seen.header.time.step;
    const bool trimmed = old->steps[first_observed(old)].time < now->steps[start].time - step / 2;
    for (long t = 0; t < now->count; t++)
        fates[t] = (fate){-1, .changed = now->steps[t].count > 0};
    for (const ledger_step *was = old->steps; was < old->steps + old->count; was++) {
        const long t = sv_axis_find(&j->seen.header.time, was->time);
        if (t < 0)
            continue;
        const ledger_step *is = &now->steps[t];
        const bool is_first = t < start + (trimmed ? in_steps(j, SETTLING) : step > 1);
        const bool lost = t < start || (is_first && is->count < was->count);
        fates[t] = (fate){was - old->steps, .changed = is->sum != was->sum && !lost};
    }
}

/* Returns the number of steps that stay. `late` gets the first and last of the final ones that have changed.
 */
static long open_steps(const job *j, fate *fates, sv_range *late)
{
    const ledger *now = &j->now, *old = &j->earlier;
    const double last_final = old->steps[old->final_steps - 1].time + j->seen.header.time.step / 2;
    const long reach = in_steps(j, REOPENED);
    long kept = 0;
    *late = (sv_range){now->count, -1};
    for (long t = 0; t < now->count; t++) {
        fates[t].open |=
            fates[t].earlier < 0 || fates[t].earlier >= old->final_steps || t >= now->final_steps;
        if (!fates[t].changed || now->steps[t].time > last_final)
            continue;
        *late = (sv_range){SV_MIN(late->first, t), t};
        for (long near = SV_MAX(t - reach, 0); near <= SV_MIN(t + reach, now->count - 1); near++)
            fates[near].open = true;
    }
    for (long t = 0; t < now->count; t++)
        kept += !fates[t].open;
    return kept;
}

/* The steps of a part, from one `end` inwards, in which the earlier map is still good. */
static long fade_length(const job *j, const fate *fates, sv_range own, long end, int way)
{
    const long most = SV_MIN(in_steps(j, FADE), sv_range_length(own));
    long length = 0;
    for (const fate *f = fates + end;
         length < most && !f->changed && f->earlier >= 0 && f->earlier <= j->earlier.issue; f += way)
        length++;
    /* A step that has changed moves those beside it too. */
    return length < most ? length / 2 : length;
}

/* It reads no step after `end`. */
static sv_range window_around(const job *j, sv_range own, long end)
{
    const long halo = in_steps(j, HALO);
    const long before = j->sea_level && j->ahead > 0 && own.last == end ? in_steps(j, RUN_UP) : halo;
    sv_range window = {SV_MAX(own.first - before, 0), SV_MIN(own.last + halo, end)};
    long observed = 0;
    for (long t = window.first; t <= window.last; t++)
        observed += j->seen.counts[t] > 0;
    while (observed < LEAST_OBSERVED && window.first > 0)
        observed += j->seen.counts[--window.first] > 0;
    while (observed < LEAST_OBSERVED && window.last < end)
        observed += j->seen.counts[++window.last] > 0;
    return window;
}

sv_range series_window(const job *j, long issue)
{
    return window_around(j, (sv_range){issue - in_steps(j, SETTLING), issue}, issue);
}

static int list_parts(job *j, const fate *fates, sv_error *error)
{
    const long count = j->now.count;
    for (sv_range own = {0, 0}; own.first < count; own.first = own.last + 1) {
        for (own.last = own.first; own.last + 1 < count && fates[own.last + 1].open == fates[own.first].open;)
            own.last++;
        if (!fates[own.first].open)
            continue;
        if (!(j->parts = sv_pool_grow(&j->pool, j->parts, (size_t)j->part_count, sizeof *j->parts)))
            return sv_fail_memory(error);
        j->parts[j->part_count++] =
            (part){own, window_around(j, own, count - 1),
                   own.first > 0 ? fade_length(j, fates, own, own.first, 1) : 0,
                   own.last + 1 < count ? fade_length(j, fates, own, own.last, -1) : 0};
    }
    return 0;
}

static int keep_final_steps(job *j, sv_error *error)
{
    fate *fates = SV_NEW(&j->pool, fate, j->now.count);
    sv_range late;
    if (!fates)
        return sv_fail_memory(error);
    compare_steps(j, fates);
    j->now.kept = open_steps(j, fates, &late);
    if (late.last >= 0)
        tool_note(j->self,
                  "warning: the inputs have changed for %s, which was final, so the steps within %ld of a "
                  "change are mapped again",
                  survey_dates(&j->seen, late, &j->pool), in_steps(j, REOPENED));
    return j->now.kept > 0 ? list_parts(j, fates, error) : 0;
}

int series_choose(job *j, sv_error *error)
{
    const int gives_up = describe_now(j, error) ? -1 : find_earlier(j, error);
    if (gives_up < 0)
        return -1;
    if (gives_up)
        tool_note(j->self, "warning: the options, the model, the grid, the tools or the work folder have "
                           "changed, so the final steps of the last map do not stay");
    else if (j->rules.created && j->now.final_steps > 0 && access(j->asked->output, F_OK) == 0)
        tool_note(j->self, "warning: %s is gone, so any final steps of %s are mapped again", j->rules.folder,
                  j->asked->output);
    return j->earlier.count > 0 ? keep_final_steps(j, error) : 0;
}

int series_save(job *j, sv_error *error)
{
    for (int file = 0; file < KEPT_FILES; file++) {
        const rule *made = rules_find(&j->rules, kept_names[file]);
        j->now.sums[file] = made ? made->sum : 0;
    }
    return ledger_write(&j->rules, &j->now, error);
}
