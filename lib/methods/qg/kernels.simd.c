#include "methods/qg/kernels.h"

#include "base/memory.h"
#include "nn/simd.h"

/* A tile of the product stays in registers: so many rows of two vectors. */
enum { TILE_ROWS = SV_VECTOR_BYTES == 64 ? 12 : 6, LOW_ROWS = 4 };
enum { IS_WIDE = SV_VECTOR_BYTES > 16 };

INLINE void multiply_tile(int rows, int width, int k, sv_qg_matrix a, sv_qg_rows b, sv_qg_rows c)
{
    vector left[TILE_ROWS] = {{0}}, right[TILE_ROWS] = {{0}};
    for (long p = 0; p < k; p++) {
        vector first = load(b.at + p * b.pitch, width), second = first;
        if (width > LANES)
            second = load(b.at + p * b.pitch + LANES, width - LANES);
        UNROLLED (int i = 0; i < rows; i++) {
            sv_real factor = a.at[i * a.row + p * a.column];
            left[i] += factor * first;
            right[i] += factor * second;
        }
    }
    UNROLLED (long i = 0; i < rows; i++) {
        store(c.at + i * c.pitch, width, left[i]);
        if (width > LANES)
            store(c.at + i * c.pitch + LANES, width - LANES, right[i]);
    }
}

/* Whole tiles, and then lower ones, of which the last may overlap the one before it. */
INLINE void multiply_columns(int width, int m, int k, sv_qg_matrix a, sv_qg_rows b, sv_qg_rows c)
{
    for (long next = 0, rows; next < m; next += rows) {
        const bool is_whole = m >= TILE_ROWS && m - next > TILE_ROWS * 2 / 3;
        rows = is_whole ? TILE_ROWS : m >= LOW_ROWS ? LOW_ROWS : 1;
        const long i = SV_MIN(next, m - rows);
        const sv_qg_matrix part = {a.at + i * a.row, a.row, a.column};
        const sv_qg_rows out = {c.at + i * c.pitch, c.pitch};
        if (is_whole)
            multiply_tile(TILE_ROWS, width, k, part, b, out);
        else if (m >= LOW_ROWS)
            multiply_tile(LOW_ROWS, width, k, part, b, out);
        else
            multiply_tile(1, width, k, part, b, out);
    }
}

static void multiply(int m, int n, int k, sv_qg_matrix a, sv_qg_rows b, sv_qg_rows c)
{
    enum { NARROW = (int)LANES < (int)SV_QG_LANES ? (int)LANES : (int)SV_QG_LANES };
    for (; n >= 2 * LANES; n -= 2 * LANES, b.at += 2L * LANES, c.at += 2L * LANES)
        multiply_columns(2 * LANES, m, k, a, b, c);
    for (; n >= LANES; n -= LANES, b.at += LANES, c.at += LANES)
        multiply_columns(LANES, m, k, a, b, c);
    if (n > 0)
        multiply_columns(NARROW, m, k, a, b, c);
}

INLINE vector mapped(vector x, const sv_real *map, long at, long count)
{
    return map ? x * load(map + at, count) : x;
}

/* A middle row is its own image, and stays. */
INLINE void mirror(long m, long n, const sv_real *x, const sv_real *before, const sv_real *after,
                   sv_real *out)
{
    for (long row = 0, image = (m - 1) * n; row <= image; row += n, image -= n)
        for (long i = row, j = image, left = n; left > 0; i += LANES, j += LANES, left -= LANES) {
            const vector first = mapped(load(x + i, left), before, i, left);
            const vector last = i < j ? mapped(load(x + j, left), before, j, left) : (vector){0};
            store(out + j, left, mapped(first - last, after, j, left));
            store(out + i, left, mapped(first + last, after, i, left));
        }
}

static void fold(int m, int n, const sv_real *x, const sv_real *map, sv_real *out)
{
    mirror(m, n, x, map, NULL, out);
}

static void unfold(int m, int n, const sv_real *x, const sv_real *map, sv_real *out)
{
    mirror(m, n, x, NULL, map, out);
}

/* The stencils below take a whole row at a time, so at its ends they read from the next rows. */

INLINE sv_real vorticity(const sv_real *restrict f, long i, long nx, const sv_real factors[3])
{
    return factors[0] * (f[i - 1] + f[i + 1] - 2 * f[i]) + factors[1] * (f[i - nx] + f[i + nx] - 2 * f[i]) -
           factors[2] * f[i];
}

