/* Scattered observations: their noise and their spikes, judged from their neighbours along the track. `turn`
 * is that of a direction, and else 0. */
#ifndef SV_IO_VALUES_SAMPLES_H
#define SV_IO_VALUES_SAMPLES_H

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

typedef struct {
    double x, y, time, value;
    double sd;    /* NaN unless the file gives one for each point */
    double depth; /* metres; NaN unless the file has profiles */
    int file, pass;
    long order; /* of reading */
} sv_measurement;

/* Estimates white noise from second differences, which a smooth signal hardly enters:
 * E|a - 2b + c| = sd sqrt(6) sqrt(2 / pi). Start from {0}. */
typedef struct {
    double sum;
    long count;
    double grouped, group_squares; /* of the whole groups of triples so far: their sums, and those squared */
} sv_roughness;

/* Enough for 1 %. Stopping there keeps the end of a long series out of what is used at its start. */
enum { SV_ENOUGH_TRIPLES = 10000 };

void sv_roughness_add(sv_roughness *roughness, double a, double b, double c, double turn);

/* Adds three samples if they follow each other closely and evenly. */
void sv_roughness_add_samples(sv_roughness *roughness, const sv_measurement run[3], double turn);

/* The latest samples at some fixed places, as of gauges whose rows take turns. Start from {0}. */
enum { SV_STATIONS = 509 };
typedef struct {
    sv_measurement runs[SV_STATIONS][3];
} sv_stations;

/* Adds a sample with the two before it at its place, if they follow each other evenly and within hours. */
void sv_roughness_add_station(sv_roughness *roughness, sv_stations *stations, const sv_measurement *sample,
                              double turn);

double sv_roughness_noise(const sv_roughness *roughness);

/* Whether groups of successive triples differ in their noise by more than chance. */
bool sv_roughness_varies(const sv_roughness *roughness);

/* Sets the sd of the samples of one pass from the triples around each, starting from the `usual` one. A
 * sample's own value has no part in its sd. */
int sv_samples_local_noise(sv_measurement *samples, size_t count, double usual, double turn, sv_error *error);

/* Drops the samples that differ by more than `limit` from the median of themselves and their three neighbours
 * on either side, of the same file and within 50 km. Returns how many are left. */
long sv_samples_despike(sv_measurement *samples, size_t count, double limit, double turn, sv_error *error);

/* The value to three significant digits. */
double sv_three_digits(double value);

/* Whether three samples in a row lie along a track, close together and evenly spaced. */
bool sv_samples_move(const sv_measurement run[3]);

#endif
