#include "io/values/samples.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/sort.h"
#include "io/values/angles.h"

enum { REACH = 3 };
static const double KM_PER_DEGREE = 111.2, NEAR_KM = 50, STATION_HOURS = 6.5, HOUR = 1.0 / 24;

/* In triples: a group; how far a local noise looks to each side; and what the usual noise counts for in it.
 */
enum { GROUP = 100, LEAST_GROUPS = 10, NOISE_REACH = 60, USUAL_WEIGHT = 10 };
/* A triple counts for at most this many times the usual noise, so that a spike does not taint its pass. */
static const double MOST_ROUGHNESS = 5;

/* Kilometres between two close samples of one pass; infinite for samples of different passes. */
static double distance(const sv_measurement *a, const sv_measurement *b)
{
    if (a->file != b->file || fabs(a->time - b->time) > HOUR)
        return INFINITY;
    return KM_PER_DEGREE * hypot(remainder(a->x - b->x, 360) * cos(a->y * M_PI / 180), a->y - b->y);
}

static bool is_even(const sv_measurement run[3])
{
    double before = distance(&run[0], &run[1]), after = distance(&run[1], &run[2]);
    return before + after <= NEAR_KM && fabs(before - after) <= 0.1 * (before + after);
}

bool sv_samples_move(const sv_measurement run[3])
{
    return is_even(run) && distance(&run[0], &run[1]) > 0;
}

/* The sd of white noise that one triple suggests. */
static double triple_noise(double a, double b, double c, double turn)
{
    return fabs(sv_unwrap(a, b, turn) - 2 * b + sv_unwrap(c, b, turn)) * sqrt(M_PI / 12);
}

void sv_roughness_add(sv_roughness *roughness, double a, double b, double c, double turn)
{
    roughness->sum += triple_noise(a, b, c, turn);
    if (++roughness->count % GROUP == 0) {
        roughness->group_squares += pow(roughness->sum - roughness->grouped, 2);
        roughness->grouped = roughness->sum;
    }
}

void sv_roughness_add_samples(sv_roughness *roughness, const sv_measurement run[3], double turn)
{
    if (roughness->count < SV_ENOUGH_TRIPLES && is_even(run))
        sv_roughness_add(roughness, run[0].value, run[1].value, run[2].value, turn);
}

void sv_roughness_add_station(sv_roughness *roughness, sv_stations *stations, const sv_measurement *sample,
                              double turn)
{
    sv_measurement *run = stations->runs[(long)fmod(1e5 * fabs(sample->x + M_PI * sample->y), SV_STATIONS)];
    run[0] = run[1];
    run[1] = run[2];
    run[2] = *sample;
    const double before = run[1].time - run[0].time, after = run[2].time - run[1].time;
    bool even = after > 0 && after <= STATION_HOURS * HOUR && fabs(before - after) <= 0.1 * after;
    for (int i = 0; i < 2; i++)
        even &= run[i].file == sample->file && run[i].x == sample->x && run[i].y == sample->y;
    if (even && roughness->count < SV_ENOUGH_TRIPLES)
        sv_roughness_add(roughness, run[0].value, run[1].value, run[2].value, turn);
}

double sv_three_digits(double value)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.3g", value);
    return strtod(digits, NULL);
}

double sv_roughness_noise(const sv_roughness *roughness)
{
    return sv_three_digits(roughness->sum / (double)roughness->count);
}

bool sv_roughness_varies(const sv_roughness *roughness)
{
    const double groups = floor((double)roughness->count / GROUP), mean = roughness->grouped / groups;
    if (groups < LEAST_GROUPS)
        return false;
    /* Under steady noise the sum of n overlapping triples has the variance 1.07 mean² / n. The groups' own
     * variance must exceed that by five of its standard errors. */
    const double variance = (roughness->group_squares - groups * mean * mean) / (groups - 1);
    return variance > 1.07 * mean * mean / GROUP * (1 + 5 * sqrt(2 / (groups - 1)));
}

int sv_samples_local_noise(sv_measurement *samples, size_t count, double usual, double turn, sv_error *error)
{
    /* before[i] adds up the triples whose middle comes before sample i. */
    struct {
        double sum, count;
    } *before = calloc(count + 1, sizeof *before);
    if (!before)
        return sv_fail_memory(error);
    for (size_t i = 0; i < count; i++) {
        before[i + 1] = before[i];
        if (i == 0 || i + 1 == count || !is_even(&samples[i - 1]))
            continue;
        double noise = triple_noise(samples[i - 1].value, samples[i].value, samples[i + 1].value, turn);
        before[i + 1].sum += fmin(noise, MOST_ROUGHNESS * usual);
        before[i + 1].count++;
    }

    /* The mean over those within reach on each side, without the three that hold the sample. */
    for (size_t i = 0; i < count; i++) {
        const size_t sides[2][2] = {{i - SV_MIN(i, NOISE_REACH), i - SV_MIN(i, 1)},
                                    {SV_MIN(i + 2, count), SV_MIN(i + NOISE_REACH + 1, count)}};
        double sum = USUAL_WEIGHT * usual, weight = USUAL_WEIGHT;
        for (int side = 0; side < 2; side++) {
            sum += before[sides[side][1]].sum - before[sides[side][0]].sum;
            weight += before[sides[side][1]].count - before[sides[side][0]].count;
        }
        samples[i].sd = sum / weight;
    }
    free(before);
    return 0;
}

static bool is_spike(const sv_measurement *samples, size_t count, size_t at, double limit, double turn)
{
    double near[2 * REACH + 1] = {0};
    size_t found = 0;
    sv_resultant sum = {0};
    for (size_t i = at - SV_MIN(at, REACH); i < SV_MIN(count, at + REACH + 1); i++)
        if (distance(&samples[at], &samples[i]) <= NEAR_KM)
            near[found++] = samples[i].value;
    for (size_t i = 0; turn > 0 && i < found; i++)
        sv_resultant_add(&sum, near[i], 1, turn);

    /* Directions are put in order about their mean. */
    const double middle = turn > 0 ? sv_resultant_direction(&sum, turn) : 0;
    for (size_t i = 0; i < found; i++)
        near[i] = sv_unwrap(near[i], middle, turn);
    qsort(near, found, sizeof *near, sv_ascending);
    const double median = found >= 3 ? (near[(found - 1) / 2] + near[found / 2]) / 2 : NAN;
    return fabs(sv_unwrap(samples[at].value, median, turn) - median) > limit;
}

long sv_samples_despike(sv_measurement *samples, size_t count, double limit, double turn, sv_error *error)
{
    bool *spikes = malloc(count + 1);
    if (!spikes)
        return sv_fail_memory(error);
    long kept = 0;
    for (size_t i = 0; i < count; i++)
        spikes[i] = is_spike(samples, count, i, limit, turn);
    for (size_t i = 0; i < count; i++)
        if (!spikes[i])
            samples[kept++] = samples[i];
    free(spikes);
    return kept;
}
