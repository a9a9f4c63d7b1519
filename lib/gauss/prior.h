/* The prior of the operational baseline (docs/gauss.md): a background, and anomalies with the covariance
 * signal² exp(−Δx²/Lx² − Δy²/Ly² − Δt²/Lt²). */
#ifndef SV_GAUSS_PRIOR_H
#define SV_GAUSS_PRIOR_H

#include "gauss/layout.h"
#include "stream/frame.h"

/* A climate is a mean map, and the amplitudes of the cosine and the sine of the time of year. */
enum { SV_CLIMATE_TERMS = 3 };

typedef struct {
    double scales[SV_AXES]; /* Lx, Ly and Lt, in the units of the stream's axes */
    double signal;
    double noise; /* the sd of what the covariance leaves out; its variance is added to that of obs_sd */
    double mean;
    const double *climate;             /* NULL, or [SV_CLIMATE_TERMS][ny][nx], which is added to the mean */
    double spread_scale, spread_floor; /* sd² = spread_scale² × the kriging variance + spread_floor² */
} sv_gauss;

/* With NaN for all that sv_gauss_guess can take from the observations. */
sv_gauss sv_gauss_unknown(void);
bool sv_gauss_is_known(const sv_gauss *prior);

/* What multiplies each term of a climate at step t. */
void sv_climate_terms(const sv_header *header, long t, double terms[SV_CLIMATE_TERMS]);

double sv_gauss_background(const sv_gauss *prior, const double terms[SV_CLIMATE_TERMS], size_t cells,
                           size_t cell);

/* Sets the attributes gauss_* of a header. */
int sv_gauss_describe(const sv_gauss *prior, sv_header *header, sv_error *error);

/* Fills an empty model, to be written as a stream, with a prior for streams like `series`. */
int sv_gauss_store(const sv_gauss *prior, const sv_header *series, sv_header *model, sv_frame *statics,
                   sv_error *error);

/* The inverse, which refuses a series that the model does not suit. The climate belongs to `pool`. */
int sv_gauss_load(sv_gauss *prior, const sv_header *series, const sv_header *model, const sv_frame *statics,
                  sv_pool *pool, sv_error *error);

#endif
