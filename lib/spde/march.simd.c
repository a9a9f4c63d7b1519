#include "spde/march.h"

#include "nn/simd.h"

sv_real SV_FOR_ISA(sv_march_term)(const sv_march *march, const sv_real *newer, sv_real *older, sv_real weight,
                                  sv_real *sum)
{
    const long width = (long)march->width, size = (long)march->size, end = size - width - 1;
    const sv_real *scaled = march->scaled;
    vector squares = {0};
    for (long i = width + 1; i < end; i += LANES) {
        const long count = end - i;
        vector next = -load(older + i, count);
        UNROLLED (long k = 0; k < 9; k++)
            next +=
                load(scaled + k * size + i, count) * load(newer + i + (k / 3 - 1) * width + k % 3 - 1, count);
        store(older + i, count, next);
        store(sum + i, count, load(sum + i, count) + weight * next);
        squares += next * next;
    }
    sv_real total = 0;
    for (int lane = 0; lane < LANES; lane++)
        total += squares[lane];
    return total;
}
