#include "io/values/roles.h"

#include <string.h>

#include "io/values/angles.h"
#include "io/values/words.h"

static const struct {
    const char *names, *stems; /* a stem may have more words around it, as in nav_lon and lon_rho */
    const char *directions;    /* the positive one and the negative one */
} ROLES[] = {
    {"lon long longitude lons lng xlon xlong", "lon longitude", "EW"},
    {"lat latitude lats xlat", "lat latitude", "NS"},
    {"time t date datetime timestamp times juld", "time date", ""},
};

bool sv_is_plain_coordinate_name(const char *name, sv_role role)
{
    return sv_is_among(name, ROLES[role].names);
}

bool sv_is_coordinate_name(const char *name, sv_role role)
{
    return sv_is_among(name, ROLES[role].names) || sv_has_part(name, ROLES[role].stems);
}

bool sv_points_along(const char *units, sv_role role)
{
    const char direction = sv_angle_unit_of(units).direction;
    return direction && strchr(ROLES[role].directions, direction);
}

double sv_degrees_in(const char *units, sv_role role)
{
    const sv_angle_unit unit = sv_angle_unit_of(units);
    const double degrees = unit.degrees != 0 ? unit.degrees : 1;
    return unit.direction == ROLES[role].directions[1] ? -degrees : degrees;
}
