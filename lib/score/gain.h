/* The gain of one map over another, 1 − RMSE / the other's RMSE, and its 90 % interval by a bootstrap that
 * keeps errors together that belong together. */
#ifndef SV_SCORE_GAIN_H
#define SV_SCORE_GAIN_H

#include <stdint.h>

#include "base/memory.h"

/* The sums of the two maps' squared errors over one pass or one step. */
typedef struct {
    double own, other;
} sv_squares;

/* A point looks for its pass among this many of the latest, as those of several missions may alternate. */
enum { SV_OPEN_PASSES = 256 };

/* Fewer groups give no interval. */
enum { SV_LEAST_GROUPS = 4 };

/* NaN where undefined. */
typedef struct {
    double value, low, high;
    long block; /* consecutive groups that were drawn together */
} sv_gain;

/* From `count` groups in the order of time. It is a circular block bootstrap of log(RMSE / the other's).
 * Blocks are four times as long as that ratio's memory, and at most a quarter of the series. The percentiles
 * are widened as Student's t is, since few blocks understate the scatter. */
sv_gain sv_gain_bootstrap(const sv_squares *groups, long count, uint64_t seed);

#endif
