/* Daily sea level of a simulated, eddying ocean, as a stream (docs/observing.md). */
#ifndef SV_QG_OCEAN_H
#define SV_QG_OCEAN_H

#include <stdint.h>

#include "base/team.h"
#include "stream/stage.h"

typedef struct {
    int size[2], steps; /* of the stream */
    int spin_up;        /* days before the first step */
    int substeps;       /* of the model, in a day */
    uint64_t seed;
    const char *box, *date; /* where the grid is placed, and the date of step 0 */
    double cell, radius;    /* km */
    double depth_ratio;
    double shear;     /* m/s */
    double beta;      /* 1/(m s) */
    double drag_days; /* 1 / r */
    /* A jet to the east through the middle row, on top of that shear: */
    double jet_height; /* m: the fall of sea level across it; 0 is no jet */
    double jet_width;  /* km: the fall is a tanh of the distance over this */
    double jet_days;   /* the time scale on which the zonal mean flow is restored */
    /* A temperature that the flow stirs: */
    bool sst;
    double sst_days; /* the time scale on which it is restored to a uniform fall towards the north */
} sv_ocean;

typedef enum { SV_OCEAN_EDDIES, SV_OCEAN_JET } sv_ocean_preset;
extern const char *const sv_ocean_preset_names[];

sv_ocean sv_ocean_defaults(sv_ocean_preset preset);

/* Writes `truth`, the height fψ₁/g in metres, and any temperature as `covariate`, to a stage that has no
 * input. The periodic domain may be larger than the stream's grid, which is then its corner. The slope of the
 * uniform shear is left out, and that of a jet is kept. */
int sv_ocean_simulate(sv_stage *stage, const sv_ocean *ocean, sv_team *team, sv_error *error);

#endif
