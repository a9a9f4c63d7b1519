#include "io/import/profiles.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "io/values/quantity.h"
#include "io/values/words.h"

/* Hectopascals. */
static const double LOWEST_AIR = 850, HIGHEST_AIR = 1100;

sv_profiles sv_profiles_of(const sv_request *request)
{
    sv_profiles profiles = {.wanted = request->depth, .top = INFINITY, .last.time = NAN};
    if (!request->level || !sv_parse_integer(request->level, &profiles.level))
        profiles.level = -1;
    profiles.off = request->level && strcmp(request->level, "all") == 0;
    profiles.sure = profiles.level >= 0 || !isnan(profiles.wanted);
    return profiles;
}

void sv_profiles_meet(sv_profiles *profiles, const sv_formula *formula)
{
    if (!formula->depth)
        return;
    profiles->sure |= formula->depth_is_sure;
    memcpy(profiles->name, formula->terms.list[formula->depth].name, SV_ITEM_SIZE);
}

static int order_of(double a, double b)
{
    return (a > b) - (a < b);
}

static int compare_profiles(const sv_measurement *a, const sv_measurement *b)
{
    const double keys[][2] = {{a->time, b->time}, {a->file, b->file}, {a->x, b->x}, {a->y, b->y}};
    for (int i = 0; i < SV_COUNT(keys); i++)
        if (keys[i][0] != keys[i][1])
            return keys[i][0] < keys[i][1] ? -1 : 1;
    return 0;
}

bool sv_same_profile(const sv_measurement *a, const sv_measurement *b)
{
    return !isnan(a->depth) && compare_profiles(a, b) == 0;
}

/* The top is that of the shallowest profile, so one that starts far below it gives nothing. */
static bool is_within_reach(const sv_profiles *profiles, double depth)
{
    if (isnan(profiles->wanted))
        return depth <= profiles->top + sv_depth_reach(profiles->top);
    return fabs(depth - profiles->wanted) <= sv_depth_reach(profiles->wanted);
}

void sv_profiles_note(sv_profiles *profiles, const sv_measurement *sample)
{
    if (!isfinite(sample->depth))
        return;
    profiles->sure |= sv_same_profile(sample, &profiles->last) && sample->depth != profiles->last.depth;
    profiles->last = *sample;
    profiles->top = fmin(profiles->top, sample->depth);
    profiles->bottom = fmax(profiles->bottom, sample->depth);
}

bool sv_profiles_admit(const sv_profiles *profiles, const sv_measurement *sample)
{
    return isnan(sample->depth) || profiles->off || !profiles->sure || profiles->level >= 0 ||
           is_within_reach(profiles, sample->depth);
}

int sv_profiles_settle(sv_profiles *profiles, sv_notes *notes, sv_error *error)
{
    const bool air =
        sv_is_like(profiles->name, "pres*") && profiles->top > LOWEST_AIR && profiles->bottom < HIGHEST_AIR;
    profiles->off |= !*profiles->name || (!profiles->sure && air);
    if (profiles->off || profiles->level >= 0 || !isnan(profiles->wanted) ||
        profiles->bottom <= profiles->top)
        return 0;
    if (!profiles->sure && !is_within_reach(profiles, profiles->bottom))
        return sv_fail(error,
                       "%s runs from %g to %g; if the values were taken at those depths, choose one with "
                       "--depth, and if not, keep them all with --level all",
                       profiles->name, profiles->top, profiles->bottom);
    sv_note(notes, profiles->name,
            "runs from %g to %g m; each profile gives its top value, if that is within %.3g m of the "
            "surface; --depth chooses another",
            profiles->top, profiles->bottom, profiles->top + sv_depth_reach(profiles->top));
    return 0;
}

static int by_profile_and_depth(const void *left, const void *right)
{
    const sv_measurement *a = left, *b = right;
    const int order = compare_profiles(a, b);
    return order ? order : order_of(a->depth, b->depth);
}

static int by_time(const void *left, const void *right)
{
    const sv_measurement *a = left, *b = right;
    const int order = order_of(a->time, b->time);
    return order ? order : order_of((double)a->order, (double)b->order);
}

/* Of a profile in the order of depth; NaN if none will do. */
static double depth_to_pick(const sv_profiles *profiles, const sv_measurement *levels, size_t count)
{
    double best = levels->depth;
    long level = 0;
    for (size_t i = 1; i < count; i++) {
        const double depth = levels[i].depth;
        if (level < profiles->level && depth > best) {
            best = depth;
            level++;
        }
        if (fabs(depth - profiles->wanted) < fabs(best - profiles->wanted))
            best = depth;
    }
    if (profiles->level >= 0)
        return level == profiles->level ? best : NAN;
    return is_within_reach(profiles, best) ? best : NAN;
}

size_t sv_profiles_pick(const sv_profiles *profiles, sv_measurement *samples, size_t count, double *dropped)
{
    size_t kept = 0;
    if (profiles->off || count == 0)
        return count;
    qsort(samples, count, sizeof *samples, by_profile_and_depth);
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first + 1; end < count && compare_profiles(&samples[first], &samples[end]) == 0;)
            end++;
        const double depth = depth_to_pick(profiles, samples + first, end - first);
        for (size_t i = first; i < end; i++) {
            if (isnan(samples[i].value))
                continue;
            if (samples[i].depth == depth || isnan(samples[i].depth))
                samples[kept++] = samples[i];
            else
                ++*dropped;
        }
    }
    qsort(samples, kept, sizeof *samples, by_time);
    return kept;
}
