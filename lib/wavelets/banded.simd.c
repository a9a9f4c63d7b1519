#include "wavelets/banded.h"

enum { LANES = SV_VECTOR_BYTES / sizeof(float), GROUP = 4, STRIP = 256 };
typedef float vector __attribute__((vector_size(SV_VECTOR_BYTES), aligned(sizeof(float))));

static inline __attribute__((always_inline)) void
sum_row(const sv_banded *m, int row, int vectors, long width, const float *in, const float *start, float *out)
{
    vector sum[GROUP] = {0};
    for (int k = m->starts[row]; k < m->starts[row + 1]; k++)
        for (int v = 0; v < vectors; v++)
            sum[v] += m->values[k] * ((const vector *)(in + m->columns[k] * width))[v];
    for (int v = 0; start && v < vectors; v++)
        sum[v] += ((const vector *)start)[v];
    for (int v = 0; v < vectors; v++)
        ((vector *)out)[v] = sum[v];
}

static void multiply_row(const sv_banded *m, int row, long count, long width, const float *in, bool adds,
                         float *out)
{
    for (long i = 0; count < LANES && i < count; i++) {
        float sum = 0;
        for (int k = m->starts[row]; k < m->starts[row + 1]; k++)
            sum += m->values[k] * in[m->columns[k] * width + i];
        out[i] = adds ? out[i] + sum : sum;
    }
    if (count < LANES)
        return;
    /* The last vector overlaps the one before it. */
    const long end = count - LANES;
    vector last;
    long i = 0;
    sum_row(m, row, 1, width, in + end, adds ? out + end : NULL, (float *)&last);
    for (; i + (long)GROUP * LANES <= count; i += (long)GROUP * LANES)
        sum_row(m, row, GROUP, width, in + i, adds ? out + i : NULL, out + i);
    for (; i < end; i += LANES)
        sum_row(m, row, 1, width, in + i, adds ? out + i : NULL, out + i);
    *(vector *)(out + end) = last;
}

/* In strips, so that what neighbouring rows share stays in the first cache. */
void SV_FOR_ISA(sv_banded_multiply)(const sv_banded *matrix, long width, const float *in, bool adds,
                                    float *out)
{
    for (long first = 0; first < width; first += STRIP)
        for (int row = 0; row < matrix->rows; row++)
            multiply_row(matrix, row, SV_MIN(STRIP, width - first), width, in + first, adds,
                         out + row * width + first);
}
