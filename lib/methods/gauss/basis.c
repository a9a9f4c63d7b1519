#include "methods/gauss/basis.h"

#include <cblas.h>
#include <math.h>

#include "base/lapack.h"

/* The variance that a point may lack. */
static const double TOLERANCE = 1e-10;

/* Pivoted Cholesky: the covariance is FᵀF, with F[rank][count]. Returns the rank. */
static int factor(const double *points, int count, double scale, double *f, double *explained)
{
    int rank = 0;
    for (; rank < SV_MIN(count, SV_MOST_RANK); rank++) {
        /* The pivot is the point that the rows so far explain least. */
        int pivot = 0;
        for (int i = 1; i < count; i++)
            pivot = explained[i] < explained[pivot] ? i : pivot;
        if (1 - explained[pivot] < TOLERANCE)
            break;
        /* Its covariance with each point, less what those rows explain. */
        double *row = f + rank * count, root = sqrt(1 - explained[pivot]);
        for (int i = 0; i < count; i++) {
            double value = exp(-pow((points[i] - points[pivot]) / scale, 2));
            for (int j = 0; j < rank; j++)
                value -= f[j * count + i] * f[j * count + pivot];
            row[i] = value / root;
            explained[i] += row[i] * row[i];
        }
    }
    return rank;
}

int sv_basis_init(sv_basis *basis, const double *points, int count, double scale, sv_pool *pool,
                  sv_error *error)
{
    double *f = SV_NEW(pool, double, (long)count *SV_MOST_RANK), *explained = SV_NEW(pool, double, count);
    *basis = (sv_basis){count, 0, SV_NEW(pool, double, SV_MOST_RANK),
                        SV_NEW(pool, double, (long)count *SV_MOST_RANK)};
    if (pool->failed)
        return sv_fail_memory(error);
    /* The eigenvectors V of −FFᵀ, largest variance first, turn the rows of F into φ = VᵀF. */
    double gram[SV_MOST_RANK * SV_MOST_RANK] = {0}, work[3 * SV_MOST_RANK];
    int rank = basis->rank = factor(points, count, scale, f, explained), work_size = SV_COUNT(work), info;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, rank, rank, count, -1, f, count, f, count, 0, gram,
                rank);
    dsyev_("V", "L", &rank, gram, &rank, basis->shares, work, &work_size, &info, 1, 1);
    if (info != 0)
        return sv_fail(error, "the covariance of scale %g has no eigenvectors; try other --scales", scale);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rank, count, rank, 1, gram, rank, f, count, 0,
                basis->vectors, count);
    for (int i = 0; i < rank; i++)
        basis->shares[i] = fmax(-basis->shares[i], 0) / count;
    return 0;
}

sv_table sv_basis_singles(const sv_basis *basis, int rank, sv_pool *pool)
{
    double *rows = SV_NEW(pool, double, (long)basis->count *rank);
    for (int point = 0; rows && point < basis->count; point++)
        for (int i = 0; i < rank; i++)
            rows[point * rank + i] = basis->vectors[i * basis->count + point];
    return (sv_table){rank, rows};
}

sv_table sv_basis_pairs(const sv_basis *basis, int rank, sv_pool *pool)
{
    int width = sv_pair(rank, 0);
    double *rows = SV_NEW(pool, double, (long)basis->count *width);
    for (int point = 0; rows && point < basis->count; point++)
        for (int i = 0; i < rank; i++)
            for (int j = 0; j <= i; j++)
                rows[point * width + sv_pair(i, j)] =
                    basis->vectors[i * basis->count + point] * basis->vectors[j * basis->count + point];
    return (sv_table){width, rows};
}
