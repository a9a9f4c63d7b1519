/* The inner loops of layer.h, in one variant for each instruction set. They run through a field as one long
 * row: what they read across its edges meets a coefficient of zero. */
#ifndef SV_QG_LAYER_KERNELS_H
#define SV_QG_LAYER_KERNELS_H

#include "qg/layer.h"

typedef struct sv_layer_kernels {
    /* out = ∇² in, but for the first and last rows. */
    void (*laplacian)(const sv_layer *layer, const float *in, float *out);
    /* along_x = factor jacobian Dy in + offset, and along_y = −factor jacobian Dx in. */
    void (*rotate)(const sv_layer *layer, const float *in, float factor, const float *offset, float *along_x,
                   float *along_y);
    /* out = direction (the flow's terms) − the damping, from η and the layer's ζ. */
    void (*advect)(const sv_layer *layer, const sv_layer_flow *flow, const float *eta, float direction,
                   float *out);
    /* The transpose of `laplacian` and `advect`, on the layer's forcing. */
    void (*advect_transposed)(const sv_layer *layer, const sv_layer_flow *flow, float *out);
    /* Solves the tridiagonal system of each column of the layer's spectrum, in place. */
    void (*eliminate)(const sv_layer *layer);
} sv_layer_kernels;

extern const sv_layer_kernels sv_layer_kernels_portable, sv_layer_kernels_avx2, sv_layer_kernels_avx512;

#endif
