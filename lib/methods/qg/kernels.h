/* The inner loops of qg, in one variant for each instruction set. */
#ifndef SV_METHODS_QG_KERNELS_H
#define SV_METHODS_QG_KERNELS_H

#include <stdbool.h>

#include "base/real.h"

/* The rows of a product are a multiple of this long. */
enum { SV_QG_LANES = 8 };

/* A matrix whose item (i, j) is at[i * row + j * column]. */
typedef struct {
    const sv_real *at;
    long row, column;
} sv_qg_matrix;

/* A matrix whose rows are whole, and start `pitch` apart. */
typedef struct {
    sv_real *at;
    long pitch;
} sv_qg_rows;

/* The coefficients of the residual between two steps, ρ = (q₁ − q₀) / dt + a J(ψ, q) + β ∂η/∂x, where
 * q = ∇²η − η / L². J and ∂/∂x are centred differences, whose divisors are in `advection` and `beta`. */
typedef struct {
    int nx, ny;
    sv_real rate;                               /* 1 / dt */
    sv_real curvature_y;                        /* 1 / dy² */
    sv_real *curvature_x, *stretching, *beta;   /* [ny]: 1 / dx², 1 / L², and β / (2 dx) */
    sv_real *advection;                         /* [ny][nx]: a / (4 dx dy) */
    sv_real *eta, *change, *psi, *q, *weighted; /* scratch, each with a row of zeros before and after */
} sv_qg_stencil;

/* The flow between two steps. Each field is [ny][nx]. */
typedef struct {
    sv_real *psi, *q;
} sv_qg_flow;

typedef struct {
    /* c [m][n] = a [m][k] b [k][n] */
    void (*multiply)(int m, int n, int k, sv_qg_matrix a, sv_qg_rows b, sv_qg_rows c);
    /* Each row of x [m][n] and its mirror image, the first with the last, become their sum and their
     * difference in `out`, which may be x. A `map` [m][n] multiplies x for fold, and `out` for unfold. The
     * portable kernels have neither: they keep the plain sums, by which the others are checked. */
    void (*fold)(int m, int n, const sv_real *x, const sv_real *map, sv_real *out);
    void (*unfold)(int m, int n, const sv_real *x, const sv_real *map, sv_real *out);
    /* ρ from x [2][ny][nx], with η = mean + (x₀ + x₁) / 2 and ψ = η + deep. It keeps ψ and q in `flow`; or,
     * if `linear`, it is the derivative of ρ at that flow. `deep` is overwritten with ρ, which means nothing
     * within two cells of an edge. */
    void (*residual)(const sv_qg_stencil *s, const sv_real *x, const sv_real *mean, sv_qg_flow flow,
                     bool linear, sv_real *deep);
    /* The transpose of that derivative. `rho` is zero within two cells of an edge. It adds to x and mean, and
     * overwrites `rho` with the part of `deep`. */
    void (*adjoint)(const sv_qg_stencil *s, sv_real *rho, sv_qg_flow flow, sv_real *x, sv_real *mean);
} sv_qg_kernels;

extern const sv_qg_kernels sv_qg_kernels_portable, sv_qg_kernels_avx2, sv_qg_kernels_avx512;

#endif
