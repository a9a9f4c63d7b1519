/* Products with a matrix whose every row is zero outside a few stretches, as that of compact wavelets is. */
#ifndef SV_WAVELETS_BANDED_H
#define SV_WAVELETS_BANDED_H

#include "base/isa.h"
#include "base/memory.h"

/* By compressed rows. */
typedef struct {
    int rows;
    int *starts;  /* [rows + 1] */
    int *columns; /* of each value */
    float *values;
} sv_banded;

/* From dense[row * row_step + column * column_step]. It belongs to `pool`, and has failed if that has. */
sv_banded sv_banded_new(const float *dense, int rows, long row_step, int columns, long column_step,
                        sv_pool *pool);

/* out [rows][width] = matrix in [columns][width], or += if it `adds`. */
typedef void sv_banded_product(const sv_banded *matrix, long width, const float *in, bool adds, float *out);
sv_banded_product sv_banded_multiply;
sv_banded_product sv_banded_multiply_portable, sv_banded_multiply_avx2, sv_banded_multiply_avx512;

#endif
