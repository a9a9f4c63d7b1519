/* Simulated drifters, which follow the geostrophic current of a height and report it once a step. One that
 * leaves the grid or runs aground is launched again at random. */
#ifndef SV_OBS_DRIFTERS_H
#define SV_OBS_DRIFTERS_H

#include "base/random.h"
#include "obs/observe.h"
#include "qg/geostrophy.h"
#include "stream/velocities.h"

typedef struct {
    const sv_observing *settings;
    const sv_header *grid;
    sv_geostrophy geostrophy;
    double metres; /* one unit of the truth */
    sv_random random;
    struct sv_drifter *list;
    double *flow[2], *fields[SV_UV_FIELDS]; /* [ny][nx] */
} sv_drifters;

/* The arrays belong to `pool`, and `grid`, which has a truth, must last. */
int sv_drifters_init(sv_drifters *drifters, const sv_header *grid, const sv_observing *settings,
                     sv_pool *pool, sv_error *error);

/* Carries them through step t, whose truth is NaN on land. It puts their velocities, and adds their number to
 * `count`. */
int sv_drifters_step(sv_drifters *drifters, sv_stage *stage, long t, const double *truth, size_t *count,
                     sv_error *error);

#endif
