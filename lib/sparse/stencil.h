/* Sparse matrices on a domain, stored as stencils:  (S x)(cell) = sum over points of
 * planes[point][cell] x(cell + offset[point]).
 *
 * Offsets wrap where the domain does; otherwise a term that leaves the grid is left out. The stencils of the
 * SPDE are zero in the rows and columns of land, so a field may hold anything finite there.
 * `width` right-hand sides are laid out [ny][nx][width]. No output may alias an input. */
#ifndef SV_SPARSE_STENCIL_H
#define SV_SPARSE_STENCIL_H

#include "grid/domain.h"
#include "sparse/pattern.h"

typedef struct {
    const sv_pattern *pattern;
    double *planes; /* [point][ny][nx] */
} sv_stencil;

/* A stencil of zeros in `pool`; `planes` is NULL on failure, or if `pattern` is. */
sv_stencil sv_stencil_new(const sv_domain *domain, const sv_pattern *pattern, sv_pool *pool);

static inline size_t sv_stencil_size(const sv_domain *domain, const sv_pattern *pattern)
{
    return (size_t)pattern->count * sv_domain_cells(domain);
}

/* Where `position` falls on an axis of `length` cells, or -1 if it is beyond an edge. */
static inline int sv_position_on(int position, int length, bool wraps)
{
    if (position >= 0 && position < length)
        return position;
    return wraps ? (position % length + length) % length : -1;
}

static inline int sv_domain_column(const sv_domain *domain, int x)
{
    return sv_position_on(x, domain->nx, sv_domain_joins_x(domain));
}

static inline int sv_domain_row(const sv_domain *domain, int y)
{
    return sv_position_on(y, domain->ny, domain->edges == SV_EDGES_PERIODIC);
}

/* The cell at (x, y), wrapped, or -1 if that is beyond an edge. */
static inline long sv_domain_cell(const sv_domain *domain, int x, int y)
{
    x = sv_domain_column(domain, x);
    y = sv_domain_row(domain, y);
    return x < 0 || y < 0 ? -1 : (long)y * domain->nx + x;
}

void sv_stencil_clear(const sv_domain *domain, sv_stencil s);

/* y = op(S) x, for a stencil that is zero in the rows and columns of land. */
void sv_stencil_apply(const sv_domain *domain, sv_stencil s, sv_side side, int width, const double *x,
                      double *y);

/* y += scale op(S) x */
void sv_stencil_apply_add(const sv_domain *domain, double scale, sv_stencil s, sv_side side, int width,
                          const double *x, double *y);

/* out += scale y x^T on the pattern of `out`, for single fields: the derivative of y^T S x in S. */
void sv_stencil_add_outer(const sv_domain *domain, double scale, const double *y, const double *x,
                          sv_stencil out);

/* out += scale op(A) op(B), on the pattern of `out` only. */
void sv_stencil_add_product(const sv_domain *domain, double scale, sv_stencil a, sv_side side_a, sv_stencil b,
                            sv_side side_b, sv_stencil out);

/* out += scale S^T S, on the pattern of `out` only. */
void sv_stencil_add_gram(const sv_domain *domain, double scale, sv_stencil s, sv_stencil out);

/* out += scale S, on the pattern of `out` only. */
void sv_stencil_add(const sv_domain *domain, double scale, sv_stencil s, sv_stencil out);

/* Zeroes the rows and columns of land, and the terms that leave the grid. */
void sv_stencil_trim(const sv_domain *domain, sv_stencil s);

#endif
