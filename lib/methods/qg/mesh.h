/* The grid on which qg solves a block. Its cells suit the eddies, whatever the stream's are; its steps are
 * days; and it reaches a little beyond the block. Fields on it are [steps][ny][nx]. */
#ifndef SV_METHODS_QG_MESH_H
#define SV_METHODS_QG_MESH_H

#include "assim/blocks/block.h"
#include "assim/layout.h"
#include "methods/qg/kernels.h"
#include "optim/vectors.h"

/* Node i lies at first + i * stride, in the block's cells or steps. */
typedef struct {
    int count;
    double first, stride;
    double spacing; /* km or days */
    long origin;    /* of the block in the whole stream */
} sv_qg_axis;

typedef struct {
    const sv_block *block;
    sv_qg_axis axes[SV_AXES];
    int nx, ny, steps;
    size_t cells, size;
    const sv_qg_kernels *kernels;
    const sv_vectors *vectors;
} sv_qg_mesh;

/* With cells of about that many km, and steps of so many days. */
sv_qg_mesh sv_qg_mesh_new(const sv_block *block, double cell, double step);

/* c [m][n] = a [m][k] b [k][n] */
static inline void sv_qg_multiply(const sv_qg_mesh *mesh, int m, int n, int k, sv_qg_matrix a,
                                  const sv_real *b, sv_real *c)
{
    mesh->kernels->multiply(m, n, k, a, (sv_qg_rows){(sv_real *)b, n}, (sv_qg_rows){c, n});
}

/* The block's row that is nearest to a row of the mesh. */
int sv_qg_block_row(const sv_qg_mesh *mesh, int y);

/* Interpolation that is cubic in space and linear in time. */
typedef struct {
    size_t corner;
    sv_real x[4], y[4], later;
} sv_qg_point;

/* x, y and t are the block's. */
sv_qg_point sv_qg_locate(const sv_qg_mesh *mesh, double x, double y, double t);

/* What an observation of any kind sees. */
sv_qg_point sv_qg_observe(const sv_qg_mesh *mesh, const sv_observation *observation);

/* Four nodes along a row. */
typedef sv_real sv_qg_run __attribute__((vector_size(4 * sizeof(sv_real)), aligned(sizeof(sv_real))));

/* The field at a point. */
static inline sv_real sv_qg_gather(const sv_qg_mesh *mesh, const sv_qg_point *point, const sv_real *field)
{
    const sv_real *row = field + point->corner;
    sv_qg_run sums = {0};
    for (int y = 0; y < 4; y++, row += mesh->nx) {
        const sv_qg_run now = *(const sv_qg_run *)row, next = *(const sv_qg_run *)(row + mesh->cells);
        sums += point->y[y] * (now + point->later * (next - now));
    }
    sums *= *(const sv_qg_run *)point->x;
    return sums[0] + sums[1] + sums[2] + sums[3];
}

/* Its transpose: field += value times the point's weights. */
static inline void sv_qg_scatter(const sv_qg_mesh *mesh, const sv_qg_point *point, sv_real value,
                                 sv_real *field)
{
    const sv_qg_point p = *point;
    const size_t cells = mesh->cells, nx = (size_t)mesh->nx;
    const sv_qg_run x = *(const sv_qg_run *)p.x;
    for (size_t y = 0; y < 4; y++) {
        sv_real *row = field + p.corner + y * nx;
        *(sv_qg_run *)row += value * p.y[y] * (1 - p.later) * x;
        *(sv_qg_run *)(row + cells) += value * p.y[y] * p.later * x;
    }
}

/* A plane [ny][nx] of the block, times `scale`, on the mesh. It belongs to `pool`; NULL if that has failed.
 */
sv_real *sv_qg_from_block(const sv_qg_mesh *mesh, const float *plane, double scale, sv_pool *pool);

/* A field of the mesh, times `scale`, on the block; zero on land. */
int sv_qg_to_block(const sv_qg_mesh *mesh, const sv_real *field, double scale, float *out, sv_error *error);

/* Averages the first `steps` of a field under a Gaussian whose sd is `km` and `days`, in place. */
int sv_qg_smooth(const sv_qg_mesh *mesh, int steps, double km, double days, sv_real *field, sv_error *error);

#endif
