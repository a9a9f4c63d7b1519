#include "sparse/cholesky.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sparse/analysis.h"

struct sv_cholesky {
    sv_pool pool;
    const sv_analysis *analysis;
    double *values; /* of the panels */
};

sv_cholesky *sv_cholesky_new(const sv_analysis *analysis, sv_error *error)
{
    sv_pool pool = {0};
    sv_cholesky *factor = SV_NEW(&pool, sv_cholesky, 1);
    double *values = SV_NEW(&pool, double, analysis->cost.bytes / sizeof(double));
    if (pool.failed) {
        sv_pool_free(&pool);
        (void)sv_fail_memory(error);
        return NULL;
    }
    *factor = (sv_cholesky){pool, analysis, values};
    return factor;
}

void sv_cholesky_free(sv_cholesky *factor)
{
    if (factor)
        sv_pool_free(&factor->pool);
}

static void gather(const sv_analysis *a, const double *matrix, const double *diagonal, double *entries)
{
    memset(entries, 0, (size_t)a->starts[a->columns] * sizeof *entries);
    for (size_t i = 0; i < a->value_count; i++)
        if (!(a->entry_of[i] & 1))
            entries[a->entry_of[i] / 2] += matrix[i];
    for (long column = 0; diagonal && column < a->columns; column++)
        entries[a->starts[column]] += diagonal[a->node_of[column]];
}

/* CHOLMOD writes only to the values and the status of a supernodal factor, so a copy of its header lets
 * every factor and thread share the symbolic part. */
static int factorise(const sv_analysis *a, double *entries, double *values, double *log_determinant,
                     sv_error *error)
{
    cholmod_factor l = *a->symbolic;
    l.x = values;
    l.xtype = CHOLMOD_REAL;
    cholmod_sparse matrix = sv_analysis_matrix(a, entries);
    cholmod_common common;
    sv_cholmod_start(&common);
    bool done = cholmod_l_super_numeric(&matrix, NULL, (double[2]){0, 0}, &l, &common);
    bool definite = common.status != CHOLMOD_NOT_POSDEF && l.minor == l.n;
    cholmod_l_finish(&common);
    if (!done && definite)
        return sv_fail_memory(error);
    /* It lets NaN through, but that always reaches a pivot. */
    *log_determinant = 0;
    for (long index = 0; definite && index < (long)l.nsuper; index++) {
        sv_supernode s = sv_analysis_supernode(a, index);
        for (int c = 0; c < s.columns; c++)
            *log_determinant += 2 * log(values[s.start + (size_t)c * (s.rows + 1)]);
    }
    if (!definite || !isfinite(*log_determinant))
        return sv_fail(error, "the matrix is not finite and positive definite in double precision");
    return 0;
}

static void pack(const sv_analysis *a, const double *values, double *packed)
{
    const sv_sparse_kernels *kernels = sv_sparse_kernels_best();
    const sv_panel *panel = a->panels;
    for (long index = 0; index < (long)a->symbolic->nsuper; index++) {
        sv_supernode s = sv_analysis_supernode(a, index);
        for (int c = 0; c < s.columns; c += SV_PANEL, panel++)
            kernels->pack(panel, values + s.start + (size_t)c * (s.rows + 1), s.rows, packed + panel->start);
    }
}

int sv_cholesky_compute(const sv_analysis *analysis, const double *matrix, const double *diagonal,
                        sv_cholesky_results results, sv_error *error)
{
    double log_determinant = 0, *entries = NULL;
    int status = 0;
    if (analysis->columns > 0) {
        size_t count = (size_t)analysis->starts[analysis->columns];
        if (!(entries = malloc((count + analysis->symbolic->xsize) * sizeof *entries)))
            return sv_fail_memory(error);
        double *values = entries + count;
        gather(analysis, matrix, diagonal, entries);
        status = factorise(analysis, entries, values, &log_determinant, error);
        if (!status && results.factor)
            pack(analysis, values, results.factor->values);
        if (!status && results.inverse)
            status = sv_selected_inverse(analysis, values, entries, error);
    }
    for (size_t i = 0; !status && results.inverse && i < analysis->value_count; i++)
        results.inverse[i] = entries && analysis->entry_of[i] >= 0 ? entries[analysis->entry_of[i] / 2] : 0;
    if (results.log_determinant)
        *results.log_determinant = log_determinant;
    free(entries);
    return status;
}

int sv_cholesky_factor(sv_cholesky *factor, const double *matrix, const double *diagonal, sv_error *error)
{
    sv_cholesky_results results = {.factor = factor};
    return sv_cholesky_compute(factor->analysis, matrix, diagonal, results, error);
}

void sv_cholesky_solve_half(const sv_cholesky *factor, sv_side side, int width, double *x)
{
    const sv_analysis *a = factor->analysis;
    sv_sparse_kernels_best()->solve(a->panels, a->panel_count, factor->values, side, width, x);
    for (long node = 0; a->columns < a->nodes && node < a->nodes; node++)
        if (a->column_of[node] < 0)
            memset(x + node * width, 0, (size_t)width * sizeof *x);
}

void sv_cholesky_solve(const sv_cholesky *factor, int width, double *x)
{
    sv_cholesky_solve_half(factor, SV_PLAIN, width, x);
    sv_cholesky_solve_half(factor, SV_TRANSPOSED, width, x);
}
