/* What a stream of obs, or of points, holds. */
#ifndef TOOLS_SPDEVAR_SURVEY_H
#define TOOLS_SPDEVAR_SURVEY_H

#include <stdint.h>

#include "stream/header.h"

/* Start from {0}, and free the header, to which the arrays belong. */
typedef struct {
    sv_header header;
    const sv_variable *values; /* obs, or points_value */
    double box[4];             /* W,E,S,N of the cells or the points */
    double sea;                /* cells */
    double count, rms;         /* of the values */
    double *sample;            /* of the values, taken evenly and put in order */
    long sample_count, stride;
    double points;                              /* beside obs */
    double by_longitude[360], by_latitude[180]; /* the points in each degree from 0 E, and from 90 S */
    double *counts;                             /* [steps] */
    uint64_t shared, *sums; /* checksums of what all steps share, without the history; and [steps] of each */
    /* The same of only what the files hold, which no later file changes as it does a noise, an offset or the
     * land. */
    uint64_t lasting, *inputs;
} survey;

int survey_read(survey *s, const char *path, sv_error *error);

/* A checksum of those steps, which stays the same when others are added after them. */
uint64_t survey_checksum(const survey *s, sv_range steps);

double survey_count(const survey *s, sv_range steps);

/* A step, and steps as A..B, in text that belongs to `pool`. */
const char *survey_date(const survey *s, long step, sv_pool *pool);
const char *survey_dates(const survey *s, sv_range steps, sv_pool *pool);

#endif
