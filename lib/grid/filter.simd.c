#include "grid/filter.h"

#include <stdlib.h>

#include "base/isa.h"

typedef double vector __attribute__((vector_size(SV_VECTOR_BYTES), aligned(sizeof(double))));
enum { VECTORS = 4, RUN = VECTORS * SV_VECTOR_BYTES / (int)sizeof(double) };

void SV_FOR_ISA(sv_filter)(double *restrict out, long size, const double *kernel, int first, int last,
                           const double *restrict from, long stride)
{
    /* The sums of a run stay in the registers. The last run may overlap the one before it. */
    for (long next = 0; size >= RUN && next < size; next += RUN) {
        const long i = next + RUN <= size ? next : size - RUN;
        vector sums[VECTORS] = {{0}};
        for (int k = first; k <= last; k++)
            for (int j = 0; j < VECTORS; j++)
                sums[j] += kernel[abs(k)] * ((const vector *)(from + k * stride + i))[j];
        for (int j = 0; j < VECTORS; j++)
            ((vector *)(out + i))[j] = sums[j];
    }
    for (long i = 0; size < RUN && i < size; i++) {
        out[i] = 0;
        for (int k = first; k <= last; k++)
            out[i] += kernel[abs(k)] * from[k * stride + i];
    }
}
