/* Simulated observations of a stream's `truth`. */
#ifndef SV_OBS_OBSERVE_H
#define SV_OBS_OBSERVE_H

#include <stdint.h>

#include "stream/stage.h"

/* Start from sv_observing_defaults. */
typedef struct {
    const char *missions; /* a list for sv_missions_choose; NULL samples at random */
    double fraction;      /* the chance that a cell is sampled at random */
    double impulse[3];    /* or, unless NaN: one observation of 1, at x, y and a step from 0 */
    const char *images;   /* or, unless NULL: the path of a stream whose gaps are the clouds */
    int clouds;           /* or, unless 0: the lag for sv_hide_under_clouds */
    int withhold;         /* or, unless 0: one in so many is left to sv_hold_out */
    int fold;             /* which of those shares */
    double noise;         /* standard deviation, in the units of the truth */
    bool swath_noise;     /* a swath has its instrument's noise instead */
    int drifters;         /* alone, or with one of the first four ways */
    double drifter_noise; /* m/s */
    uint64_t seed;
    /* For satellites over a stream that does not say where or when it is. NULL or NaN gives the default. */
    const char *box;  /* W,E,S,N of a plane grid */
    const char *date; /* of time 0 */
    double step_days;
} sv_observing;

extern const sv_observing sv_observing_defaults;

/* Runs an open stage to its end, adding `obs` and `obs_sd`, which are NaN where nothing is seen, and
 * dropping any map made from earlier observations. Drifters add velocities, and alone leave `obs` as it is.
 * `count` receives the number of observations. */
int sv_observe(sv_stage *stage, const sv_observing *settings, size_t *count, sv_error *error);

#endif
