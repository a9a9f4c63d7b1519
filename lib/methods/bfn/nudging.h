/* Back-and-forth nudging. The one-layer model runs forward and backward through a window, and after each
 * step of the block it is drawn to that step's observations, and weakly to a guess. Windows overlap by half.
 */
#ifndef SV_METHODS_BFN_NUDGING_H
#define SV_METHODS_BFN_NUDGING_H

#include "assim/blocks/block_layer.h"

typedef struct {
    double window; /* days */
    int rounds;    /* back and forth */
    double reach;  /* km: the sd of the Gaussian that spreads an observation */
    double noise;  /* an observation's error variance over the model's */
    double
        tolerance; /* one whose sd is over this many times the usual has a noise that grows as its variance */
    double memory; /* days in which the model relaxes to the guess */
} sv_nudging;

/* Improves the guess in field [steps][ny][nx]. The scratch space belongs to `pool`. */
int sv_nudge(sv_block_layer *dynamics, sv_nudging settings, float *field, sv_pool *pool, sv_error *error);

#endif
