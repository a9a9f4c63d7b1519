#include "optim/vectors.h"

/* Short sums run side by side in the working precision, and are joined in double. */
enum { SUMS = 32, STRETCH = 32 * SUMS };

/* A loop over i whose passes do not depend on each other. */
#define EACH(count) _Pragma("GCC ivdep") for (size_t i = 0; i < (count); i++)

static void combine(size_t count, const sv_real *a, double scale, const sv_real *b, sv_real *out)
{
    EACH(count)
    out[i] = a[i] + (sv_real)scale * b[i];
}

static void add(size_t count, double scale, const sv_real *x, sv_real *y)
{
    combine(count, y, scale, x, y);
}

static void multiply(size_t count, const sv_real *a, const sv_real *b, sv_real *out)
{
    EACH(count)
    out[i] = a[i] * b[i];
}

/* `total` and the products of a stretch, or of fewer at the end. */
static double add_products(double total, size_t count, const sv_real *a, const sv_real *b)
{
    if (count < STRETCH) {
        for (size_t i = 0; i < count; i++)
            total += a[i] * b[i];
        return total;
    }
    sv_real sums[SUMS] = {0};
    for (size_t j = 0; j < STRETCH; j += SUMS)
        for (size_t k = 0; k < SUMS; k++)
            sums[k] += a[j + k] * b[j + k];
    for (size_t k = 0; k < SUMS; k++)
        total += sums[k];
    return total;
}

static double dot(size_t count, const sv_real *a, const sv_real *b)
{
    double total = 0;
    for (size_t i = 0; i < count; i += STRETCH)
        total = add_products(total, count - i, a + i, b + i);
    return total;
}

static double add_and_dot(size_t count, double scale, const sv_real *x, sv_real *y, const sv_real *z)
{
    double total = 0;
    for (size_t i = 0; i < count; i += STRETCH) {
        add(count - i < STRETCH ? count - i : STRETCH, scale, x + i, y + i);
        total = add_products(total, count - i, z + i, y + i);
    }
    return total;
}

const sv_vectors SV_FOR_ISA(sv_vectors) = {dot, add, add_and_dot, combine, multiply};
