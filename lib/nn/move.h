/* A strided copy: the one kernel behind every rearrangement, repetition and sum of a tensor.
 *
 *     out[target + sum of i_k loop[k].target] += in[source + sum of i_k loop[k].source]
 *
 * over all indices i_k < loop[k].count. A source stride of 0 repeats, and a target stride of 0 sums. The
 * adjoint of a move is the move with source and target swapped. */
#ifndef SV_NN_MOVE_H
#define SV_NN_MOVE_H

#include "nn/graph.h"

enum { SV_MOVE_DEPTH = 6 };

typedef struct {
    long count, source, target;
} sv_loop;

/* Loops are outermost first; those with a count of 0 are unused. */
typedef struct {
    long source, target;
    sv_loop loop[SV_MOVE_DEPTH];
} sv_move;

sv_move sv_move_adjoint(sv_move move);

/* A node of that shape, zero wherever the move does not reach. */
sv_node *sv_moved(sv_node *x, sv_move move, sv_shape shape);

#endif
