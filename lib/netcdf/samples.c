#include "netcdf/samples.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

enum { REACH = 3 };
static const double KM_PER_DEGREE = 111.2, NEAR_KM = 50, HOUR = 1.0 / 24;

/* Kilometres between two close samples of one pass; infinite for samples of different passes. */
static double distance(const sv_measurement *a, const sv_measurement *b)
{
    if (a->file != b->file || fabs(a->time - b->time) > HOUR)
        return INFINITY;
    return KM_PER_DEGREE * hypot(remainder(a->x - b->x, 360) * cos(a->y * M_PI / 180), a->y - b->y);
}

void sv_roughness_add(sv_roughness *roughness, double a, double b, double c)
{
    roughness->sum += fabs(a - 2 * b + c);
    roughness->count++;
}

void sv_roughness_add_samples(sv_roughness *roughness, const sv_measurement run[3])
{
    if (roughness->count >= SV_ENOUGH_TRIPLES)
        return;
    double before = distance(&run[0], &run[1]), after = distance(&run[1], &run[2]);
    if (before + after <= NEAR_KM && fabs(before - after) <= 0.1 * (before + after))
        sv_roughness_add(roughness, run[0].value, run[1].value, run[2].value);
}

double sv_three_digits(double value)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.3g", value);
    return strtod(digits, NULL);
}

double sv_roughness_noise(const sv_roughness *roughness)
{
    return sv_three_digits(roughness->sum / (double)roughness->count * sqrt(M_PI / 12));
}

static bool is_spike(const sv_measurement *samples, size_t count, size_t at, double limit)
{
    double sorted[2 * REACH + 1] = {0};
    int near = 0;
    for (size_t i = at - SV_MIN(at, REACH); i < SV_MIN(count, at + REACH + 1); i++) {
        if (distance(&samples[at], &samples[i]) > NEAR_KM)
            continue;
        int place = near++;
        for (; place > 0 && sorted[place - 1] > samples[i].value; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = samples[i].value;
    }
    return near >= 3 && fabs(samples[at].value - (sorted[(near - 1) / 2] + sorted[near / 2]) / 2) > limit;
}

long sv_samples_despike(sv_measurement *samples, size_t count, double limit, sv_error *error)
{
    bool *spikes = malloc(count + 1);
    if (!spikes)
        return sv_fail_memory(error);
    long kept = 0;
    for (size_t i = 0; i < count; i++)
        spikes[i] = is_spike(samples, count, i, limit);
    for (size_t i = 0; i < count; i++)
        if (!spikes[i])
            samples[kept++] = samples[i];
    free(spikes);
    return kept;
}
