#include "io/import/repeats.h"

#include <math.h>
#include <stdlib.h>

/* Days, a tenth of the spacing of 40 Hz altimetry; and degrees, above the rounding of a float32. */
static const double SAME_TIME = 0.0025 / 86400, SAME_PLACE = 1e-4;

typedef struct {
    double key; /* the place along a direction that no grid or swath follows */
    sv_measurement *sample;
} entry;

static int by_key(const void *left, const void *right)
{
    const entry *a = left, *b = right;
    return (a->key > b->key) - (a->key < b->key);
}

static bool is_repeat(const sv_measurement *a, const sv_measurement *b, const sv_missions *missions,
                      const int *mission_of_file)
{
    const int first = mission_of_file[a->file], second = mission_of_file[b->file];
    return a->file != b->file && fabs(a->time - b->time) <= SAME_TIME && fabs(a->x - b->x) <= SAME_PLACE &&
           fabs(a->y - b->y) <= SAME_PLACE && !sv_missions_differ(missions, first, second) &&
           (first == second || fabs(a->value - b->value) <= 1e-6 * fabs(a->value));
}

/* Among samples of nearly one time, sets the pass of each repeat to -1. */
static int mark(sv_measurement *samples, size_t count, const sv_missions *missions,
                const int *mission_of_file, sv_error *error)
{
    entry *entries = malloc(count * sizeof *entries);
    if (!entries)
        return sv_fail_memory(error);
    for (size_t i = 0; i < count; i++)
        entries[i] = (entry){samples[i].y + M_1_PI * samples[i].x, &samples[i]};
    qsort(entries, count, sizeof *entries, by_key);
    for (size_t i = 0; i < count; i++) {
        const size_t end = SV_MIN(count, i + 1000); /* a bound on the work where many share one place */
        for (size_t k = i + 1; k < end && entries[k].key - entries[i].key <= 2 * SAME_PLACE; k++) {
            sv_measurement *a = entries[i].sample, *b = entries[k].sample;
            if (is_repeat(a, b, missions, mission_of_file))
                (a->file > b->file ? a : b)->pass = -1;
        }
    }
    free(entries);
    return 0;
}

long sv_drop_repeats(sv_measurement *samples, size_t count, const sv_missions *missions,
                     const int *mission_of_file, sv_error *error)
{
    long kept = 0;
    for (size_t first = 0, end; first < count; first = end) {
        bool mixed = false;
        for (end = first + 1; end < count && samples[end].time - samples[end - 1].time <= SAME_TIME; end++)
            mixed |= samples[end].file != samples[first].file;
        if (mixed && mark(samples + first, end - first, missions, mission_of_file, error))
            return -1;
    }
    for (size_t i = 0; i < count; i++)
        if (samples[i].pass >= 0)
            samples[kept++] = samples[i];
    return kept;
}
