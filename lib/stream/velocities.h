/* The variables of observed velocities, which are fields like obs (docs/format.md). */
#ifndef SV_STREAM_VELOCITIES_H
#define SV_STREAM_VELOCITIES_H

#include "stream/header.h"

/* The first three are in m/s. A stream may lack the others. */
enum { SV_UV_EAST, SV_UV_NORTH, SV_UV_SD, SV_UV_DX, SV_UV_DY, SV_UV_DT, SV_UV_FIELDS };
extern const char *const sv_velocity_names[SV_UV_FIELDS];

/* In m/s: what wind, tides and inertial swings add to the geostrophic current in a day's mean. */
#define SV_VELOCITY_ERROR 0.1
/* Likewise: no current of the sea is faster. */
#define SV_FASTEST_CURRENT 5.0

int sv_velocities_declare(sv_header *header, sv_error *error);

static inline bool sv_has_velocities(const sv_header *header)
{
    return sv_header_find(header, sv_velocity_names[SV_UV_EAST]) ||
           sv_header_find(header, sv_velocity_names[SV_UV_NORTH]);
}

/* Ends the message of a method that cannot use them. */
#define SV_VELOCITIES_REMEDY "use --method qg or miost, or drop them with svt-select --drop 'obs_[uv]*'"

#endif
