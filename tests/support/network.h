/* Running and checking graphs in tests. */
#ifndef TESTS_SUPPORT_NETWORK_H
#define TESTS_SUPPORT_NETWORK_H

#include "nn/layers.h"
#include "nn/plan.h"

typedef struct {
    sv_graph graph;
    sv_weights weights;
    sv_weights *varied; /* in a gradient check; NULL for those above */
    sv_team *team;
    void *context;                                   /* of the plans */
    void (*feed)(sv_plan *plan, const void *source); /* writes the graph's inputs; may be NULL */
    const void *source;
} trial;

void trial_init(trial *t);
void trial_free(trial *t);

/* A new weight of normal values. */
sv_node *trial_tensor(trial *t, sv_shape shape, double mean, double sd);

/* The values of a node, which belong to the trial. */
const sv_real *trial_values(trial *t, sv_node *node);

/* The largest difference between two nodes, relative to the largest value of the second. */
double trial_distance(trial *t, sv_node *node, sv_node *reference);

/* The sum of x times random values: a scalar that depends on all of x. */
sv_node *trial_project(trial *t, sv_node *x);

/* The random projection of a scalar's gradient in all the weights: its gradient is a second derivative. */
sv_node *trial_slope(trial *t, sv_node *cost);

/* Compares the gradient of a scalar with central differences of fourth order, along one direction in each
 * weight. Returns the largest relative error. */
double trial_gradient_error(trial *t, sv_node *cost, double step);

#endif
