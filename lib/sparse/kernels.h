/* The inner loops of stencils and of triangular solves, in one variant for each instruction set. */
#ifndef SV_SPARSE_KERNELS_H
#define SV_SPARSE_KERNELS_H

#include <stdint.h>

#include "base/isa.h"
#include "sparse/stencil.h"

/* A panel is up to SV_PANEL neighbouring columns [T; B] of a Cholesky factor, T being triangular. It is
 * stored as G = [T^-1; -B T^-1], row by row, so that each of the two sweeps of a solve is one product with G.
 * Rows are padded with zeros to a multiple of SV_PANEL_STEP. */
enum { SV_PANEL = 16, SV_PANEL_STEP = 4 };
typedef struct {
    int columns, rows;
    const int32_t *nodes; /* [rows]: the unknown of each row; the first `columns` are the panel's own */
    size_t start;         /* of G among the factor's values */
} sv_panel;

static inline int sv_panel_stride(const sv_panel *panel)
{
    return (panel->columns + SV_PANEL_STEP - 1) / SV_PANEL_STEP * SV_PANEL_STEP;
}

typedef struct {
    /* out(x, y) += scale a((x, y) + shift_a) b((x, y) + shift_b) along row y. */
    void (*add_row_product)(const sv_domain *domain, int y, double scale, const double *a, sv_offset shift_a,
                            const double *b, sv_offset shift_b, double *out);
    /* sv_stencil_apply_add, for more than one right-hand side. */
    void (*apply_wide)(const sv_domain *domain, double scale, sv_stencil s, sv_side side, int width,
                       const double *x, double *y);
    /* G from the panel's columns of L, which are `height` apart. */
    void (*pack)(const sv_panel *panel, const double *l, long height, double *g);
    /* x = op(L)^-1 x, with x [node][width]. */
    void (*solve)(const sv_panel *panels, long count, const double *values, sv_side side, int width,
                  double *x);
} sv_sparse_kernels;

extern const sv_sparse_kernels sv_sparse_kernels_portable, sv_sparse_kernels_avx2, sv_sparse_kernels_avx512;

static inline const sv_sparse_kernels *sv_sparse_kernels_best(void)
{
    sv_isa isa = sv_isa_best();
    return SV_PICK_ISA(sv_sparse_kernels, isa);
}

#endif
