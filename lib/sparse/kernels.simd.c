#include "sparse/kernels.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))

/* No sum runs across a vector, so results do not depend on its length. */
enum { LANES = SV_VECTOR_BYTES / sizeof(double), GROUP = 4 };
enum { LINE = 8, AHEAD = 32 * LINE }; /* values in a line of the cache, and the distance of prefetching */
typedef double vector __attribute__((vector_size(SV_VECTOR_BYTES), aligned(sizeof(double))));
typedef double quad __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double))));
#define AT(pointer) (*(vector *)(pointer))

static void add_row_product(const sv_domain *domain, int y, double scale, const double *a, sv_offset shift_a,
                            const double *b, sv_offset shift_b, double *out)
{
    int nx = domain->nx, first = 0, end = nx;
    int ya = sv_domain_row(domain, y + shift_a.y);
    int yb = sv_domain_row(domain, y + shift_b.y);
    if (ya < 0 || yb < 0)
        return;
    if (!sv_domain_joins_x(domain)) {
        first = -SV_MIN(0, SV_MIN(shift_a.x, shift_b.x));
        end -= SV_MAX(0, SV_MAX(shift_a.x, shift_b.x));
    }
    while (first < end) {
        int xa = sv_domain_column(domain, first + shift_a.x);
        int xb = sv_domain_column(domain, first + shift_b.x);
        int count = SV_MIN(end - first, nx - SV_MAX(xa, xb)), i = 0;
        const double *from_a = a + (long)ya * nx + xa, *from_b = b + (long)yb * nx + xb;
        double *to = out + (long)y * nx + first;
        for (; i + LANES <= count; i += LANES)
            AT(to + i) += scale * AT(from_a + i) * AT(from_b + i);
        for (; i + 4 <= count; i += 4)
            *(quad *)(to + i) += scale * *(quad *)(from_a + i) * *(quad *)(from_b + i);
        for (; i < count; i++)
            to[i] += scale * from_a[i] * from_b[i];
        first += count;
    }
}

/* The terms of one row of a stencil: where its weights and its inputs are, counted from the row's cell. A
 * transposed stencil keeps the weight of a term at the cell that the term reads. */
typedef struct {
    bool adds;
    int count;
    long weight[SV_MOST_POINTS], input[SV_MOST_POINTS];
} terms;

static void list_terms(const sv_domain *domain, const sv_pattern *pattern, sv_side side, int width, int x,
                       int y, terms *list)
{
    const sv_domain grid = *domain;
    long cells = (long)sv_domain_cells(domain), here = (long)y * grid.nx + x;
    int count = 0, points = pattern->count;
    for (int p = 0; p < points; p++) {
        sv_offset offset = pattern->offsets[p];
        long there = sv_domain_cell(&grid, x + side * offset.x, y + side * offset.y);
        if (there < 0)
            continue;
        list->weight[count] = p * cells + (side == SV_PLAIN ? 0 : there - here);
        list->input[count++] = (there - here) * width;
    }
    list->count = count;
}

/* `cells` neighbours at once, and `vectors` of their right-hand sides. */
INLINE void sum_terms(const terms *list, int cells, int vectors, int width, double scale,
                      const double *weights, const double *x, double *y)
{
    vector sum[2][GROUP] = {0};
    for (int i = 0; i < list->count; i++)
        for (int c = 0; c < cells; c++) {
            double weight = weights[list->weight[i] + c];
            const double *from = x + list->input[i] + c * width;
            /* Left to itself the compiler indexes every load, which halves the rate on Intel's cores. */
            __asm__("" : "+r"(from));
            for (int v = 0; v < vectors; v++)
                sum[c][v] += weight * AT(from + v * LANES);
        }
    for (int c = 0; c < cells; c++, y += width)
        for (int v = 0; v < vectors; v++)
            AT(y + v * LANES) = scale * sum[c][v] + (list->adds ? AT(y + v * LANES) : (vector){0});
}

INLINE void apply_cells(const terms *list, int cells, int width, double scale, const double *weights,
                        const double *x, double *y)
{
    /* Whole vectors of right-hand sides, as many at once as fit. */
    int k = 0;
    for (; k + GROUP * LANES <= width; k += GROUP * LANES)
        sum_terms(list, cells, GROUP, width, scale, weights, x + k, y + k);
    for (; k + 3 * LANES <= width; k += 3 * LANES)
        sum_terms(list, cells, 3, width, scale, weights, x + k, y + k);
    for (; k + LANES <= width; k += LANES)
        sum_terms(list, cells, 1, width, scale, weights, x + k, y + k);

    /* The rest by fours, then singly. */
    for (int c = 0; c < cells; c++, weights++, x += width, y += width) {
        int rest = k;
        for (; rest + 4 <= width; rest += 4) {
            quad sum = {0};
            for (int i = 0; i < list->count; i++)
                sum += weights[list->weight[i]] * *(quad *)(x + list->input[i] + rest);
            *(quad *)(y + rest) = scale * sum + (list->adds ? *(quad *)(y + rest) : (quad){0});
        }
        for (; rest < width; rest++) {
            double sum = 0;
            for (int i = 0; i < list->count; i++)
                sum += weights[list->weight[i]] * x[list->input[i] + rest];
            y[rest] = scale * sum + (list->adds ? y[rest] : 0);
        }
    }
}

