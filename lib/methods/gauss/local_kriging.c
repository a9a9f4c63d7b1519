#include "methods/gauss/local_kriging.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>

#include "base/lapack.h"
#include "methods/gauss/basis.h"

enum { MOST_MODES = 1200, STEPS_AT_ONCE = 64 };
static const double LEFT_OUT = 0.01, LEAST_NOISE = 1e-8; /* shares of the noise's and signal's variances */

/* An eigenvector of the covariance: the product of one of each axis. */
typedef struct {
    double share;
    int index[SV_AXES];
} mode;

typedef struct {
    sv_pool pool;
    const sv_piece *pieces;
    sv_table singles[SV_AXES], pairs[SV_AXES];
    mode *modes;
    int count;
    double left_out;       /* the share of the variance that the modes lack */
    double *plane, *stack; /* scratch: [ny][width of x] and [STEPS_AT_ONCE][width of y][width of x] */
    double *sums, *matrix; /* [widths of the pairs in time, y and x] and [count][count] */
} expansion;

static int by_place(const void *first, const void *second)
{
    const mode *a = first, *b = second;
    for (int axis = SV_TIME; axis > 0; axis--)
        if (a->index[axis] != b->index[axis])
            return a->index[axis] - b->index[axis];
    return a->index[0] - b->index[0];
}

static int by_share(const void *first, const void *second)
{
    const mode *a = first, *b = second;
    return a->share == b->share ? by_place(a, b) : (a->share < b->share) - (a->share > b->share);
}

static void choose_modes(expansion *e, const sv_basis *bases, double tolerance)
{
    /* A product's share of the variance is that of its factors. */
    size_t candidates = 0;
    for (int t = 0; t < bases[SV_TIME].rank; t++)
        for (int y = 0; y < bases[SV_NORTH].rank; y++)
            for (int x = 0; x < bases[SV_EAST].rank; x++) {
                double share =
                    bases[SV_TIME].shares[t] * bases[SV_NORTH].shares[y] * bases[SV_EAST].shares[x];
                if (share > 1e-4 * tolerance)
                    e->modes[candidates++] = (mode){share, {x, y, t}};
            }

    /* Take the largest, until little is left out. */
    qsort(e->modes, candidates, sizeof *e->modes, by_share);
    for (e->left_out = 1; e->left_out > tolerance && e->count < (int)SV_MIN(candidates, MOST_MODES);)
        e->left_out -= e->modes[e->count++].share;

    /* In the order of the tables, which are too large for the caches. */
    qsort(e->modes, (size_t)e->count, sizeof *e->modes, by_place);
}

static int expand_prior(expansion *e, const sv_gauss *prior, double tolerance, sv_error *error)
{
    /* The eigenvectors along each axis, and the products that matter. */
    sv_basis bases[SV_AXES];
    for (int axis = 0; axis < SV_AXES; axis++)
        if (sv_basis_init(&bases[axis], e->pieces[axis].points, e->pieces[axis].count, prior->scales[axis],
                          &e->pool, error))
            return -1;
    if (!(e->modes =
              SV_NEW(&e->pool, mode, bases[SV_EAST].rank * bases[SV_NORTH].rank * bases[SV_TIME].rank)))
        return sv_fail_memory(error);
    choose_modes(e, bases, tolerance);

    /* Tabulate those that are used, alone and in pairs. */
    for (int axis = 0; axis < SV_AXES; axis++) {
        int rank = 0;
        for (int i = 0; i < e->count; i++)
            rank = SV_MAX(rank, e->modes[i].index[axis] + 1);
        e->singles[axis] = sv_basis_singles(&bases[axis], rank, &e->pool);
        e->pairs[axis] = sv_basis_pairs(&bases[axis], rank, &e->pool);
    }
    return e->pool.failed ? sv_fail_memory(error) : 0;
}

/* C[m][n] = keep C + A B, with A[m][k] or, if `turned`, the transpose of A[k][m]. */
static void multiply(bool turned, int m, int n, int k, const double *a, const double *b, double keep,
                     double *c)
{
    cblas_dgemm(CblasRowMajor, turned ? CblasTrans : CblasNoTrans, CblasNoTrans, m, n, k, 1, a,
                turned ? m : k, b, n, keep, c, n);
}

