/* A job's map made once more, without a fold of the observations, for the errors at those. It runs in turns
 * with the job, a little ahead of it, on the steps that the job's stage reads. A forecast has seen none of
 * its own step's observations, so there nothing is withheld and all are compared. */
#ifndef SV_ASSIM_SPREAD_TRIAL_H
#define SV_ASSIM_SPREAD_TRIAL_H

#include "assim/method.h"
#include "assim/spread/sampling.h"
#include "base/coroutine.h"

/* An observation that the map has not seen. */
typedef struct {
    size_t cell;  /* of the whole grid */
    double lag;   /* in steps, after its step's time */
    double value; /* and its sd: */
    double noise;
    double estimate; /* at its place and time, and its sd before any scaling: */
    double spread;
    double gap;        /* as by sv_sampling_gaps */
    double weight;     /* less at the ends of the series, whose errors say little of the other steps */
    double correction; /* what the map adds to its first_guess; 0 if it has none */
} sv_check;

/* Start from {0}. */
typedef struct {
    bool by_truth; /* in a training that has one: it withholds nothing, and is compared with that */
    sv_series *real;
    sv_job job;
    sv_progress progress;
    sv_stage stage;
    sv_sampling sampling;
    sv_coroutine turns;
    sv_error *error;   /* of the turn in hand */
    bool input_failed; /* which is the job's failure too */
    sv_error failure;  /* of the trial alone, if `failed` */
    bool failed;

    /* Is given each step's checks, once and in order. */
    int (*take)(void *context, long t, const sv_check *checks, size_t count, sv_error *error);
    void *context;
    long taken; /* the steps before this */

    sv_pool pool;
    double *fields, *before; /* scratch; and the last step's map */
    sv_check *checks;        /* of that step */
    size_t count;
} sv_trial;

/* Before the job's method has touched its stage. A shard's trial goes so many cells and steps beyond it. */
int sv_trial_open(sv_trial *trial, sv_job *job, int cells, long steps, sv_error *error);
void sv_trial_free(sv_trial *trial);

/* Runs until step t is taken, or the trial has ended. The job's stage must hold each step until the trial is
 * SV_LENDING_LAG steps past it; it is made to pass over those that neither needs. */
int sv_trial_advance(sv_trial *trial, long t, sv_error *error);

/* A map's sd before any scaling, on its stage's box: the method's own, or else that of the sampling,
 * where that is `wanted`. */
int sv_unscaled_spread(sv_sampling *sampling, bool own, long t, const double *wanted, double *sd,
                       sv_error *error);

#endif
