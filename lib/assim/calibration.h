/* The factor on a spread that suits a map's errors on the validation period.
 *
 * Matching the variances gives a spread over error of 1. But a map's errors have heavier tails than a
 * Gaussian, and the intervals then hold too much of the truth. The factor of least CRPS errs the other way.
 */
#ifndef SV_ASSIM_CALIBRATION_H
#define SV_ASSIM_CALIBRATION_H

#include <stdint.h>

#include "assim/method.h"

/* The factor that matches the variances, from sums over the values compared: of the squared errors, of the
 * variances of those values' own errors, and of the spread's variances. */
double sv_matching_factor(double squares, double noise, double variances);

/* One value that a map was checked against. */
typedef struct {
    double error, variance; /* of the map */
    double noise;           /* the variance of that value's own error */
} sv_check;

/* sd^2 = scale^2 variance + floor^2. Of those that match the variances, it is the one of least CRPS. */
void sv_calibrate_sd(const sv_check *checks, long count, double *scale, double *floor);

/* For an ensemble. A member departs from the map by `factor` times its own departure, plus a noise whose sd
 * is `floor` (floor.h). */
typedef struct {
    double factor, floor;
} sv_scaling;

enum { SV_CALIBRATION_MEMBERS = 4, SV_SPREAD_FACTORS = 64, SV_SPREAD_FLOORS = 16 };

/* Start from {0}. It holds doubles only, and two are joined by adding those. */
typedef struct {
    double count, errors, variances;                  /* of values, and sums of squares */
    double crps[SV_SPREAD_FLOORS][SV_SPREAD_FACTORS]; /* sums, for numbers evenly spaced in the logarithm */
} sv_spread_sums;

/* One reference value: its departure from the estimate, its own error's sd, and the members' departures.
 * `key` is that of the noise that stands for its error. The floors that are tried are shares of `scale`, the
 * field's sd; with 0 there is none. */
void sv_spread_add(sv_spread_sums *sums, double scale, double departure, double sd,
                   const double members[SV_CALIBRATION_MEMBERS], uint64_t key);

void sv_spread_join(sv_spread_sums *sums, const sv_spread_sums *more);

/* The floor of least CRPS, and over it the geometric mean of the two factors, which agree if the errors are
 * as the members say. {1, 0} if nothing is known. */
sv_scaling sv_spread_choose(const sv_spread_sums *sums, double scale);

/* Warnings of a spread that cannot be trusted. Running a job gives them, whatever its method. */

/* Warns of a factor outside 0.5..2 among the attributes of a model, or of a map that had none. */
void sv_warn_of_factor(const sv_job *job, const sv_header *header);

/* Start from {0}, set the first field, and free the pool. */
typedef struct {
    const sv_stage *stage;
    sv_pool pool;
    double *values, *sums; /* [ny][nx] of the stage's box: a step's sd, and the sum of its squares */
    double steps, most;    /* the last is the largest mean of a step's squares */
} sv_spread_watch;

/* The `watch` of a stage that maps. */
void sv_watch_spread(void *watch, const sv_frame *frame);

/* Warns if the sd of some step or cell was far above the spread of the observations themselves. */
void sv_warn_of_width(const sv_job *job, const sv_spread_watch *watch);

#endif
