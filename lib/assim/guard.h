/* Finds wild values, step by step (docs/guard.md).
 *
 * Fill values lie far from all the latest values of their sea, and spikes far from what their neighbours in
 * space and time predict. What a cell shows again and again is real, unless it is a slope of sea level that
 * no current could balance. */
#ifndef SV_ASSIM_GUARD_H
#define SV_ASSIM_GUARD_H

#include "assim/guard/sample.h"
#include "grid/water.h"
#include "stream/header.h"

enum { SV_GUARD_MEMORY = 8 };

/* Start from {0}, and free the pool. */
typedef struct {
    sv_pool pool;
    const sv_header *grid;
    bool altimetry;      /* the values are heights along passes */
    double metres;       /* in their unit, if so */
    signed char *sea_of; /* [ny][nx]: one of `seas`, or SV_SMALL_WATER or SV_LAND */
    int sea_count;
    sv_value_sample all, *seas;     /* the last are those of the large bodies of water */
    float (*kept)[SV_GUARD_MEMORY]; /* [ny][nx]: each cell's latest values, the newest first; or NaN */
    double least_sd;                /* the smallest error above 0 so far */
    size_t count;                   /* of wild values */
    struct sv_wild_value {
        long t;
        int x, y;
        double value, sd, centre, spread;
    } worst;
    size_t run_count;
    struct sv_wild_run {
        long t;
        int x, y, length;
    } * runs; /* of wild values along a row, in order of time */
} sv_guard;

/* For a variable of a stream, whose header must outlive the guard. `mask` [ny][nx] is NaN on land. */
int sv_guard_init(sv_guard *guard, const sv_header *header, const char *name, const double *mask,
                  sv_error *error);

/* Adds some values of a step to the samples. A missing value is NaN. */
int sv_guard_sample(sv_guard *guard, const double *values, sv_error *error);

/* Whether the samples are large and varied enough to judge step t by. */
bool sv_guard_is_ready(const sv_guard *guard, long t);

/* One step, and a way to look at later ones. */
typedef struct {
    long t, last;              /* the second is the last step that may be looked at */
    const double *values, *sd; /* [ny][nx]; the errors may be NULL */
    int (*peek)(void *context, long t, size_t cell, double *value, sv_error *error);
    void *context;
} sv_guarded_step;

/* Notes the wild values of the next step. */
int sv_guard_screen(sv_guard *guard, const sv_guarded_step *step, sv_error *error);

/* Sets those that were noted to NaN, in the values [box.ny][box.nx] of step t. */
void sv_guard_apply(const sv_guard *guard, long t, sv_box box, double *values);

#endif