INLINE sv_real jacobian(const sv_real *restrict a, const sv_real *restrict b, long i, long nx)
{
    return (a[i + 1] - a[i - 1]) * (b[i + nx] - b[i - nx]) - (a[i + nx] - a[i - nx]) * (b[i + 1] - b[i - 1]);
}

/* A loop over i whose passes do not depend on each other. */
#define EACH_CELL(first, end) _Pragma("GCC ivdep") for (long i = (first); i < (end); i++)

static void residual(const sv_qg_stencil *stencil, const sv_real *x, const sv_real *mean, sv_qg_flow flow,
                     bool linear, sv_real *deep)
{
    const sv_qg_stencil s = *stencil;
    long nx = s.nx, cells = nx * s.ny;
    sv_real *psi = linear ? s.psi : flow.psi, *q = linear ? s.q : flow.q, *rho = deep;
    /* The fields halfway between the steps. */
    EACH_CELL (0, cells) {
        s.eta[i] = (x[i] + x[cells + i]) / 2 + mean[i];
        s.change[i] = (x[cells + i] - x[i]) * s.rate;
        psi[i] = s.eta[i] + deep[i];
    }
    /* The potential vorticity, and the linear terms. */
    for (long y = 0; y < s.ny; y++) {
        const sv_real factors[] = {s.curvature_x[y], s.curvature_y, s.stretching[y]}, beta = s.beta[y];
        EACH_CELL (y *nx, y * nx + nx) {
            q[i] = vorticity(s.eta, i, nx, factors);
            rho[i] = vorticity(s.change, i, nx, factors) + beta * (s.eta[i + 1] - s.eta[i - 1]);
        }
    }
    /* The advection. */
    EACH_CELL (nx, cells - nx)
        rho[i] += s.advection[i] * jacobian(flow.psi, q, i, nx);
    if (linear)
        EACH_CELL (nx, cells - nx)
            rho[i] += s.advection[i] * jacobian(psi, flow.q, i, nx);
}

static void adjoint(const sv_qg_stencil *stencil, sv_real *rho, sv_qg_flow flow, sv_real *x, sv_real *mean)
{
    const sv_qg_stencil s = *stencil;
    long nx = s.nx, cells = nx * s.ny;
    EACH_CELL (0, cells) {
        s.change[i] = rho[i];
        s.weighted[i] = s.advection[i] * rho[i];
    }
    /* The sum of u J(ψ, q) is that of ψ J(q, u), and that of q J(u, ψ), with J written as a divergence. */
    const sv_real *u = s.weighted, *psi = flow.psi, *q = flow.q;
    memset(s.q, 0, (size_t)cells * sizeof *s.q);
    EACH_CELL (nx + 1, cells - nx - 1) {
        rho[i] = u[i - 1] * (q[i - 1 + nx] - q[i - 1 - nx]) - u[i + 1] * (q[i + 1 + nx] - q[i + 1 - nx]) -
                 u[i - nx] * (q[i - nx + 1] - q[i - nx - 1]) + u[i + nx] * (q[i + nx + 1] - q[i + nx - 1]);
        s.q[i] =
            u[i + 1] * (psi[i + 1 + nx] - psi[i + 1 - nx]) - u[i - 1] * (psi[i - 1 + nx] - psi[i - 1 - nx]) -
            u[i + nx] * (psi[i + nx + 1] - psi[i + nx - 1]) + u[i - nx] * (psi[i - nx + 1] - psi[i - nx - 1]);
    }
    /* The vorticity's operator is symmetric. */
    for (long y = 0; y < s.ny; y++) {
        const sv_real factors[] = {s.curvature_x[y], s.curvature_y, s.stretching[y]}, beta = s.beta[y];
        EACH_CELL (y *nx, y * nx + nx) {
            sv_real eta =
                rho[i] + vorticity(s.q, i, nx, factors) + beta * (s.change[i - 1] - s.change[i + 1]);
            sv_real change = vorticity(s.change, i, nx, factors) * s.rate;
            mean[i] += eta;
            x[i] += eta / 2 - change;
            x[cells + i] += eta / 2 + change;
        }
    }
}

const sv_qg_kernels SV_FOR_ISA(sv_qg_kernels) = {multiply, IS_WIDE ? fold : NULL, IS_WIDE ? unfold : NULL,
                                                 residual, adjoint};
