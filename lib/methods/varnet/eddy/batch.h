/* The gradient of the loss on a batch of patches, which a team and its peers share out. */
#ifndef SV_METHODS_VARNET_EDDY_BATCH_H
#define SV_METHODS_VARNET_EDDY_BATCH_H

#include "methods/varnet/eddy/examples.h"

/* Set the first four fields, and call sv_eddy_batch_init. It may not move after that. */
typedef struct {
    const sv_job *job;
    const sv_examples *examples;
    sv_eddy_model *model;
    int count; /* of patches */

    sv_pool pool;
    sv_volume size;
    sv_eddy_network network;
    sv_node **gradients; /* [weights] */
    sv_plan **plans;     /* [workers] */
    sv_spot *samples;    /* [workers][SV_MOST_SAMPLES] */
    sv_lesson *lessons;  /* [count] */
    sv_real *vectors;    /* [count][weights' values] */
    long update;
} sv_eddy_batch;

int sv_eddy_batch_init(sv_eddy_batch *batch, int crop, sv_error *error);
void sv_eddy_batch_free(sv_eddy_batch *batch);

/* The gradient for that update, as a vector of sv_weights_save. It adds to the sums of `total`. */
const sv_real *sv_eddy_batch_gradient(sv_eddy_batch *batch, long update, sv_lesson *total, sv_error *error);

#endif
