/* The grid on which qg solves a block. Its cells suit the eddies, whatever the stream's are; its steps are
 * days; and it reaches a little beyond the block. Fields on it are [steps][ny][nx]. */
#ifndef SV_METHODS_QG_MESH_H
#define SV_METHODS_QG_MESH_H

#include "assim/blocks/block.h"
#include "assim/layout.h"
#include "methods/qg/kernels.h"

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
} sv_qg_mesh;

/* With cells of about that many km. */
sv_qg_mesh sv_qg_mesh_new(const sv_block *block, double cell);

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

/* The field at a point, and the transpose: field += value times the point's weights. */
sv_real sv_qg_gather(const sv_qg_mesh *mesh, const sv_qg_point *point, const sv_real *field);
void sv_qg_scatter(const sv_qg_mesh *mesh, const sv_qg_point *point, sv_real value, sv_real *field);

/* A plane [ny][nx] of the block, times `scale`, on the mesh. It belongs to `pool`; NULL if that has failed.
 */
sv_real *sv_qg_from_block(const sv_qg_mesh *mesh, const float *plane, double scale, sv_pool *pool);

/* A field of the mesh, times `scale`, on the block; zero on land. */
int sv_qg_to_block(const sv_qg_mesh *mesh, const sv_real *field, double scale, float *out, sv_error *error);

/* Averages the first `steps` of a field under a Gaussian whose sd is `km` and `days`, in place. */
int sv_qg_smooth(const sv_qg_mesh *mesh, int steps, double km, double days, sv_real *field, sv_error *error);

#endif
