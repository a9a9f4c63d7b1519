/* The first guess from the method qg, which a model of sea level takes in place of kriging. */
#ifndef SV_METHODS_VARNET_DYNAMICS_H
#define SV_METHODS_VARNET_DYNAMICS_H

#include "assim/blocks/maps.h"
#include "assim/withhold.h"
#include "methods/varnet/model.h"

/* Start from {0}; it may not move. */
typedef struct {
    sv_pool pool;
    sv_block_reader reader;
    int count;
    sv_block_maps maps[SV_FOLDS]; /* one; or, to learn without a truth, one that lacks each fold */
} sv_dynamics;

/* Whether the stream is of heights on a globe, and large and long enough for eddies to be followed. */
bool sv_dynamics_suit(const sv_header *stream);

/* Refuses a stream that qg cannot map. */
int sv_dynamics_init(sv_dynamics *dynamics, const sv_varnet *model, sv_series *series, sv_error *error);
void sv_dynamics_free(sv_dynamics *dynamics);

/* For mapping, with a lead or -1. */
int sv_dynamics_plan(sv_dynamics *dynamics, const sv_varnet *model, int lead, sv_error *error);

/* For training: maps both periods of the job's cache. */
int sv_dynamics_solve_periods(sv_dynamics *dynamics, const sv_varnet *model, sv_job *job, sv_error *error);

#endif
