/* The cells of a longitude-latitude grid that a mission sees during some time. */
#ifndef SV_OBS_FOOTPRINT_H
#define SV_OBS_FOOTPRINT_H

#include "base/axis.h"
#include "base/memory.h"
#include "obs/mission.h"

/* A grid on the sphere. A cell reaches halfway to its neighbours. */
typedef struct {
    sv_axis x, y;
    double middle;                         /* longitudes are taken within 180° of this one */
    sv_vector centre;                      /* of a cap that holds every cell */
    double radius;                         /* of that cap, in radians */
    double *cos_x, *sin_x, *cos_y, *sin_y; /* [nx] and [ny] */
} sv_globe;

/* The axes are in degrees, with longitudes in any convention. Their values must outlive the globe. */
int sv_globe_init(sv_globe *globe, const sv_axis *x, const sv_axis *y, sv_pool *pool, sv_error *error);

/* Called for a cell that is seen, perhaps more than once. `noise` is the swath's own error there, in metres,
 * and NaN under a nadir altimeter. */
typedef void sv_sighting(void *context, size_t cell, double noise);

/* Reports each cell that a nadir track crosses, or whose centre lies in a swath, between `start` and `end`,
 * which are days since the orbit's crossing. */
void sv_footprint(const sv_globe *globe, const sv_mission *mission, double start, double end,
                  sv_sighting *see, void *context);

#endif
