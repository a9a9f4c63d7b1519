/* The inner loops of stencils and of copies, in one variant for each instruction set. */
#ifndef SV_SPARSE_KERNELS_H
#define SV_SPARSE_KERNELS_H

#include "base/isa.h"
#include "sparse/stencil.h"

typedef struct {
    /* out(x, y) += scale a((x, y) + shift_a) b((x, y) + shift_b) along row y. */
    void (*add_row_product)(const sv_domain *domain, int y, double scale, const double *a, sv_offset shift_a,
                            const double *b, sv_offset shift_b, double *out);
    /* y = scale op(S) x, or y += that if it `adds`. */
    void (*apply)(const sv_domain *domain, bool adds, double scale, sv_stencil s, sv_side side, int width,
                  const double *x, double *y);
    /* Between doubles [rows][width] and floats [rows][padded], whose padding is set to zero. */
    void (*narrow)(long rows, int width, int padded, const double *from, float *to);
    void (*widen)(long rows, int width, int padded, const float *from, double *to);
} sv_sparse_kernels;

extern const sv_sparse_kernels sv_sparse_kernels_portable, sv_sparse_kernels_avx2, sv_sparse_kernels_avx512;

static inline const sv_sparse_kernels *sv_sparse_kernels_best(void)
{
    sv_isa isa = sv_isa_best();
    return SV_PICK_ISA(sv_sparse_kernels, isa);
}

#endif
