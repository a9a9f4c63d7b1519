/* The eigenvectors of exp(−Δ²/L²) on the points of one axis. Few of them matter, however many points there
 * are, and the products of three axes' are the eigenvectors of the covariance in space and time. */
#ifndef SV_METHODS_GAUSS_BASIS_H
#define SV_METHODS_GAUSS_BASIS_H

#include "base/memory.h"

enum { SV_MOST_RANK = 48 };

/* A matrix with a row for each point. */
typedef struct {
    int width;
    const double *rows;
} sv_table;

typedef struct {
    int count, rank;
    double *shares;  /* [rank]: of the variance, decreasing; they add up to 1 or just under */
    double *vectors; /* [rank][count]: φ, with Σ φ(a) φ(b) = exp(−(a − b)²/L²) */
} sv_basis;

/* The arrays belong to `pool`, here and below. */
int sv_basis_init(sv_basis *basis, const double *points, int count, double scale, sv_pool *pool,
                  sv_error *error);

/* The first `rank` vectors φ_i, and their products φ_i φ_j at column sv_pair(i, j). `rows` is NULL on
 * failure. */
sv_table sv_basis_singles(const sv_basis *basis, int rank, sv_pool *pool);
sv_table sv_basis_pairs(const sv_basis *basis, int rank, sv_pool *pool);

static inline int sv_pair(int i, int j)
{
    return i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
}

#endif
