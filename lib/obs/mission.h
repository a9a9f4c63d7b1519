/* Altimetry missions and their ground tracks. */
#ifndef SV_OBS_MISSION_H
#define SV_OBS_MISSION_H

#include "base/calendar.h"
#include "base/error.h"

/* A circular orbit whose track repeats after N revolutions and D nodal days, which take T days. */
typedef struct {
    double inclination;    /* i, degrees */
    double period;         /* T */
    int revolutions, days; /* N and D */
    sv_date crossing;      /* when it once crossed the equator northwards, UTC */
    double longitude;      /* λ₀: and where, degrees east */
} sv_orbit;

/* A band on each side of the track. */
enum { SV_SWATH_KNOTS = 6 };
typedef struct {
    double near, far;             /* km from the track */
    double pixel;                 /* km: the side of the square that `noise` refers to */
    double noise[SV_SWATH_KNOTS]; /* standard deviation in metres, at even steps from near to far */
} sv_swath;

typedef struct {
    const char *name;
    const char *group; /* a name that it shares with others, or NULL */
    sv_orbit orbit;
    const sv_swath *swath; /* NULL for a nadir altimeter */
} sv_mission;

enum { SV_MISSION_COUNT = 9 };
extern const sv_mission sv_missions[SV_MISSION_COUNT];

/* Marks the missions that a comma-separated list of names and groups stands for. */
int sv_missions_choose(const char *list, bool chosen[SV_MISSION_COUNT], sv_error *error);

/* A point of the unit sphere: x towards 0°E, y towards 90°E, z north. */
typedef struct {
    double x, y, z;
} sv_vector;

/* The point under the satellite, `elapsed` days after the orbit's crossing:
 * u = 2πNt/T, latitude = asin(sin i sin u), longitude = λ₀ + atan2(cos i sin u, cos u) − 2πDt/T. */
sv_vector sv_orbit_position(const sv_orbit *orbit, double elapsed);

/* The standard deviation in metres of the mean of the pixels in a cell of `area` km², at `distance` km from
 * the track. A cell counts as one pixel at least, and is no wider than the band. */
double sv_swath_noise(const sv_swath *swath, double distance, double area);

#endif
