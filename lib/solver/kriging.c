#include "solver/kriging.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

/* LAPACK's; the last two are the lengths of the Fortran strings. */
void dsyev_(const char *job, const char *triangle, const int *n, double *a, const int *stride, double *values,
            double *work, const int *work_size, int *info, size_t job_length, size_t triangle_length);

enum { X, Y, TIME, AXES };
enum { MOST_ITERATIONS = 120, WORK = 8 };
static const double NEGLIGIBLE = 1e-4, TOLERANCE = 1e-4;

typedef struct {
    int n, rank;
    double length;
    float *u, *squares; /* [n][rank], and its entries squared */
} axis;

struct sv_kriging {
    axis axes[AXES];
    size_t cells, modes;
    double *matrix;               /* and LAPACK's workspace */
    float *planes, *mixed, *half; /* [time's rank][ny][nx] twice, and [time's rank][ny][x's rank] */
    float *coupling;              /* [time's rank]^2 [ny][nx], lower triangle: W between the modes in time */
    float *c, *r, *p, *q, *conditioner; /* [modes] */
};

sv_kriging *sv_kriging_new(const int n[3], sv_pool *pool)
{
    sv_kriging *k = SV_NEW(pool, sv_kriging, 1);
    if (!k)
        return NULL;
    size_t longest = (size_t)SV_MAX(n[X], SV_MAX(n[Y], n[TIME]));
    k->cells = (size_t)n[X] * (size_t)n[Y];
    k->matrix = SV_NEW(pool, double, longest *(longest + 1 + WORK));
    k->coupling = SV_NEW(pool, float, k->cells *n[TIME] * (n[TIME] + 1) / 2);
    float **fields[] = {&k->planes, &k->mixed, &k->half, &k->c, &k->r, &k->p, &k->q, &k->conditioner};
    for (int i = 0; i < SV_COUNT(fields); i++)
        *fields[i] = SV_NEW(pool, float, k->cells *n[TIME]);
    for (int i = 0; i < AXES; i++)
        k->axes[i] = (axis){n[i], .u = SV_NEW(pool, float, n[i] * n[i]), SV_NEW(pool, float, n[i] * n[i])};
    return pool->failed ? NULL : k;
}

static void decompose(axis *a, double *matrix)
{
    const int n = a->n, work_size = WORK * n;
    double *values = matrix + (size_t)n * n;
    int info;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            matrix[(size_t)i * n + j] = exp(-fmin(pow((i - j) / a->length, 2), 50));
    dsyev_("V", "L", &n, matrix, &n, values, values + n, &work_size, &info, 1, 1);
    for (a->rank = 1; a->rank < n && values[n - 1 - a->rank] > NEGLIGIBLE * values[n - 1];)
        a->rank++;
    for (int i = 0; i < n; i++) {
        for (int mode = 0, at = i * a->rank; mode < a->rank; mode++, at++) {
            a->u[at] = (float)(matrix[(size_t)(n - 1 - mode) * n + i] * sqrt(values[n - 1 - mode]));
            a->squares[at] = a->u[at] * a->u[at];
        }
    }
}

void sv_kriging_set_lengths(sv_kriging *k, const double lengths[3])
{
    k->modes = 1;
    for (axis *a = k->axes; a < k->axes + AXES; k->modes *= (size_t)a->rank, a++, lengths++) {
        if (a->rank && a->length == *lengths)
            continue;
        a->length = *lengths;
        decompose(a, k->matrix);
    }
}

/* c [rows][columns] = op(a) op(b) */
static void multiply(bool a_transposed, bool b_transposed, long rows, long columns, long depth,
                     const float *a, const float *b, float *c)
{
    cblas_sgemm(CblasRowMajor, a_transposed ? CblasTrans : CblasNoTrans,
                b_transposed ? CblasTrans : CblasNoTrans, (int)rows, (int)columns, (int)depth, 1, a,
                (int)(a_transposed ? rows : depth), b, (int)(b_transposed ? depth : columns), 0, c,
                (int)columns);
}

/* Modes are [y's rank][time's rank][x's rank] and planes [ny][time's rank][nx], so that each axis of space is
 * one product. */
static void to_planes(const sv_kriging *k, const float *modes)
{
    const axis *x = k->axes, *y = x + Y, *time = x + TIME;
    multiply(false, false, y->n, (long)time->rank * x->rank, y->rank, y->u, modes, k->half);
    multiply(false, true, (long)y->n * time->rank, x->n, x->rank, k->half, x->u, k->planes);
}

