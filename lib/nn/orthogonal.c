#include "nn/orthogonal.h"

#include <cblas.h>
#include <string.h>

#include "base/memory.h"

/* Each round maps a singular value s to A s + B s^3 + C s^5, which is steep at 0 and stays within 0.7 .. 1.2.
 */
static const float A = 3.4445F, B = -4.775F, C = 2.0315F;
enum { ROUNDS = 5 };

size_t sv_orthogonal_scratch(int rows, int columns)
{
    size_t side = (size_t)SV_MIN(rows, columns);
    return 2 * side * side + (size_t)rows * (size_t)columns;
}

void sv_orthogonalise(int rows, int columns, float *x, float *scratch)
{
    int side = SV_MIN(rows, columns), size = rows * columns;
    bool tall = rows > columns;
    float *gram = scratch, *factor = gram + (size_t)side * side, *old = factor + (size_t)side * side;
    cblas_sscal(size, 1 / (cblas_snrm2(size, x, 1) + 1e-12F), x, 1);
    for (int round = 0; round < ROUNDS; round++) {
        cblas_sgemm(CblasRowMajor, tall ? CblasTrans : CblasNoTrans, tall ? CblasNoTrans : CblasTrans, side,
                    side, SV_MAX(rows, columns), 1, x, columns, x, columns, 0, gram, side);
        memcpy(factor, gram, (size_t)side * side * sizeof *gram);
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, side, side, side, C, gram, side, gram, side, B,
                    factor, side);
        memcpy(old, x, (size_t)size * sizeof *x);
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, columns, side, 1, tall ? old : factor,
                    tall ? columns : side, tall ? factor : old, columns, A, x, columns);
    }
}
