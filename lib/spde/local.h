/* The covariance of a static prior near any cell, roughly: what it would be on an open sea that had the
 * cell's theta everywhere. Cells with nearly the same theta share a table. Threads may share all. */
#ifndef SV_SPDE_LOCAL_H
#define SV_SPDE_LOCAL_H

#include "spde/covariance.h"

enum { SV_LOCAL_LAGS = 64, SV_MOST_TABLES = 16 };

typedef struct {
    float *values;    /* 1 at no distance */
    float lengths[3]; /* of a cell along x and y, and of a step, in a measure under which the field is about
                         as smooth along each; the correlation is a half at a distance of 1 */
} sv_correlation;

/* As sv_table_index. The strides are padded, or all lags would share a few lines of the cache. */
static inline int sv_correlation_index(int lag, int x, int y)
{
    enum { ROW = SV_TORUS + 16, PLANE = SV_TORUS * ROW + 592 };
    return lag * PLANE + (y & (SV_TORUS - 1)) * ROW + (x & (SV_TORUS - 1));
}

typedef struct {
    sv_correlation tables[SV_MOST_TABLES];
    unsigned char *table_of; /* [ny][nx] */
    double *sd;              /* [ny][nx], at sea */
    bool reflected;          /* by the edges of the grid */
} sv_local;

/* The arrays belong to `pool`. Like sv_tabulator_new, it is for one thread at a time. */
int sv_local_init(sv_local *local, const sv_domain *domain, const sv_spde *spde, const double *theta,
                  sv_pool *pool, sv_error *error);

#endif