static void to_modes(const sv_kriging *k, bool squared, const float *planes, float *modes)
{
    const axis *x = k->axes, *y = x + Y, *time = x + TIME;
    multiply(false, false, (long)y->n * time->rank, x->rank, x->n, planes, squared ? x->squares : x->u,
             k->half);
    multiply(true, false, y->rank, (long)time->rank * x->rank, y->n, squared ? y->squares : y->u, k->half,
             modes);
}

/* modes = U^T field, or the same with U's entries squared. */
static void analyse(const sv_kriging *k, bool squared, const float *field, float *modes)
{
    const axis *x = k->axes, *time = x + TIME;
    for (size_t y = 0; y < (size_t)k->axes[Y].n; y++)
        cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, time->rank, x->n, time->n, 1,
                    squared ? time->squares : time->u, time->rank, field + y * x->n, (int)k->cells, 0,
                    k->planes + y * time->rank * x->n, x->n);
    to_modes(k, squared, k->planes, modes);
}

/* field = U modes */
static void synthesise(const sv_kriging *k, const float *modes, float *field)
{
    const axis *x = k->axes, *time = x + TIME;
    to_planes(k, modes);
    for (size_t y = 0; y < (size_t)k->axes[Y].n; y++)
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, time->n, x->n, time->rank, 1, time->u,
                    time->rank, k->planes + y * time->rank * x->n, x->n, 0, field + y * x->n, (int)k->cells);
}

static void couple(const sv_kriging *k, const float *weights)
{
    const axis *time = &k->axes[TIME];
    float *plane = k->coupling;
    for (int i = 0; i < time->rank; i++) {
        for (int j = 0; j <= i; j++, plane += k->cells) {
            for (int t = 0; t < time->n; t++)
                k->half[t] = time->u[t * time->rank + i] * time->u[t * time->rank + j];
            cblas_sgemv(CblasRowMajor, CblasTrans, time->n, (int)k->cells, 1, weights, (int)k->cells, k->half,
                        1, 0, plane, 1);
        }
    }
}

static void add_product(size_t count, const float *restrict a, const float *restrict b, float *restrict sum)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += a[i] * b[i];
}

/* q = (I + U^T W U) p */
static void apply(const sv_kriging *k)
{
    size_t nx = (size_t)k->axes[X].n, rank = (size_t)k->axes[TIME].rank;
    to_planes(k, k->p);
    memset(k->mixed, 0, k->cells * rank * sizeof(float));
    for (size_t y = 0; y < (size_t)k->axes[Y].n; y++) {
        for (size_t i = 0; i < rank; i++) {
            for (size_t j = 0; j < rank; j++) {
                size_t pair = SV_MAX(i, j) * (SV_MAX(i, j) + 1) / 2 + SV_MIN(i, j);
                add_product(nx, k->coupling + pair * k->cells + y * nx, k->planes + (y * rank + j) * nx,
                            k->mixed + (y * rank + i) * nx);
            }
        }
    }
    to_modes(k, false, k->mixed, k->q);
    cblas_saxpy((int)k->modes, 1, k->p, 1, k->q, 1);
}

static void iterate(const sv_kriging *k)
{
    const int modes = (int)k->modes;
    float fit = 1, first = 0, *z = k->q;
    memset(k->c, 0, k->modes * sizeof(float));
    memset(k->p, 0, k->modes * sizeof(float));
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        for (int i = 0; i < modes; i++)
            z[i] = k->r[i] / (1 + k->conditioner[i]);
        float before = fit;
        fit = cblas_sdot(modes, k->r, 1, z, 1);
        first = iteration ? first : fit;
        if (fit <= TOLERANCE * TOLERANCE * first)
            return;
        for (int i = 0; i < modes; i++)
            k->p[i] = z[i] + fit / before * k->p[i];
        apply(k);
        float length = fit / cblas_sdot(modes, k->p, 1, k->q, 1);
        cblas_saxpy(modes, length, k->p, 1, k->c, 1);
        cblas_saxpy(modes, -length, k->q, 1, k->r, 1);
    }
}

void sv_kriging_solve(sv_kriging *k, const float *weights, float *field)
{
    for (size_t i = 0; i < k->cells * k->axes[TIME].n; i++)
        field[i] *= weights[i];
    analyse(k, false, field, k->r);
    analyse(k, true, weights, k->conditioner);
    couple(k, weights);
    iterate(k);
    synthesise(k, k->c, field);
}

void sv_kriging_smooth(sv_kriging *k, float *field)
{
    analyse(k, false, field, k->c);
    synthesise(k, k->c, field);
}
