/* What the one-layer model, linearised about a guess g, makes of a field w that knows no dynamics:
 *
 *     x = w + d,     ∂d/∂t = N(g) + A (x − g) − d / memory,     d = 0 at the first step
 *
 * N is the model's tendency and A its derivative. So x = L w + an offset, and L carries w's covariance with
 * the flow. d is on the model's grid. Fields are anomalies [steps][ny][nx] of the block. */
#ifndef SV_METHODS_DYNOI_PROPAGATOR_H
#define SV_METHODS_DYNOI_PROPAGATOR_H

#include "assim/blocks/block_layer.h"

/* Its arrays belong to the pool that it is made in. */
typedef struct {
    sv_block_layer *dynamics;
    float decay;                   /* of d in a step */
    float feedback;                /* the factor on A's term in which x − g advects the vorticity of g */
    struct sv_interval *intervals; /* from each step to the next */
    float *coarse;                 /* [steps][cells] */
    float *state, *stage, *rate;   /* [cells] */
} sv_propagator;

/* `memory` is in days. */
int sv_propagator_init(sv_propagator *propagator, sv_block_layer *dynamics, double memory, double feedback,
                       sv_pool *pool, sv_error *error);

int sv_propagator_linearise(sv_propagator *propagator, const float *guess, sv_error *error);

/* field = L field, or Lᵀ field. */
void sv_propagator_apply(const sv_propagator *propagator, bool transposed, float *field);

/* The x of w = 0. */
void sv_propagator_offset(sv_propagator *propagator, float *field);

#endif
