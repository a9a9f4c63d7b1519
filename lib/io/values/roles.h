/* The names and units of longitudes, latitudes and times. */
#ifndef SV_IO_VALUES_ROLES_H
#define SV_IO_VALUES_ROLES_H

#include <stdbool.h>

typedef enum { SV_LONGITUDE, SV_LATITUDE, SV_INSTANT, SV_ROLES } sv_role;

/* True for the names that producers give that coordinate, in any case. "x" and "y" are not among them. */
bool sv_is_coordinate_name(const char *name, sv_role role);

/* True for those that are nothing but such a name: "lon", and not "nav_lon". */
bool sv_is_plain_coordinate_name(const char *name, sv_role role);

/* Whether the units are degrees that point along that coordinate, one way or the other. */
bool sv_points_along(const char *units, sv_role role);

/* The degrees east, or north, in one unit of a longitude or a latitude with those units. */
double sv_degrees_in(const char *units, sv_role role);

#endif
