/* Groups of neighbouring observations, small enough for dense algebra. */
#ifndef SV_METHODS_FIT_CLUSTERS_H
#define SV_METHODS_FIT_CLUSTERS_H

#include <stdint.h>

#include "methods/fit/data.h"

typedef struct {
    int at[3];        /* x, y, step */
    double value, sd; /* the value is less data->constant */
} sv_point;

typedef struct {
    int count;
    sv_point *points; /* in order of time, and within the reach of a table of covariance.h */
} sv_cluster;

typedef struct {
    long count;
    int largest; /* no cluster has more points */
    sv_cluster *list;
} sv_clusters;

static inline long sv_clusters_points(const sv_clusters *clusters)
{
    long points = 0;
    for (long i = 0; i < clusters->count; i++)
        points += clusters->list[i].count;
    return points;
}

typedef struct {
    int largest, most; /* points in a cluster, and clusters */
    int scales;        /* each further one keeps an eighth of the points, so its clusters are twice as wide */
    uint64_t seed;
} sv_clustering;

/* Cuts the period's observations into clusters, and keeps a random sample of those. They belong to `pool`. */
int sv_clusters_draw(sv_clusters *clusters, const sv_fit_data *data, sv_range period, sv_clustering how,
                     sv_pool *pool, sv_error *error);

#endif
