/* The time axis that an import writes: the times of the maps with their gaps filled, or steps of --step. */
#ifndef SV_IO_IMPORT_SCHEDULE_H
#define SV_IO_IMPORT_SCHEDULE_H

#include "base/axis.h"
#include "base/memory.h"
#include "io/values/request.h"

typedef struct {
    const sv_request *request;
    sv_calendar calendar;
    double step;       /* of --step, or a day */
    double origin;     /* where some step begins; NaN if the data decide */
    double begin, end; /* the dates of --time, as begin <= time < end; infinite where it gives none */
    char numbers[160]; /* what --time says by step number */
    sv_axis axis;      /* once one of the two functions below has set it */
} sv_schedule;

/* Reads --time, --step and --anchor. */
int sv_schedule_init(sv_schedule *schedule, const sv_request *request, sv_calendar calendar, sv_error *error);

/* A step for each of `count` increasing times and for each one absent between them. Listed times belong to
 * `pool`. */
int sv_schedule_through(sv_schedule *schedule, const double *times, long count, sv_pool *pool,
                        sv_error *error);

/* Steps of equal length that cover earliest .. latest; with `whole`, every date of --time as well. */
int sv_schedule_across(sv_schedule *schedule, double earliest, double latest, bool whole, sv_error *error);

/* Step t holds the times from edge t up to edge t + 1. */
double sv_schedule_edge(const sv_schedule *schedule, long t);

static inline bool sv_schedule_admits(const sv_schedule *schedule, double time)
{
    return time >= schedule->begin && time < schedule->end;
}

#endif
