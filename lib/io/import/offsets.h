/* The offsets of sources against each other, from their overlaps (docs/sensors.md). */
#ifndef SV_IO_IMPORT_OFFSETS_H
#define SV_IO_IMPORT_OFFSETS_H

#include "io/import/overlaps.h"

typedef struct {
    double *of;       /* [sources], and 0 unless it is sure and matters; NULL if none has one */
    bool logarithmic; /* they are those of the values' logarithms, as suits a concentration */
    double bounds[2]; /* that the field seems to have. A value on one stays, and no other passes it */
} sv_offsets;

/* The array belongs to `pool`. */
int sv_offsets_fit(sv_offsets *offsets, const sv_overlaps *overlaps, sv_pool *pool, sv_error *error);

/* A value less its source's offset. */
double sv_offsets_take_off(const sv_offsets *offsets, int source, double value);

#endif
