/* The units and the hemispheres of longitudes and latitudes. */
#ifndef SV_IO_VALUES_ANGLES_H
#define SV_IO_VALUES_ANGLES_H

typedef struct {
    double degrees; /* in one unit; 0 if it is no angle */
    char direction; /* E, W, N, S, or 0 if it names none */
} sv_angle_unit;

/* Reads units such as degrees_west, degS, "deg (N)", radians and microdegrees. */
sv_angle_unit sv_angle_unit_of(const char *units);

/* The direction that a name ends with, as in lon_w and latitude_south; or 0. */
char sv_direction_in_name(const char *name);

#endif
