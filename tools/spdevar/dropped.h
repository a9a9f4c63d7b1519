/* The observations that the guard has dropped, by the cell that they lay in. */
#ifndef TOOLS_SPDEVAR_DROPPED_H
#define TOOLS_SPDEVAR_DROPPED_H

#include "stream/header.h"

/* Start from {0}. */
typedef struct {
    long count, cell_count;
    struct dropped_cell *cells;
    long *places; /* [ny][nx]: one more than a cell's place in that list, or 0 */
} dropped;

/* Takes the variable `dropped` of step t. A lack of memory shows in the pool. */
void dropped_add(dropped *all, const sv_header *header, long t, const double *values, sv_pool *pool);

/* As JSON, with the cells that had the most. Nothing can be added after it. */
void dropped_print(dropped *all, const sv_header *header, FILE *out);

#endif
