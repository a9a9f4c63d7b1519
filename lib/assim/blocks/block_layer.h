/* The one-layer model over a block, on its own grid, which reaches a rim beyond the block's. */
#ifndef SV_ASSIM_BLOCKS_BLOCK_LAYER_H
#define SV_ASSIM_BLOCKS_BLOCK_LAYER_H

#include "assim/blocks/block.h"
#include "qg/layer.h"

typedef struct {
    double cell;    /* km; the block's own, if those are larger */
    double radius;  /* a factor on the block's rossby_radius, or else on that of waves of 2.7 m/s */
    double mdt;     /* a factor on the block's */
    double drift;   /* km a day, as in layer.h */
    double damping; /* as in layer.h */
} sv_block_layer_settings;

/* Cubic interpolation from one grid to another, as a matrix for each axis. */
typedef struct {
    int from_nx, from_ny, to_nx, to_ny;
    float *along_x, *along_y; /* [to][from] */
    float *halfway;           /* scratch */
} sv_resampling;

/* to += factor R from; or, transposed, from += factor Rᵀ to. */
void sv_resample(const sv_resampling *resampling, double factor, const float *from, float *to);
void sv_resample_transposed(const sv_resampling *resampling, double factor, const float *to, float *from);

/* Its arrays belong to the pool that it is made in, and it serves one thread. */
typedef struct {
    const sv_block *block;
    sv_layer layer;
    size_t cells;            /* of the model */
    double ratio_x, ratio_y; /* its cell i lies at (i − SV_LAYER_RIM) ratio, in cells of the block */
    sv_resampling down, up;  /* from the block's grid, and back to it */
    float *mean;             /* the height in metres where the anomaly is 0 */
} sv_block_layer;

int sv_block_layer_init(sv_block_layer *dynamics, const sv_block *block, sv_block_layer_settings settings,
                        sv_pool *pool, sv_error *error);

/* The model's height in metres, from an anomaly [ny][nx] of the block. */
void sv_block_layer_height(const sv_block_layer *dynamics, const float *anomaly, float *height);

/* The number of fourth-order Runge-Kutta steps that so many days need in that flow. Refuses a flow
 * far faster than any in the sea. */
int sv_block_layer_substeps(sv_block_layer *dynamics, const float *height, double days, int *substeps,
                            sv_error *error);

#endif
