/* The matrices of one step of the SPDE, as stencils:
 *
 *     A = kappa^2 + m.grad - div(H grad),      K = I + dt A^(alpha/2).
 *
 * Diffusion is in flux form, W^-1 (1/4) sum of G_s^T W H G_s over the four pairs G_s of one-sided differences
 * at a cell, with W the cells' areas. A difference that crosses land or a closed edge is zero. Rows and
 * columns of land are zero in A and in K. Stencils are passed as their planes, [point][ny][nx]. */
#ifndef SV_SPDE_OPERATOR_H
#define SV_SPDE_OPERATOR_H

#include "sparse/cholesky.h"
#include "spde/theta.h"

/* Never changes once made, so threads may share it. */
typedef struct {
    const sv_domain *domain;
    int alpha; /* 2 or 4 */
    sv_scheme scheme;
    const sv_pattern *a, *k, *gram; /* of A, K and K^T K */
} sv_operator;

/* The patterns belong to `pool` and do not depend on the domain, which must outlive the operator. */
int sv_operator_init(sv_operator *op, const sv_domain *domain, int alpha, sv_scheme scheme, sv_pool *pool,
                     sv_error *error);

/* A from the coefficients of theta.h, in which it is linear. Those on land are not read. */
void sv_operator_assemble(const sv_operator *op, const double *coefficients, double *a);

/* The adjoint of that map: sets the cotangent of the coefficients from the cotangent of A. */
void sv_operator_assemble_adjoint(const sv_operator *op, const double *a_bar, double *coefficients_bar);

/* K from A. */
void sv_operator_step(const sv_operator *op, const double *a, double *k);

/* Sets the cotangent of A from the cotangent of K. */
void sv_operator_step_adjoint(const sv_operator *op, const double *a, const double *k_bar, double *a_bar);

/* log|det S| over the sea and, unless `gradient` is NULL, its gradient S (S^T S)^-1 on the pattern of S.
 * `analysis` is that of `gram`, the pattern of S^T S. */
int sv_stencil_log_determinant(const sv_domain *domain, sv_stencil s, const sv_pattern *gram,
                               const sv_analysis *analysis, double *value, double *gradient, sv_error *error);

/* log|det K| and, unless `a_bar` is NULL, its gradient in A. `analysis` is that of op->gram. */
int sv_operator_log_determinant(const sv_operator *op, const sv_analysis *analysis, const double *a,
                                double *value, double *a_bar, sv_error *error);

#endif
