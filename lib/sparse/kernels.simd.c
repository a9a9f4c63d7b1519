#include "sparse/kernels.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED(loop) _Pragma("GCC unroll 4") for (loop)

/* Four doubles on every instruction set, so that a right-hand side takes the same path on all of them. */
enum { LANES = 4 };
typedef double vector __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));
#define AT(pointer) (*(vector *)(pointer))

/* Tiles of TILE rows by up to GROUP vectors fill the sixteen registers of AVX2. */
enum { TILE = 4, GROUP = 3, MOST_VECTORS = 12 };

static void add_row_product(const sv_domain *domain, int y, double scale, const double *a, sv_offset shift_a,
                            const double *b, sv_offset shift_b, double *out)
{
    int nx = domain->nx, first = 0, end = nx;
    int ya = sv_domain_wrap(domain, y + shift_a.y, domain->ny);
    int yb = sv_domain_wrap(domain, y + shift_b.y, domain->ny);
    if (ya < 0 || yb < 0)
        return;
    if (domain->edges != SV_EDGES_PERIODIC) {
        first = -SV_MIN(0, SV_MIN(shift_a.x, shift_b.x));
        end -= SV_MAX(0, SV_MAX(shift_a.x, shift_b.x));
    }
    while (first < end) {
        int xa = sv_domain_wrap(domain, first + shift_a.x, nx);
        int xb = sv_domain_wrap(domain, first + shift_b.x, nx);
        int count = SV_MIN(end - first, nx - SV_MAX(xa, xb)), i = 0;
        const double *from_a = a + (long)ya * nx + xa, *from_b = b + (long)yb * nx + xb;
        double *to = out + (long)y * nx + first;
        for (; i + LANES <= count; i += LANES)
            AT(to + i) += scale * AT(from_a + i) * AT(from_b + i);
        for (; i < count; i++)
            to[i] += scale * from_a[i] * from_b[i];
        first += count;
    }
}

/* The terms of one row of a stencil: where its weights and its inputs are, counted from the row's cell. */
typedef struct {
    int count;
    long weight[SV_MOST_POINTS], input[SV_MOST_POINTS];
} terms;

static void list_terms(const sv_domain *domain, const sv_pattern *pattern, sv_side side, int width, int x,
                       int y, terms *list)
{
    long cells = (long)sv_domain_cells(domain), here = (long)y * domain->nx + x;
    list->count = 0;
    for (int p = 0; p < pattern->count; p++) {
        sv_offset offset = pattern->offsets[p];
        long there = sv_domain_cell(domain, x + side * offset.x, y + side * offset.y);
        if (there < 0)
            continue;
        list->weight[list->count] = p * cells + (side == SV_PLAIN ? 0 : there - here);
        list->input[list->count++] = (there - here) * width;
    }
}

INLINE void sum_terms(const terms *list, int vectors, double scale, const double *weights, const double *x,
                      double *y)
{
    vector sum[2 * GROUP] = {0};
    for (int i = 0; i < list->count; i++) {
        double weight = weights[list->weight[i]];
        for (int v = 0; v < vectors; v++)
            sum[v] += weight * AT(x + list->input[i] + v * LANES);
    }
    for (int v = 0; v < vectors; v++)
        AT(y + v * LANES) += scale * sum[v];
}

INLINE void apply_cell(const terms *list, int width, double scale, const double *weights, const double *x,
                       double *y)
{
    int k = 0;
    for (; k + 2 * GROUP * LANES <= width; k += 2 * GROUP * LANES)
        sum_terms(list, 2 * GROUP, scale, weights, x + k, y + k);
    for (; k + GROUP * LANES <= width; k += GROUP * LANES)
        sum_terms(list, GROUP, scale, weights, x + k, y + k);
    for (; k + LANES <= width; k += LANES)
        sum_terms(list, 1, scale, weights, x + k, y + k);
    for (; k < width; k++) {
        double sum = 0;
        for (int i = 0; i < list->count; i++)
            sum += weights[list->weight[i]] * x[list->input[i] + k];
        y[k] += scale * sum;
    }
}

static void apply_wide(const sv_domain *domain, double scale, sv_stencil s, sv_side side, int width,
                       const double *x, double *y)
{
    terms list = {0};
    int reach = s.pattern->reach.x;
    for (int row = 0; row < domain->ny; row++)
        for (int column = 0; column < domain->nx; column++) {
            long cell = (long)row * domain->nx + column;
            if (column <= reach || column >= domain->nx - reach)
                list_terms(domain, s.pattern, side, width, column, row, &list);
            apply_cell(&list, width, scale, s.planes + cell, x + cell * width, y + cell * width);
        }
}

