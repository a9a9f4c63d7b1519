#include "assim/guard/sample.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"

enum { SMALL_SAMPLE = 32, LEAST_DISTINCT = 8, LEAST_TAIL = 3 };

void sv_robust_moments(double *values, size_t count, double doubt, double *centre, double *spread)
{
    qsort(values, count, sizeof *values, sv_ascending);
    *centre = values[count / 2];
    for (size_t i = 0; i < count; i++)
        values[i] = fabs(values[i] - *centre);
    qsort(values, count, sizeof *values, sv_ascending);
    *spread = values[(count - 1) / 2] / 0.6745 * (1 + doubt / (double)count);
}

/* Each value counts once, if that leaves enough: most of a field may be one fill value, or the zero of ice or
 * rain. */
static void summarise(sv_value_sample *sample)
{
    double sorted[SV_SAMPLE_SIZE], distinct[SV_SAMPLE_SIZE];
    size_t count = (size_t)SV_MIN(sample->count, SV_SAMPLE_SIZE), kinds = 0;
    qsort(memcpy(sorted, sample->ring, count * sizeof *sorted), count, sizeof *sorted, sv_ascending);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || sorted[i] != sorted[i - 1])
            distinct[kinds++] = sorted[i];
    double *values = kinds < LEAST_DISTINCT ? sorted : distinct;
    count = kinds < LEAST_DISTINCT ? count : kinds;
    size_t tail = SV_MIN(SV_MAX(count / 50, LEAST_TAIL), count / 2);
    sample->low = values[tail];
    sample->high = values[count - 1 - tail];
    sv_robust_moments(values, count, SMALL_SAMPLE, &sample->centre, &sample->spread);
}

/* A run of equal values is sampled as one. */
static bool starts_run(const double *values, size_t cell)
{
    return !isnan(values[cell]) && (cell == 0 || values[cell] != values[cell - 1]);
}

void sv_value_sample_add(sv_value_sample *sample, size_t cells, const double *values)
{
    size_t count = 0, seen = 0;
    for (size_t cell = 0; cell < cells; cell++)
        count += starts_run(values, cell);
    /* One from each of so many equal parts, at places that do not line up with the rows. */
    size_t wanted = SV_MIN(count, SV_SAMPLE_OF_A_STEP);
    for (size_t cell = 0, taken = 0, next = 0; taken < wanted; cell++) {
        if (!starts_run(values, cell) || seen++ < next)
            continue;
        sample->ring[sample->count++ % SV_SAMPLE_SIZE] = values[cell];
        next = ++taken * count / wanted + (size_t)sample->count * 2654435761U % (count / wanted);
    }
    if (count > 0)
        summarise(sample);
}