/* One right-hand side, a row at a time. Away from the two ends every cell of a row has the same terms. */
INLINE void sum_along(const terms *list, int vectors, double scale, const double *weights, const double *x,
                      const double *y, vector *out)
{
    vector sum[GROUP] = {0};
    for (int i = 0; i < list->count; i++)
        for (int v = 0; v < vectors; v++)
            sum[v] += AT(weights + list->weight[i] + v * LANES) * AT(x + list->input[i] + v * LANES);
    for (int v = 0; v < vectors; v++)
        out[v] = scale * sum[v] + (list->adds ? AT(y + v * LANES) : (vector){0});
}

static void apply_along(const terms *list, int count, double scale, const double *weights, const double *x,
                        double *y)
{
    vector last;
    int k = count - LANES;
    sum_along(list, 1, scale, weights + k, x + k, y + k, &last);
    for (k = 0; k + GROUP * LANES <= count; k += GROUP * LANES)
        sum_along(list, GROUP, scale, weights + k, x + k, y + k, &AT(y + k));
    for (; k + LANES < count; k += LANES)
        sum_along(list, 1, scale, weights + k, x + k, y + k, &AT(y + k));
    AT(y + count - LANES) = last;
}

/* Columns first .. end - 1 of a row. */
static void apply_row(const sv_domain *domain, terms *list, double scale, sv_stencil s, sv_side side,
                      int width, int row, int first, int end, const double *x, double *y)
{
    int reach = s.pattern->reach.x, nx = domain->nx, inner_end = SV_MIN(end, nx - reach);
    long all = (long)sv_domain_cells(domain) * width, lead = (long)s.pattern->reach.y * nx * width;
    for (int column = first, cells; column < end; column += cells) {
        long cell = (long)row * nx + column, at = cell * width;
        if (column == first || column <= reach || column >= nx - reach)
            list_terms(domain, s.pattern, side, width, column, row, list);
        if (width == 1 && column >= reach && (cells = inner_end - column) >= LANES) {
            apply_along(list, cells, scale, s.planes + cell, x + at, y + at);
            continue;
        }
        cells = column >= reach && column + 1 < inner_end ? 2 : 1;
        for (long i = at + AHEAD; i < at + AHEAD + cells * width && i + lead < all; i += LINE) {
            __builtin_prefetch(x + i + lead);
            __builtin_prefetch(y + i, 1);
        }
        if (cells == 2)
            apply_cells(list, 2, width, scale, s.planes + cell, x + at, y + at);
        else
            apply_cells(list, 1, width, scale, s.planes + cell, x + at, y + at);
    }
}

/* The land at both ends of a row is passed over. */
static void apply_stencil(const sv_domain *domain, bool adds, double scale, sv_stencil s, sv_side side,
                          int width, const double *x, double *y)
{
    terms list;
    list.adds = adds;
    list.count = 0;
    for (int row = 0; row < domain->ny; row++) {
        const long start = (long)row * domain->nx;
        int first = 0, end = domain->nx;
        while (first < end && !domain->sea[start + first])
            first++;
        while (first < end && !domain->sea[start + end - 1])
            end--;
        if (!adds) {
            memset(y + start * width, 0, (size_t)first * (size_t)width * sizeof *y);
            memset(y + (start + end) * width, 0, (size_t)(domain->nx - end) * (size_t)width * sizeof *y);
        }
        apply_row(domain, &list, scale, s, side, width, row, first, end, x, y);
    }
}

static void narrow(long rows, int width, int padded, const double *from, float *to)
{
    long length = width == padded ? rows * width : width;
    for (const double *end = from + rows * width; from < end; from += length, to += padded) {
        for (long k = 0; k < length; k++)
            to[k] = (float)from[k];
        for (int k = width; k < padded; k++)
            to[k] = 0;
    }
}

static void widen(long rows, int width, int padded, const float *from, double *to)
{
    long length = width == padded ? rows * width : width;
    for (const double *end = to + rows * width; to < end; from += padded, to += length)
        for (long k = 0; k < length; k++)
            to[k] = from[k];
}

const sv_sparse_kernels SV_FOR_ISA(sv_sparse_kernels) = {add_row_product, apply_stencil, narrow, widen};