/* out = -b T^-1 for `rows` neighbouring rows b of L. */
INLINE void pack_rows(int rows, int columns, int stride, double inverse[SV_PANEL][SV_PANEL], const double *b,
                      long height, double *out)
{
    for (int k = 0; k < stride; k += LANES) {
        vector sum[2 * TILE] = {0};
        for (int c = k; c < columns; c++)
            for (int r = 0; r < rows; r++)
                sum[r] -= b[c * height + r] * AT(&inverse[c][k]);
        for (int r = 0; r < rows; r++)
            AT(out + r * stride + k) = sum[r];
    }
}

static void pack(const sv_panel *panel, const double *l, long height, double *g)
{
    double inverse[SV_PANEL][SV_PANEL] = {0};
    int columns = panel->columns, stride = sv_panel_stride(panel), r = 0;
    for (; r < columns; r++) {
        inverse[r][r] = 1;
        for (int k = 0; k <= r; k += LANES) {
            vector row = AT(&inverse[r][k]);
            for (int c = k; c < r; c++)
                row -= l[c * height + r] * AT(&inverse[c][k]);
            AT(&inverse[r][k]) = row / l[r * height + r];
        }
        memcpy(g + r * stride, inverse[r], (size_t)stride * sizeof *g);
    }
    for (; r + 2 * TILE <= panel->rows; r += 2 * TILE)
        pack_rows(2 * TILE, columns, stride, inverse, l + r, height, g + (long)r * stride);
    for (; r < panel->rows; r++)
        pack_rows(1, columns, stride, inverse, l + r, height, g + (long)r * stride);
}

/* x[nodes] += G own, for one right-hand side whose values are `width` apart. */
INLINE void forward_one(const sv_panel *panel, int stride, const double *g, long width, double *x)
{
    double own[SV_PANEL] = {0};
    for (int c = 0; c < panel->columns; c++) {
        own[c] = x[panel->nodes[c] * width];
        x[panel->nodes[c] * width] = 0;
    }
    for (int r = 0; r < panel->rows; r++, g += stride) {
        vector sum = AT(g) * AT(own);
        for (int c = LANES; c < stride; c += LANES)
            sum += AT(g + c) * AT(own + c);
        x[panel->nodes[r] * width] += (sum[0] + sum[2]) + (sum[1] + sum[3]);
    }
}

/* x[own] = G^T x[nodes]. The rows are read from the last, as the panels are, to suit the prefetcher. */
INLINE void backward_one(const sv_panel *panel, int stride, const double *g, long width, double *x)
{
    vector sum[SV_PANEL / LANES] = {0};
    for (int r = panel->rows - 1; r >= 0; r--) {
        double value = x[panel->nodes[r] * width];
        for (int v = 0; v < stride / LANES; v++)
            sum[v] += value * AT(g + (long)r * stride + v * LANES);
    }
    double own[SV_PANEL] = {0};
    for (int v = 0; v < stride / LANES; v++)
        AT(own + v * LANES) = sum[v];
    for (int c = 0; c < SV_MIN(panel->columns, stride); c++)
        x[panel->nodes[c] * width] = own[c];
}

INLINE void sweep_one(const sv_panel *panel, int stride, const double *g, sv_side side, long width, double *x)
{
    if (side == SV_PLAIN)
        forward_one(panel, stride, g, width, x);
    else
        backward_one(panel, stride, g, width, x);
}

/* The values of a panel's own unknowns, for a strip of right-hand sides. */
typedef double strip[SV_PANEL][MOST_VECTORS * LANES];

INLINE void forward_tile(int rows, int vectors, int columns, int stride, const double *g,
                         const int32_t *nodes, strip own, int k, long width, double *x)
{
    vector sum[TILE][GROUP];
    UNROLLED (int r = 0; r < rows; r++)
        UNROLLED (int v = 0; v < vectors; v++)
            sum[r][v] = AT(x + nodes[r] * width + k + v * LANES);
    UNROLLED (int c = 0; c < columns; c++)
        UNROLLED (int r = 0; r < rows; r++)
            UNROLLED (int v = 0; v < vectors; v++)
                sum[r][v] += g[r * stride + c] * AT(&own[c][k + v * LANES]);
    UNROLLED (int r = 0; r < rows; r++)
        UNROLLED (int v = 0; v < vectors; v++)
            AT(x + nodes[r] * width + k + v * LANES) = sum[r][v];
}

