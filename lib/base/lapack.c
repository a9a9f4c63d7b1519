#include "base/lapack.h"

#include <cblas.h>

/* [A 0; B C]^-1 = [A^-1 0; -C^-1 B A^-1, C^-1] */
static void invert(int n, double *a, int stride)
{
    if (n == 1) {
        *a = 1 / *a;
        return;
    }
    int first = n / 2, rest = n - first;
    double *b = a + first, *c = b + (long)first * stride;
    invert(first, a, stride);
    invert(rest, c, stride);
    cblas_dtrmm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, rest, first, 1, a, stride,
                b, stride);
    cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, rest, first, -1, c, stride,
                b, stride);
}

/* The lower triangle of [A 0; B C]^T [A 0; B C] is [A^T A + B^T B; C^T B, C^T C]. */
static void square(int n, double *a, int stride)
{
    if (n == 1) {
        *a *= *a;
        return;
    }
    int first = n / 2, rest = n - first;
    double *b = a + first, *c = b + (long)first * stride;
    square(first, a, stride);
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, first, rest, 1, b, stride, 1, a, stride);
    cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, CblasTrans, CblasNonUnit, rest, first, 1, c, stride, b,
                stride);
    square(rest, c, stride);
}

void sv_invert_factored(int n, double *l)
{
    if (n == 0)
        return;
    invert(n, l, n);
    square(n, l, n);
}
