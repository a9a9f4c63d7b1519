/* Batcher's merge exchange. Its comparisons do not depend on the data, so a vector of cells shares them. */
#include "score/sort.h"

#include "base/isa.h"

static inline void order(float *restrict low, float *restrict high)
{
#pragma GCC unroll 1 /* unrolled first, the loop is left scalar */
    for (int lane = 0; lane < SV_SORT_LANES; lane++) {
        float a = low[lane], b = high[lane];
        low[lane] = a < b ? a : b;
        high[lane] = b < a ? a : b;
    }
}

void SV_FOR_ISA(sv_sort_lanes)(float (*values)[SV_SORT_LANES], long count)
{
    long top = 1;
    while (2 * top < count)
        top *= 2;
    for (long p = top; p > 0; p /= 2)
        for (long q = top, distance = p, start = 0; q >= p; distance = q - p, q /= 2, start = p)
            for (long block = start; block + distance < count; block += 2 * p)
                for (long i = block; i < block + p && i + distance < count; i++)
                    order(values[i], values[i + distance]);
}
