/* Fields [steps][ny][nx] on an even lattice: smoothing, and moving them to another lattice. */
#ifndef SV_METHODS_VARNET_EDDY_VOLUME_H
#define SV_METHODS_VARNET_EDDY_VOLUME_H

#include "assim/layout.h"
#include "nn/graph.h"

typedef struct {
    int n[SV_AXES];
} sv_volume;

static inline size_t sv_volume_cells(sv_volume volume)
{
    return (size_t)volume.n[SV_EAST] * (size_t)volume.n[SV_NORTH];
}

static inline size_t sv_volume_size(sv_volume volume)
{
    return sv_volume_cells(volume) * (size_t)volume.n[SV_TIME];
}

static inline sv_volume sv_volume_with(sv_volume volume, int steps)
{
    volume.n[SV_TIME] = steps;
    return volume;
}

/* The sds of a Gaussian; 0 leaves those axes alone. */
typedef struct {
    double cells, steps;
} sv_blur;

/* Smooths in place, with zeros beyond the edges, which is its own adjoint. `scratch` is another field. */
void sv_volume_smooth(sv_volume volume, sv_blur blur, sv_real *field, sv_real *scratch);

/* The same as an operation on a node [steps][ny][nx][1]. */
sv_node *sv_smoothed(sv_node *x, sv_blur blur);

/* The local mean of the values that are not NaN, and 0 far from any. NULL if the pool has failed. */
sv_real *sv_volume_mean(sv_volume volume, sv_blur blur, const sv_real *field, sv_pool *pool);

/* Node i of one lattice lies at first + i stride in another. */
typedef struct {
    double first, stride;
} sv_placing;

/* A field of `from` at the nodes of `to`, by Lanczos's kernel, which is widened to average where those are
 * the fewer. Beyond the edges the field stays as it is there. NULL if the pool has failed. */
sv_real *sv_volume_resample(sv_volume from, const sv_real *field, sv_volume to, const sv_placing at[SV_AXES],
                            sv_pool *pool);

#endif
