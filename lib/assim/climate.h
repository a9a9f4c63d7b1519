/* A field's mean and variance, as every method learns them: from the truth, or else from the observations. */
#ifndef SV_ASSIM_CLIMATE_H
#define SV_ASSIM_CLIMATE_H

#include "assim/method.h"

/* A mean map, and the amplitudes of the cosine and the sine of the time of year. */
enum { SV_CLIMATE_TERMS = 3 };

typedef struct {
    double mean;
    const double *maps;   /* NULL, or [SV_CLIMATE_TERMS][ny][nx], which is added to the mean */
    const double *levels; /* NULL, or [ny][nx] of levels.h, which takes the mean's place */
} sv_climate;

/* What multiplies each term at step t. */
void sv_climate_terms(const sv_header *header, long t, double terms[SV_CLIMATE_TERMS]);

/* The value at one of the grid's `cells`. */
double sv_climate_at(const sv_climate *climate, const double terms[SV_CLIMATE_TERMS], size_t cells,
                     size_t cell);

/* Sums over a period, of the departures from a climate. */
typedef struct {
    double count, sum, squares;
    double spatial;        /* the squares about each step's own mean */
    double noise;          /* the squares of obs_sd */
    long steps, last_step; /* that have a value */
    struct {
        double *count, *sum, *squares, *absolute; /* [ny][nx] */
    } cells;
} sv_census;

/* Of the truth, or of obs if there is none. It reads the job's cache, and its arrays belong to the job. */
int sv_census_take(sv_census *census, sv_job *job, sv_range period, const sv_climate *about, sv_error *error);

/* Of the training period. Its arrays belong to the job. */
typedef struct {
    sv_census observed; /* of obs, about 0 */
    double mean, variance;
    double coverage;          /* the share of the sea that has a value, at the steps that have any */
    sv_climate constant, map; /* the second holds each cell's mean, smoothed if the values are sparse */
} sv_learned_climate;

/* Refuses periods that have no value, and a field that does not vary. `winding` is as in levels.h. */
int sv_climate_learn(sv_learned_climate *learned, sv_job *job, bool winding, sv_error *error);

/* Of the constant, the map and, from a year or more of dated steps, a map with a yearly cycle: the one
 * nearest the truth of the validation period. Without a truth it is the constant, since a map holds what is
 * withheld. */
int sv_climate_choose(sv_climate *climate, const sv_learned_climate *learned, sv_job *job, sv_error *error);

/* The maps and the levels, if there are any, to a model and from it onto a stream's grid. On another grid the
 * mean stands for the levels. A background that overrules the model leaves nothing of its climate. */
int sv_climate_store(const sv_climate *climate, sv_model *model, sv_error *error);
int sv_climate_load(sv_climate *climate, const sv_model *model, const sv_header *stream, sv_pool *pool,
                    sv_error *error);

#endif
