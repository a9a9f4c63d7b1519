/* What the two steps learn from: errors of the first guess at scattered places, of a truth or of withheld
 * passes.
 *
 * Step 1 minimises the squared error that its correction leaves. Step 2 minimises the CRPS of that error, for
 * its sd, and the negative log-likelihood of pairs of errors, for the rest of its law. */
#ifndef SV_METHODS_VARNET_EDDY_LOSS_H
#define SV_METHODS_VARNET_EDDY_LOSS_H

#include "methods/varnet/eddy/network.h"

/* The context that a plan with a loss runs with. */
typedef struct {
    long count;
    sv_spot *samples; /* in the view and in the unit */
    int partner;      /* sample i is paired with sample i + partner, */
    int stride;       /* for each i that is a multiple of this */
    double scale;     /* multiplies the loss */

    double loss, squares, squares_before; /* are set: sums over the samples */
} sv_lesson;

/* A node whose gradient in the weights is that of the loss. */
sv_node *sv_eddy_loss(const sv_eddy_network *network);

#endif