INLINE void forward_rows(int rows, int length, int columns, int stride, const double *g, const int32_t *nodes,
                         strip own, long width, double *x)
{
    int k = 0;
    for (; k + GROUP * LANES <= length; k += GROUP * LANES)
        forward_tile(rows, GROUP, columns, stride, g, nodes, own, k, width, x);
    if (length - k == 2 * LANES)
        forward_tile(rows, 2, columns, stride, g, nodes, own, k, width, x);
    else if (length - k == LANES)
        forward_tile(rows, 1, columns, stride, g, nodes, own, k, width, x);
}

static void forward_strip(const sv_panel *panel, const double *g, int length, long width, double *x)
{
    _Alignas(64) strip own;
    int columns = panel->columns, stride = sv_panel_stride(panel), r = 0;
    for (int c = 0; c < columns; c++)
        for (int k = 0; k < length; k += LANES) {
            AT(&own[c][k]) = AT(x + panel->nodes[c] * width + k);
            AT(x + panel->nodes[c] * width + k) = (vector){0};
        }
    for (; r + TILE <= panel->rows; r += TILE)
        forward_rows(TILE, length, columns, stride, g + (long)r * stride, panel->nodes + r, own, width, x);
    for (; r < panel->rows; r++)
        forward_rows(1, length, columns, stride, g + (long)r * stride, panel->nodes + r, own, width, x);
}

INLINE void backward_tile(int vectors, int rows, int stride, const double *g, const int32_t *nodes,
                          double (*own)[MOST_VECTORS * LANES], int k, long width, const double *x)
{
    vector sum[TILE][GROUP];
    UNROLLED (int c = 0; c < TILE; c++)
        UNROLLED (int v = 0; v < vectors; v++)
            sum[c][v] = AT(&own[c][k + v * LANES]);
    for (int r = 0; r < rows; r++, g += stride) {
        const double *row = x + nodes[r] * width + k;
        UNROLLED (int c = 0; c < TILE; c++)
            UNROLLED (int v = 0; v < vectors; v++)
                sum[c][v] += g[c] * AT(row + v * LANES);
    }
    UNROLLED (int c = 0; c < TILE; c++)
        UNROLLED (int v = 0; v < vectors; v++)
            AT(&own[c][k + v * LANES]) = sum[c][v];
}

/* Rows go in stretches that stay in the first cache while every column takes its turn. */
static void backward_strip(const sv_panel *panel, const double *g, int length, long width, double *x)
{
    enum { STRETCH = 48 };
    _Alignas(64) strip own;
    int stride = sv_panel_stride(panel);
    for (int c = 0; c < stride; c++)
        memset(own[c], 0, (size_t)length * sizeof(double));
    for (int r = 0; r < panel->rows; r += STRETCH) {
        int rows = SV_MIN(STRETCH, panel->rows - r);
        for (int k = 0; k < length; k += GROUP * LANES)
            for (int c = 0; c < stride; c += TILE) {
                const double *tile = g + (long)r * stride + c;
                if (length - k >= GROUP * LANES)
                    backward_tile(GROUP, rows, stride, tile, panel->nodes + r, own + c, k, width, x);
                else if (length - k == 2 * LANES)
                    backward_tile(2, rows, stride, tile, panel->nodes + r, own + c, k, width, x);
                else
                    backward_tile(1, rows, stride, tile, panel->nodes + r, own + c, k, width, x);
            }
    }
    for (int c = 0; c < panel->columns; c++)
        memcpy(x + panel->nodes[c] * width, own[c], (size_t)length * sizeof(double));
}

static void solve(const sv_panel *panels, long count, const double *values, sv_side side, int width,
                  double *x)
{
    for (int k = 0, length; k < width; k += length) {
        length = SV_MAX(SV_MIN((width - k) / LANES, MOST_VECTORS) * LANES, 1);
        for (long i = 0; i < count; i++) {
            const sv_panel *panel = &panels[side == SV_PLAIN ? i : count - 1 - i];
            const double *g = values + panel->start;
            if (length > 1)
                (side == SV_PLAIN ? forward_strip : backward_strip)(panel, g, length, width, x + k);
            else if (sv_panel_stride(panel) == SV_PANEL)
                sweep_one(panel, SV_PANEL, g, side, width, x + k);
            else
                sweep_one(panel, sv_panel_stride(panel), g, side, width, x + k);
        }
    }
}

const sv_sparse_kernels SV_FOR_ISA(sv_sparse_kernels) = {add_row_product, apply_wide, pack, solve};
