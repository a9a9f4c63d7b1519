/* All of a method but its mathematics, for one that maps a block of space and time from a list of
 * observations and a few parameters (docs/methods.md).
 *
 * It cuts a series into blocks with halos and blends their maps, for any shard or lead. It tunes the
 * parameters against a truth or withheld passes, and keeps them in a model. */
#ifndef SV_ASSIM_BLOCKS_H
#define SV_ASSIM_BLOCKS_H

#include "assim/blocks/block.h"
#include "assim/layout.h"
#include "assim/method.h"
#include "optim/search.h"

enum { SV_MOST_PARAMETERS = 32 };

typedef struct {
    /* SV_REAL options that point into the `values` of the method's defaults, in that order. Their names start
     * with the method's, as in --qg-radius, which a model and a map keep as the attribute qg_radius. */
    const sv_option *parameters;
    /* train searches the first so many, at most SV_MOST_VARIABLES, unless they are given. It works on their
     * logarithms and takes them in turn, so their bounds are above 0 and the weightiest comes first. */
    int tuned;
    int effort;             /* 0, or a later one that counts iterations: train doubles it while that pays */
    int optional;           /* 0, or the first of those that a file may lack, and which keep their defaults */
    sv_overlap space, time; /* in km and in days */
    bool needs_height;      /* on a dated longitude-latitude grid */
    bool takes_slopes;      /* or else a stream with velocities is refused */
    bool finds_mean_flow;   /* so it needs no mdt for the slopes of an anomaly, nor a flow that is steady */

    /* NULL; or the km of halo that are enough beside a block's side where the field has that sd. A large
     * grid's blocks are then trimmed to their sea and to that halo. */
    double (*least_halo)(const sv_block *block, double sd);

    /* Fills field [steps][ny][nx] with the anomaly, finite at sea. Several may run at once. */
    int (*solve)(const double *values, const sv_block *block, float *field, sv_error *error);
    /* Fills perturbations [members.count][steps][ny][nx] about `field`, which is such an anomaly, with zeros
     * on land. A member may depend on the seed and on its own number only. NULL if it draws none. */
    int (*draw)(const double *values, const sv_block *block, const float *field, sv_members members,
                float *perturbations, sv_error *error);
} sv_block_solver;

/* The state of such a method. */
typedef struct {
    const sv_block_solver *solver;
    double values[SV_MOST_PARAMETERS];
} sv_blocks;

int sv_blocks_train(sv_job *job, sv_error *error);
int sv_blocks_map(sv_job *job, sv_error *error);
int sv_blocks_draw(sv_job *job, sv_error *error);

/* Fields of its sv_method. One that draws members adds `.draw = sv_blocks_draw`. */
#define SV_BLOCKS_METHOD(state, parameters)                                                                  \
    .defaults = &(state), .size = sizeof(state), .options = {parameters, parameters, parameters},            \
    .any_resolution = true, .takes_velocities = true, .train = sv_blocks_train, .map = sv_blocks_map

#endif
