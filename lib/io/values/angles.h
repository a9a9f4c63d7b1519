/* The units and the hemispheres of angles, and the mean of directions. */
#ifndef SV_IO_VALUES_ANGLES_H
#define SV_IO_VALUES_ANGLES_H

#include <stdbool.h>

typedef struct {
    double degrees; /* in one unit; 0 if it is no angle */
    char direction; /* E, W, N, S, or 0 if it names none */
} sv_angle_unit;

/* Reads units such as degrees_west, degS, "deg (N)", radians and microdegrees. */
sv_angle_unit sv_angle_unit_of(const char *units);

/* The direction that a name ends with, as in lon_w and latitude_south; or 0. */
char sv_direction_in_name(const char *name);

/* A weighted sum of unit vectors. `turn` is 360 degrees in the directions' units. Start from {0}. */
typedef struct {
    double sine, cosine, weight;
    bool negative; /* some direction was */
} sv_resultant;

void sv_resultant_add(sv_resultant *sum, double direction, double weight, double turn);

/* From 0 up to a turn, or within half a turn of 0 if some direction was negative. NaN if they cancel. */
double sv_resultant_direction(const sv_resultant *sum, double turn);

/* `value`, less the whole turns that part it from `near`. With a turn of 0 it is unchanged. */
double sv_unwrap(double value, double near, double turn);

#endif
