/* A plan runs the part of a graph that some outputs need. It knows each value's lifetime in advance, so
 * all of them share one block of memory, which is allocated once. Several plans may share a graph and run
 * at the same time. */
#ifndef SV_NN_PLAN_H
#define SV_NN_PLAN_H

#include "nn/graph.h"

typedef struct sv_plan sv_plan;

/* NULL entries of `outputs` are passed over. The plan's operations will run on `team`. */
sv_plan *sv_plan_new(const sv_graph *graph, int output_count, sv_node *const *outputs, sv_team *team,
                     sv_error *error);
void sv_plan_free(sv_plan *plan);

/* The memory that running takes; none of it is touched before then. */
size_t sv_plan_bytes(const sv_plan *plan);

/* The values of an input, to write, or of an output, to read. */
sv_real *sv_plan_values(const sv_plan *plan, const sv_node *node);

/* Computes what depends on steady inputs only. Call it first, and again when one of them has changed. */
int sv_plan_prepare(sv_plan *plan, void *context, sv_error *error);

/* Computes the rest. Inputs keep their values. */
int sv_plan_run(sv_plan *plan, void *context, sv_error *error);

#endif