/* sums[k][j][i] = Σ values[t][y][x] T[t][k] Y[y][j] X[x][i], over the points used. */
static void project(const expansion *e, const sv_table *tables, const double *values, double *sums)
{
    const sv_table *x = &tables[SV_EAST], *y = &tables[SV_NORTH], *time = &tables[SV_TIME];
    int nx = e->pieces[SV_EAST].count, ny = e->pieces[SV_NORTH].count, nt = e->pieces[SV_TIME].count;
    int area = x->width * y->width;
    for (int first = 0; first < nt; first += STEPS_AT_ONCE) {
        int steps = SV_MIN(STEPS_AT_ONCE, nt - first);
        for (int t = 0; t < steps; t++, values += nx * ny) {
            multiply(false, ny, x->width, nx, values, x->rows, 0, e->plane);
            multiply(true, y->width, x->width, ny, y->rows, e->plane, 0, e->stack + t * area);
        }
        multiply(true, time->width, area, steps, time->rows + first * time->width, e->stack, first > 0, sums);
    }
}

/* Its transpose, at the targets: values[t][y][x] = Σ sums[k][j][i] T[t][k] Y[y][j] X[x][i]. */
static void evaluate(const expansion *e, const sv_table *tables, const double *sums, double *values)
{
    const double *rows[SV_AXES];
    for (int axis = 0; axis < SV_AXES; axis++)
        rows[axis] = tables[axis].rows + e->pieces[axis].skip * tables[axis].width;
    int nx = e->pieces[SV_EAST].targets, ny = e->pieces[SV_NORTH].targets, nt = e->pieces[SV_TIME].targets;
    int wide = tables[SV_EAST].width, high = tables[SV_NORTH].width, deep = tables[SV_TIME].width;
    for (int first = 0; first < nt; first += STEPS_AT_ONCE) {
        int steps = SV_MIN(STEPS_AT_ONCE, nt - first);
        multiply(false, steps, high * wide, deep, rows[SV_TIME] + first * deep, sums, 0, e->stack);
        for (int t = 0; t < steps; t++, values += nx * ny) {
            multiply(false, ny, wide, high, rows[SV_NORTH], e->stack + t * high * wide, 0, e->plane);
            cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, ny, nx, wide, 1, e->plane, wide,
                        rows[SV_EAST], wide, 0, values, nx);
        }
    }
}

static long volume(const sv_table *tables)
{
    return (long)tables[SV_EAST].width * tables[SV_NORTH].width * tables[SV_TIME].width;
}

static int share_out(expansion *e, sv_kriging_space *workspace, sv_error *error)
{
    long width = e->pairs[SV_EAST].width;
    long sizes[] = {e->pieces[SV_NORTH].count * width, STEPS_AT_ONCE * width * e->pairs[SV_NORTH].width,
                    volume(e->pairs), (long)e->count * e->count};
    double **arrays[] = {&e->plane, &e->stack, &e->sums, &e->matrix};
    size_t starts[SV_COUNT(sizes) + 1] = {0};
    for (int i = 0; i < SV_COUNT(sizes); i++)
        starts[i + 1] = starts[i] + ((size_t)sizes[i] + 7) / 8 * 8;
    if (workspace->count < starts[SV_COUNT(sizes)]) {
        sv_pool_free(&workspace->pool);
        workspace->values = SV_NEW(&workspace->pool, double, starts[SV_COUNT(sizes)]);
        workspace->count = workspace->values ? starts[SV_COUNT(sizes)] : 0;
    }
    if (!workspace->values)
        return sv_fail_memory(error);
    for (int i = 0; i < SV_COUNT(sizes); i++)
        *arrays[i] = workspace->values + starts[i];
    return 0;
}

static long single_at(const expansion *e, int i)
{
    const int *a = e->modes[i].index;
    return ((long)a[SV_TIME] * e->singles[SV_NORTH].width + a[SV_NORTH]) * e->singles[SV_EAST].width +
           a[SV_EAST];
}

/* Sets places[j], for j >= i, to that of modes i and j among the pairs. */
static void place_pairs(const expansion *e, int i, int *places)
{
    const int *a = e->modes[i].index;
    int along[SV_AXES][SV_MOST_RANK];
    for (int axis = 0, step = 1; axis < SV_AXES; step *= e->pairs[axis++].width)
        for (int k = 0; k < e->singles[axis].width; k++)
            along[axis][k] = step * sv_pair(a[axis], k);
    for (int j = i; j < e->count; j++) {
        const int *b = e->modes[j].index;
        places[j] = along[SV_TIME][b[SV_TIME]] + along[SV_NORTH][b[SV_NORTH]] + along[SV_EAST][b[SV_EAST]];
    }
}

