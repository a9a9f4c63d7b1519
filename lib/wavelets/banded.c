#include "wavelets/banded.h"

sv_banded sv_banded_new(const float *dense, int rows, long row_step, int columns, long column_step,
                        sv_pool *pool)
{
    int count = 0;
    for (long i = 0; dense && i < (long)rows * columns; i++)
        count += dense[i / columns * row_step + i % columns * column_step] != 0;
    sv_banded m = {rows, SV_NEW(pool, int, rows + 1), SV_NEW(pool, int, count), SV_NEW(pool, float, count)};
    for (int row = 0, k = 0; dense && !pool->failed && row < rows; m.starts[++row] = k)
        for (int column = 0; column < columns; column++) {
            const float value = dense[row * row_step + column * column_step];
            if (value == 0)
                continue;
            m.columns[k] = column;
            m.values[k++] = value;
        }
    return m;
}

void sv_banded_multiply(const sv_banded *matrix, long width, const float *in, bool adds, float *out)
{
    sv_banded_product *const best = SV_PICK_ISA(sv_banded_multiply, sv_isa_best());
    best(matrix, width, in, adds, out);
}
