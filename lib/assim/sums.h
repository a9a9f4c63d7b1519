/* The sums into which tiling.h blends its pieces: some fields of a box, for a ring of steps. If they are
 * large they lie in a temporary file, and only the band of rows that is being added to is in memory. */
#ifndef SV_ASSIM_SUMS_H
#define SV_ASSIM_SUMS_H

#include "stream/frame.h"

/* Set the first five fields, and call sv_sums_open. The sums start as zeros. */
typedef struct {
    sv_box box;
    int steps, fields;
    sv_type type;
    int band; /* the rows in memory; with fewer than the box has, there is a file */

    sv_pool pool;
    int file;
    long first;   /* of those rows; -1 if there are none */
    char *values; /* [steps][fields][band][nx] */
    bool *stored; /* [steps][ny]: the file has that row */
} sv_sums;

int sv_sums_open(sv_sums *sums, sv_error *error);
void sv_sums_free(sv_sums *sums);

/* Brings rows into memory, no more than a band. */
int sv_sums_hold(sv_sums *sums, sv_range rows, sv_error *error);

/* One of those rows. */
char *sv_sums_row(const sv_sums *sums, long t, int field, long row);

/* Moves step t to values [fields][ny][nx], and leaves zeros for the step that takes its place. */
int sv_sums_take(sv_sums *sums, long t, double *values, sv_error *error);

#endif
