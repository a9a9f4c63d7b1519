/* The usual size of a field's latest values, whatever wild ones lie among them. */
#ifndef SV_ASSIM_GUARD_SAMPLE_H
#define SV_ASSIM_GUARD_SAMPLE_H

#include <stdbool.h>
#include <stddef.h>

enum { SV_SAMPLE_SIZE = 1024, SV_SAMPLE_OF_A_STEP = 64 };

/* Start from {0}. */
typedef struct {
    long count;
    double ring[SV_SAMPLE_SIZE];
    double centre, spread; /* the median, and the median deviation as a Gaussian's sd */
    double low, high;      /* the sample without its outermost values */
} sv_value_sample;

/* Adds some values of a step. A missing value is NaN. */
void sv_value_sample_add(sv_value_sample *sample, size_t cells, const double *values);

static inline bool sv_value_sample_is_ready(const sv_value_sample *sample)
{
    return sample->count >= SV_SAMPLE_OF_A_STEP && sample->spread > 0;
}

/* That median and deviation of one or more values, which are overwritten. The deviation of a few may be far
 * too small by chance, so it is raised by `doubt` over their number. */
void sv_robust_moments(double *values, size_t count, double doubt, double *centre, double *spread);

#endif
