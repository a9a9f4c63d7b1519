/* Where and when a series was observed, and how its values varied, around the step in hand. From that comes
 * the spread of a method that has none of its own. */
#ifndef SV_ASSIM_SPREAD_SAMPLING_H
#define SV_ASSIM_SPREAD_SAMPLING_H

#include "assim/series.h"
#include "assim/spread/squares.h"

/* In steps: the half-width of a running mean, and the furthest that is remembered or looked for. */
enum { SV_RUNNING_STEPS = 32, SV_SAMPLED_STEPS = 96 };
/* In squares: the sd of a local mean. */
#define SV_LOCAL_SQUARES 1.7

/* Of the observations in a square's own sea, less the first of the series. */
typedef struct {
    double count, sum, squares;
} sv_tally;

typedef struct {
    sv_series *series;
    sv_squares squares;
    int lead;              /* -1, or step t knows only of those up to t - lead */
    double usual_variance; /* for a series with no observation; NAN if unknown */
    double origin;
    /* The seas of grid/water.h count from 1, and all other water is sea 0. A square stands for one. */
    int seas;
    signed char *sea_of_cell, *sea_of_square;
    sv_pool pool;
    struct sv_sampled {
        sv_pool pool;
        struct sv_seen_square {
            size_t square;
            sv_tally tally;
        } * tallies;
        size_t tally_count;
        /* These are dropped as soon as no later step needs them. */
        double *nearby;   /* [squares]: the counts, smoothed */
        bool *seen;       /* [ny][nx], */
        float *distances; /* which become squared km to the nearest that is seen */
    } * steps;
    long first, count; /* the steps that are remembered end before `count` */
    sv_tally *past;    /* of those before them, fading */
} sv_sampling;

/* It follows the series from its first step on, and must not move. */
void sv_sampling_open(sv_sampling *sampling, sv_series *series, int lead);
void sv_sampling_free(sv_sampling *sampling);

/* Reads on, and sets `known` to the steps that t knows of, up to `ahead` after it. t may never go back. */
int sv_sampling_reach(sv_sampling *sampling, long t, int ahead, sv_range *known, sv_error *error);

/* The weight of a step `lag` away in a running mean of that half-width. */
double sv_running_weight(long lag, int half_width);

/* sums [squares] = the tallies of the known steps, each times weight(s - t), plus `faint` times all the past.
 */
void sv_sampling_sum(const sv_sampling *sampling, long t, sv_range known, double (*weight)(long lag),
                     double faint, sv_tally *sums);

/* 1 at an end of the series, where a map has observations on one side only, and soon 0. A forecast has no
 * ends. */
double sv_sampling_at_end(const sv_sampling *sampling, long t);

/* sd [box.ny][box.nx] = the local sd of the observations, times a share that grows with the distance to the
 * nearest in space and time. It is found only where `wanted` [box.ny][box.nx] is a number, unless that is
 * NULL. */
int sv_sampling_spread(sv_sampling *sampling, long t, sv_box box, const double *wanted, double *sd,
                       sv_error *error);

/* sd [squares] = that of the observations about their seas' levels, in a running mean over `width` squares.
 */
int sv_sampling_variability(sv_sampling *sampling, long t, double width, double *sd, sv_error *error);

/* gaps [box.ny][box.nx] = the cells to the nearest observation of the same step, or of the last that is
 * known. */
int sv_sampling_gaps(sv_sampling *sampling, long t, sv_box box, double *gaps, sv_error *error);

#endif
