/* Cholesky factors of symmetric stencil matrices, on the sea cells of a domain.
 *
 *     sv_analysis *analysis = sv_analysis_new(domain, gram.pattern, error);       once for a pattern
 *     sv_cholesky *factor = sv_cholesky_new(analysis, error);
 *     sv_stencil_add_gram(domain, 1, s, gram);
 *     sv_cholesky_factor(factor, gram.planes, weights, error);                    as often as needed
 *     sv_cholesky_solve(factor, 1, x);
 *
 * An analysis never changes, and a solve does not change its factor, so threads may share both. */
#ifndef SV_SPARSE_CHOLESKY_H
#define SV_SPARSE_CHOLESKY_H

#include "sparse/stencil.h"

typedef struct sv_analysis sv_analysis;
typedef struct sv_cholesky sv_cholesky;

/* For matrices [point][ny][nx] on a symmetric pattern. It keeps no pointer to its arguments. */
sv_analysis *sv_analysis_new(const sv_domain *domain, const sv_pattern *pattern, sv_error *error);

/* For block banded matrices [layer][point][ny][nx], acting on fields [layer][ny][nx]. */
sv_analysis *sv_analysis_layered(const sv_domain *domain, int layers, const sv_band *band, sv_error *error);
void sv_analysis_free(sv_analysis *analysis);

typedef struct {
    double bytes;      /* of a factor, in double precision */
    double work_bytes; /* taken for a moment, while factoring or inverting */
    double flops;      /* of factoring */
} sv_cholesky_cost;
sv_cholesky_cost sv_analysis_cost(const sv_analysis *analysis);

/* An empty factor. The analysis must outlive it. */
sv_cholesky *sv_cholesky_new(const sv_analysis *analysis, sv_error *error);
void sv_cholesky_free(sv_cholesky *factor);

/* Factors M = matrix + diag(diagonal); `diagonal` may be NULL. Fails unless M is finite and positive
 * definite. */
int sv_cholesky_factor(sv_cholesky *factor, const double *matrix, const double *diagonal, sv_error *error);

/* x = M^-1 x at sea and 0 on land, for x [ny][nx][width]. Multiples of 4, and above all of 16, are fastest.
 * While `width` is a multiple of 4, a column's result does not depend on it nor on the other columns. */
void sv_cholesky_solve(const sv_cholesky *factor, int width, double *x);

/* x = op(L)^-1 x, where M = L L^T. The transposed half turns white noise into a draw of precision M. */
void sv_cholesky_solve_half(const sv_cholesky *factor, sv_side side, int width, double *x);

/* The same factor for a preconditioner, which serves sv_cholesky_precondition only. It is kept in single
 * precision, at half the size and twice the speed, wherever that leaves about three digits. */
int sv_cholesky_factor_roughly(sv_cholesky *factor, const double *matrix, const double *diagonal,
                               sv_error *error);

/* x = M^-1 b as nearly as the factor allows, for a b of order 1 or less; x may be b. Columns are independent
 * as in sv_cholesky_solve. `work` holds sv_cholesky_work_size values. */
void sv_cholesky_precondition(const sv_cholesky *factor, int width, const double *b, double *x, double *work);
size_t sv_cholesky_work_size(size_t nodes, int width);

/* What one factorisation can give. Fields left NULL are not computed. */
typedef struct {
    sv_cholesky *factor;
    bool roughly; /* as in sv_cholesky_factor_roughly */
    double *log_determinant;
    double *inverse; /* the entries of M^-1 on the pattern of M, laid out as `matrix`, which it may be */
} sv_cholesky_results;
int sv_cholesky_compute(const sv_analysis *analysis, const double *matrix, const double *diagonal,
                        sv_cholesky_results results, sv_error *error);

#endif
