#include "io/import/offsets.h"

#include <math.h>

#include "base/sort.h"

/* An offset counts from so many standard errors, and from this share of the source's noise. */
static const double SURE = 4, MATTERS = 0.5;
/* The pairs of a step count as this many independent ones at most. */
static const double INDEPENDENT = 4;
/* Factors are taken rather than offsets if they leave this share of the differences. */
static const double CLEARLY_BETTER = 0.9;
/* A source sets the level if it sees this share of what the widest one does. So gauges follow the satellites.
 */
static const double WIDE = 0.25;
/* A source must have so many pairs, on so many steps, both before and after the others. Otherwise
 * a change of the sea could pass for an offset. Pairs that are of one step need only be more. */
enum { FEWEST_PAIRS = 5, FEWEST_STEPS = 3, FEWEST_AT_ONCE = 16 };

typedef struct {
    const sv_overlaps *overlaps;
    sv_offsets offsets;
    int *groups;         /* [sources]: the source that each is tied to in the end; -1 until it is placed */
    double *differences; /* scratch [pairs] */
} fit;

typedef struct {
    double median, sd, error;
} estimate;

static double median_of(double *values, size_t count)
{
    qsort(values, count, sizeof *values, sv_ascending);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

/* Of a source's values less those of a group, where it came later (side 0) or earlier (1), or at once.
 * Returns false if they are too few. */
static bool compare(const fit *f, int source, int group, int side, estimate *e)
{
    const sv_overlaps *o = f->overlaps;
    size_t count = 0;
    long steps = 0, last = -1, at_once = 0;
    for (const sv_pair_seen *p = o->pairs; p < o->pairs + o->count; p++) {
        const int own = p->sources[1] == source, other = p->sources[!own];
        if (p->sources[own] != source || f->groups[other] != group || (own != side && !p->at_once))
            continue;
        double difference = p->values[own] - p->values[!own];
        if (f->offsets.logarithmic)
            difference = log(p->values[own] / p->values[!own]);
        /* Two values on a bound, as of open water in a map of ice, say nothing of an offset. */
        if (!isfinite(difference) || (difference == 0 && (p->values[0] == f->offsets.bounds[0] ||
                                                          p->values[0] == f->offsets.bounds[1])))
            continue;
        f->differences[count++] = difference + f->offsets.of[other];
        steps += p->step != last;
        last = p->step;
        at_once += p->at_once;
    }
    if (count < FEWEST_PAIRS || (steps < FEWEST_STEPS && at_once < FEWEST_AT_ONCE))
        return false;
    e->median = median_of(f->differences, count);
    for (size_t i = 0; i < count; i++)
        f->differences[i] = fabs(f->differences[i] - e->median);
    e->sd = 1.4826 * median_of(f->differences, count);
    e->error = 1.25 * e->sd / sqrt(fmin((double)count, INDEPENDENT * (double)steps));
    return true;
}

/* Ties a source to a group, if they overlap enough. */
static bool place(const fit *f, int source, int group)
{
    const sv_source_seen *seen = &f->overlaps->sources[source];
    estimate later, earlier;
    if (!compare(f, source, group, 0, &later) || !compare(f, source, group, 1, &earlier))
        return false;
    const double offset = (later.median + earlier.median) / 2, error = (later.error + earlier.error) / 2;
    const double noise =
        f->offsets.logarithmic ? fmin(later.sd, earlier.sd) : sqrt(seen->values / seen->weight);
    f->offsets.of[source] = fabs(offset) > fmax(SURE * error, MATTERS * noise) ? offset : 0;
    f->groups[source] = group;
    return true;
}

/* The mean of the wide sources' values stays as it was. */
static void keep_level(const fit *f, int group)
{
    const sv_overlaps *o = f->overlaps;
    double sum = 0, weight = 0;
    for (int s = 0; s < o->source_count; s++)
        if (f->groups[s] == group && o->sources[s].squares >= WIDE * o->sources[group].squares) {
            sum += o->sources[s].weight * f->offsets.of[s];
            weight += o->sources[s].weight;
        }
    for (int s = 0; sum != 0 && s < o->source_count; s++)
        f->offsets.of[s] -= f->groups[s] == group ? sum / weight : 0;
}

/* Of the sources that are not yet placed; or -1. */
static int widest(const fit *f)
{
    const sv_source_seen *sources = f->overlaps->sources;
    int found = -1;
    for (int s = 0; s < f->overlaps->source_count; s++)
        if (f->groups[s] < 0 && (found < 0 || sources[s].squares > sources[found].squares))
            found = s;
    return found;
}

/* Returns the sum of the differences that are left. */
static double place_all(const fit *f)
{
    const sv_overlaps *o = f->overlaps;
    for (int s = 0; s < o->source_count; s++)
        f->groups[s] = -1;
    for (int group; (group = widest(f)) >= 0;) {
        f->groups[group] = group;
        bool grows = false;
        for (const sv_pair_seen *p = o->pairs; p < o->pairs + o->count; p++)
            grows |= p->sources[0] == group || p->sources[1] == group;
        while (grows) {
            grows = false;
            for (int s = 0; s < o->source_count; s++)
                grows |= f->groups[s] < 0 && place(f, s, group);
        }
        keep_level(f, group);
    }
    double sum = 0;
    for (const sv_pair_seen *p = o->pairs; p < o->pairs + o->count; p++)
        sum += fabs(sv_offsets_take_off(&f->offsets, p->sources[0], p->values[0]) -
                    sv_offsets_take_off(&f->offsets, p->sources[1], p->values[1]));
    return sum;
}

int sv_offsets_fit(sv_offsets *offsets, const sv_overlaps *o, sv_pool *pool, sv_error *error)
{
    sv_pool scratch = {0};
    const bool positive = o->least >= 0, fraction = positive && (o->most == 1 || o->most == 100);
    fit sums = {o,
                {SV_NEW(pool, double, o->source_count), false, {-INFINITY, fraction ? o->most : INFINITY}},
                SV_NEW(&scratch, int, o->source_count),
                SV_NEW(&scratch, double, o->count)};
    sums.offsets.bounds[0] = positive ? o->least / 2 : -INFINITY;
    fit factors = sums;
    factors.offsets.of = SV_NEW(pool, double, o->source_count);
    factors.offsets.logarithmic = true;
    factors.offsets.bounds[0] = 0;
    const bool failed = pool->failed || scratch.failed;
    if (!failed) {
        const double left = place_all(&sums);
        *offsets = positive && place_all(&factors) < CLEARLY_BETTER * left ? factors.offsets : sums.offsets;
        bool any = false;
        for (int s = 0; s < o->source_count; s++)
            any |= offsets->of[s] != 0;
        offsets->of = any ? offsets->of : NULL;
    }
    sv_pool_free(&scratch);
    return failed ? sv_fail_memory(error) : 0;
}

double sv_offsets_take_off(const sv_offsets *offsets, int source, double value)
{
    if (!offsets->of || value == offsets->bounds[0] || value == offsets->bounds[1])
        return value;
    value = offsets->logarithmic ? value * exp(-offsets->of[source]) : value - offsets->of[source];
    return fmin(fmax(value, offsets->bounds[0]), offsets->bounds[1]);
}
