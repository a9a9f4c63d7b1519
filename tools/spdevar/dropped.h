/* The observations that the guard has dropped, by the cell that they lay in. */
#ifndef TOOLS_SPDEVAR_DROPPED_H
#define TOOLS_SPDEVAR_DROPPED_H

#include "base/calendar.h"
#include "base/memory.h"

typedef struct {
    double x, y;
    long count;
    sv_date_text first; /* the time of the first, */
    double value;       /* and its value */
} dropped_cell;

typedef struct {
    long count, cell_count;
    dropped_cell *cells; /* those with the most come first */
} dropped;

/* From the variable `dropped` of a stream; none if it has no such variable. The cells belong to `pool`. */
int dropped_read(dropped *all, const char *path, sv_pool *pool, sv_error *error);

#endif
