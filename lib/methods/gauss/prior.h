/* The prior of the operational baseline (docs/gauss.md): a background, and anomalies with the covariance
 * signal² exp(−Δx²/Lx² − Δy²/Ly² − Δt²/Lt²). */
#ifndef SV_METHODS_GAUSS_PRIOR_H
#define SV_METHODS_GAUSS_PRIOR_H

#include <math.h>

#include "assim/climate.h"
#include "assim/layout.h"

typedef struct {
    double scales[SV_AXES]; /* Lx, Ly and Lt, in the units of the stream's axes */
    double signal;
    double noise; /* the sd of what the covariance leaves out; its variance is added to that of obs_sd */
    sv_climate climate;
    bool ignores_land;
} sv_gauss;

/* With NaN for all that sv_gauss_initialise can take from the observations. */
#define SV_GAUSS_UNKNOWN                                                                                     \
    {                                                                                                        \
        {NAN, NAN, NAN}, NAN, NAN, {NAN, NULL, NULL}, false                                                  \
    }
bool sv_gauss_is_known(const sv_gauss *prior);

/* The attributes gauss_*, of a model and of a map. */
extern const sv_stored_number sv_gauss_numbers[];

#endif
