/* The one reader of observations, and of the truth that a method learns from.
 *
 * Each step is checked once, whole and in order, so that every tile, thread and shard sees the same values.
 * An infinite value, and an error that is missing or negative, are refused; wild values are dropped
 * (guard.h). */
#ifndef SV_ASSIM_SERIES_H
#define SV_ASSIM_SERIES_H

#include "assim/guard.h"
#include "stream/cache.h"

enum { SV_OBS, SV_TRUTH, SV_GUARDED };
extern const char *const sv_guarded_names[SV_GUARDED];

/* Start from {0}, and set the first two fields. */
typedef struct {
    sv_stage *stage; /* which is open */
    bool unguarded;  /* wild values are kept */
    sv_cache *cache;
    unsigned char **folds; /* of a cache, once they are dealt (withhold.h) */
    sv_guard guards[SV_GUARDED];
    long sampled[SV_GUARDED], checked[SV_GUARDED]; /* the steps before these */
    struct sv_moments {
        double count, first, sum, squares, low, high; /* the last four are of departures from the first */
    } observed;                                       /* of the observations that have passed */
    struct sv_moments opening;                        /* of those up to the first step by which they vary */
    /* Is shown each step of obs [ny][nx] once it is checked; may be NULL. */
    int (*watch)(void *watcher, const double *obs, sv_error *error);
    void *watcher;
} sv_series;

void sv_series_free(sv_series *series);

static inline bool sv_series_has(const sv_series *series, const char *name)
{
    return sv_header_find(&series->stage->in, name);
}

static inline sv_box sv_series_grid(const sv_series *series)
{
    return (sv_box){0, 0, (int)series->stage->in.x.count, (int)series->stage->in.y.count};
}

/* A plane grid counts as having rows of 10 km, and undated steps as days. */
double sv_row_km(const sv_header *header);
double sv_step_days(const sv_header *header);

/* Refuses a stream without obs, or without obs_sd if that is needed. */
int sv_series_require(const sv_series *series, bool needs_sd, sv_error *error);

/* For training: reads the stage to its end, and keeps and checks these two periods, in which any thread may
 * then read. Besides truth, obs, what describes obs, and mask, it keeps the fields that match `more`, if any.
 */
int sv_series_cache(sv_series *series, sv_range train, sv_range valid, const char *more, sv_error *error);

/* For mapping: reads and checks the steps up to t. Any thread may then read those that the stage holds. */
int sv_series_hold(sv_series *series, long t, sv_error *error);

/* The mean and the variance of the first observations, for which it reads on; NAN if there are none. They
 * stand for the prior where neither a model nor an observation tells it. */
int sv_series_opening(sv_series *series, double *mean, double *variance, sv_error *error);

/* sv_stage_emit, which here passes over no step unchecked. */
int sv_series_emit(sv_series *series, long end, long keep, sv_error *error);

/* Each of these fills fields [box.ny][box.nx] of step t, and is NaN outside the series. A box may run on east
 * across the seam of a global grid. */

/* Any field, as it stands. */
int sv_series_get(const sv_series *series, long t, const char *name, sv_box box, double *values,
                  sv_error *error);

/* The observations and their errors: NaN in both where there is none, as on land; 0 without obs_sd. */
int sv_series_observations(sv_series *series, long t, sv_box box, double *obs, double *sd, sv_error *error);

/* How far the observations lie from their cells' centres along x, y or time, in cells or steps; 0 if unknown.
 */
int sv_series_offsets(const sv_series *series, long t, int axis, sv_box box, double *offsets,
                      sv_error *error);

/* The truth of a cache, NaN on land. */
int sv_series_truth(const sv_series *series, long t, sv_box box, double *truth, sv_error *error);

/* Sets `count` fields to NaN on land. */
int sv_series_blank_land(const sv_series *series, long t, sv_box box, size_t count, double *fields,
                         sv_error *error);

/* Fills an empty stage in memory with a part of a cache, less its wild values. */
int sv_series_excerpt(const sv_series *series, sv_range range, sv_box box, sv_stage *excerpt,
                      sv_error *error);

#endif
