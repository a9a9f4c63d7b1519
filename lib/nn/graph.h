/* The tape: a graph of tensor operations that is written once and run many times (nn/plan.h).
 *
 * Differentiating adds nodes to the same graph, since every backward rule is made of operations itself.
 * So a gradient can be differentiated again, which is how training passes through the solver's inner
 * gradient. Asking twice for the same operation on the same inputs gives the same node.
 *
 * Building never returns NULL. A mistake or a lack of memory is kept in the graph, and reported when a
 * plan is made from it. */
#ifndef SV_NN_GRAPH_H
#define SV_NN_GRAPH_H

#include "base/isa.h"
#include "base/memory.h"
#include "base/team.h"
#include "nn/tensor.h"

enum { SV_MOST_INPUTS = 8 };

typedef struct sv_graph sv_graph;
typedef struct sv_node sv_node;

/* What an operation is given when it runs. */
typedef struct {
    const sv_node *node;
    const sv_real *in[SV_MOST_INPUTS];
    sv_real *out, *twin_out;
    void *scratch;
    sv_team *team;
    void *context; /* the plan's */
} sv_call;

typedef struct {
    const char *name;
    int (*run)(const sv_call *call, sv_error *error);
    /* The cotangent of one input, given the node's and its twin's (one of the two may be NULL). A NULL
     * rule or result means that nothing flows back. */
    sv_node *(*pull)(sv_node *node, int input, sv_node *const cotangent[2]);
    size_t (*scratch)(const sv_node *node, int workers); /* bytes; may be NULL */
    bool in_place;                                       /* `out` may be any input of its shape */
} sv_op;

struct sv_node {
    sv_graph *graph;
    const sv_op *op;
    int id, pass;
    sv_shape shape;
    int input_count;
    sv_node *inputs[SV_MOST_INPUTS];
    const void *detail; /* the operation's constants */
    size_t detail_size;
    sv_node *twin;  /* a second result of the same call */
    bool steady;    /* depends on steady inputs only, so that sv_plan_prepare computes it */
    bool transient; /* computed again in each pass that needs it, instead of being kept */
};

struct sv_graph {
    sv_pool pool;
    sv_node **nodes;
    int count;
    int pass;   /* of new nodes; raise it before a backward pass to let transient values go */
    sv_isa isa; /* of the kernels */
    bool plain; /* use the plain form of each operation that has a fast one */
    sv_error error;
    sv_node broken; /* stands for any node that could not be made */
};

/* A graph may not move in memory after this. */
void sv_graph_init(sv_graph *graph);
void sv_graph_free(sv_graph *graph);

/* Values that the caller writes into the plan: before each run, or if `steady` before each preparation. */
sv_node *sv_input(sv_graph *graph, sv_shape shape, bool steady);

/* Steady values that live outside any plan, such as weights. */
sv_node *sv_external(sv_graph *graph, sv_shape shape, const sv_real *values);

/* Values offset .. offset + size of `x` under another shape, without a copy. */
sv_node *sv_view(sv_node *x, size_t offset, sv_shape shape);

/* The same values as another node, one for each `number`: a gradient can tell them apart. */
sv_node *sv_alias(sv_node *x, int number);

/* result[i] = sum over j of (d outputs[j] / d inputs[i])^T seeds[j], or NULL where that is zero. The
 * inputs are taken as independent: nothing flows through one of them to another. */
void sv_pull(int output_count, sv_node *const *outputs, sv_node *const *seeds, int input_count,
             sv_node *const *inputs, sv_node **result);

/* The gradient of the sum of `cost` with respect to `x`. */
sv_node *sv_gradient(sv_node *cost, sv_node *x);

/* For those who define operations: */

sv_node *sv_apply(sv_graph *graph, const sv_op *op, sv_shape shape, int input_count, sv_node *const *inputs,
                  const void *detail, size_t detail_size);

/* The second result of `node`; ask for it as soon as the node is made. */
sv_node *sv_twin(sv_node *node, sv_shape shape);

/* Keeps the first failure in the graph, and returns its broken node. */
sv_node *sv_graph_fail(sv_graph *graph, const char *cause, const char *subject);

/* The operations that a plan handles itself. */
extern const sv_op sv_op_input, sv_op_external, sv_op_view, sv_op_twin;

#endif