/* An observation's error variance, as a share of the signal's. */
static double relative_noise(const sv_gauss *prior, double variance)
{
    return (variance + prior->noise * prior->noise) / (prior->signal * prior->signal) + LEAST_NOISE;
}

/* The harmonic mean of that; 0 without an observation. */
static double typical_noise(const sv_gauss_patch *patch, const sv_gauss *prior)
{
    double count = 0, precision = 0;
    for (size_t i = 0; i < sv_patch_points(patch); i++)
        if (!isnan(patch->anomaly[i])) {
            count++;
            precision += 1 / relative_noise(prior, patch->variance[i]);
        }
    return precision > 0 ? count / precision : 0;
}

/* Turns the patch's arrays into R⁻¹y and R⁻¹. */
static void weigh(sv_gauss_patch *patch, const sv_gauss *prior, double left_out)
{
    for (size_t i = 0; i < sv_patch_points(patch); i++) {
        bool seen = !isnan(patch->anomaly[i]);
        patch->variance[i] = seen ? 1 / (relative_noise(prior, patch->variance[i]) + fmax(left_out, 0)) : 0;
        patch->anomaly[i] = seen ? patch->anomaly[i] * patch->variance[i] : 0;
    }
}

/* From the Cholesky factor of P⁻¹, the share of the prior's variance that is explained: φᵀ(I − P)φ. */
static void explain(const expansion *e, double *matrix, double *sums, double *explained)
{
    int n = e->count, places[MOST_MODES];
    sv_invert_factored(n, matrix);
    for (long i = 0; i < volume(e->pairs); i++)
        sums[i] = 0;
    for (int i = 0; i < n; i++) {
        place_pairs(e, i, places);
        sums[places[i]] += 1 - matrix[i * n + i];
        for (int j = i + 1; j < n; j++)
            sums[places[j]] -= 2 * matrix[i * n + j];
    }
    evaluate(e, e->pairs, sums, explained);
}

static int solve(expansion *e, const sv_gauss_patch *patch, double *mean, double *explained, sv_error *error)
{
    int n = e->count, info, places[MOST_MODES];
    double *sums = e->sums, *matrix = e->matrix;
    double *w = SV_NEW(&e->pool, double, n), *amounts = SV_NEW(&e->pool, double, volume(e->singles));
    if (e->pool.failed)
        return sv_fail_memory(error);

    /* The normal equations in the modes Φ: (I + ΦᵀR⁻¹Φ) w = ΦᵀR⁻¹y. */
    project(e, e->singles, patch->anomaly, sums);
    for (int i = 0; i < n; i++)
        w[i] = sums[single_at(e, i)];
    project(e, e->pairs, patch->variance, sums);
    for (int i = 0; i < n; i++) {
        place_pairs(e, i, places);
        for (int j = i; j < n; j++)
            matrix[i * n + j] = sums[places[j]];
        matrix[i * n + i]++;
    }

    /* Solve them by Cholesky. */
    dpotrf_("L", &n, matrix, &n, &info, 1);
    if (info != 0)
        return sv_fail(error, "the observations are too precise for this covariance; raise --noise");
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, n, matrix, n, w, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, n, matrix, n, w, 1);

    /* The mean is Φw. */
    for (int i = 0; i < n; i++)
        amounts[single_at(e, i)] = w[i];
    evaluate(e, e->singles, amounts, mean);
    if (explained)
        explain(e, matrix, sums, explained);
    return 0;
}

int sv_local_kriging(sv_gauss_patch *patch, const sv_gauss *prior, double *mean, double *variance,
                     sv_kriging_space *workspace, sv_error *error)
{
    expansion e = {.pieces = patch->pieces};
    double noise = typical_noise(patch, prior);
    int status = noise > 0 ? expand_prior(&e, prior, LEFT_OUT * fmin(noise, 1), error) : 0;
    if (noise > 0 && !status) {
        weigh(patch, prior, e.left_out);
        status = share_out(&e, workspace, error) ? -1 : solve(&e, patch, mean, variance, error);
    }
    for (size_t i = 0; !status && i < sv_pieces_targets(patch->pieces); i++) {
        mean[i] = noise > 0 ? mean[i] : 0;
        if (variance)
            variance[i] = prior->signal * prior->signal * (noise > 0 ? fmax(1 - variance[i], 0) : 1);
    }
    sv_pool_free(&e.pool);
    return status;
}
