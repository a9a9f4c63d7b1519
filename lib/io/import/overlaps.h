/* Where two sources see the same water at nearly the same time: a sample of their pairs of values. */
#ifndef SV_IO_IMPORT_OVERLAPS_H
#define SV_IO_IMPORT_OVERLAPS_H

#include "base/memory.h"

typedef struct {
    int sources[2]; /* the one that came later is first */
    double values[2];
    long step; /* of the later */
    bool at_once;
} sv_pair_seen;

typedef struct {
    double squares;        /* that it has seen */
    double values, weight; /* their number, and the sum of their weights */
    long pairs, waiting;   /* in which it is first: those kept, and those of the step in hand */
} sv_source_seen;

/* Start from {0}, and free the pool. */
typedef struct {
    sv_pool pool;
    long nx, side; /* in cells: of the grid, and of the squares in which values are compared */
    size_t squares;
    struct sv_sighting *sightings;
    int source_count;
    sv_source_seen *sources;
    double least, most; /* of all values */
    size_t count;
    sv_pair_seen *pairs; /* in order of their steps */
} sv_overlaps;

int sv_overlaps_init(sv_overlaps *overlaps, int sources, long nx, long ny, long side, sv_error *error);

/* A value of step t. Steps come in order. */
void sv_overlaps_add(sv_overlaps *overlaps, long t, long cell, int source, double value, double weight);

/* Pairs the values of step t with each other, and with those of the steps from `earliest` on. */
int sv_overlaps_pair(sv_overlaps *overlaps, long t, long earliest, sv_error *error);

#endif
