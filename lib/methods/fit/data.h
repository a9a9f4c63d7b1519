/* The series that a fit learns from. */
#ifndef SV_METHODS_FIT_DATA_H
#define SV_METHODS_FIT_DATA_H

#include "assim/withhold.h"

typedef struct {
    sv_series *series; /* with a cache */
    sv_domain domain;
    bool has_truth;
    bool one_mean; /* for all seas, in a model that is to suit any grid */
    /* Of the training period; values are those of truth if there is one, and otherwise of obs: */
    double *constant, *map; /* [ny][nx]: their mean in each sea, and their mean in time */
    double *local;          /* [ny][nx]: how far they stray from that map, smoothed, over the usual */
    double scale;           /* their standard deviation */
    double obs_sd;          /* the root mean square of obs_sd */
    sv_range train;
    double coverage; /* the share of the sea that a step observes */
} sv_fit_data;

/* Whether there are only observations to go by, and those too few to be withheld as if under clouds. */
static inline bool sv_fit_is_sparse(const sv_fit_data *data)
{
    return !data->has_truth && data->coverage < SV_IMAGE_COVERAGE;
}

/* Fewer steps of observations show only the weather of those days. */
enum { SV_ENOUGH_STEPS = 16 };
static inline bool sv_fit_is_brief(const sv_fit_data *data)
{
    return !data->has_truth && sv_range_length(data->train) < SV_ENOUGH_STEPS;
}

/* Checks both periods and fills in the summary. The arrays belong to the job. */
int sv_fit_summarise(sv_fit_data *data, sv_job *job, sv_error *error);

/* The truth minus `mean` [ny][nx], in a box within the grid; NaN where it is missing, as on land. */
int sv_fit_truth(const sv_fit_data *data, const double *mean, long t, sv_box box, double *values,
                 sv_error *error);

/* The same for obs, with its errors. */
int sv_fit_observations(const sv_fit_data *data, const double *mean, long t, sv_box box, double *obs,
                        double *sd, sv_error *error);

/* A box of the grid over a stretch of time. */
typedef struct {
    sv_box box;
    sv_range range;
} sv_fit_patch;

/* Cuts a period into equal patches of at most `side` cells and `steps` steps, and returns those that have
 * sea. */
sv_fit_patch *sv_fit_patches(const sv_domain *domain, sv_range period, int side, int steps, long *count,
                             sv_pool *pool);

#endif
