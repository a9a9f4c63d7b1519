/* Where the land is, judged from where maps never have a value. */
#ifndef SV_IO_IMPORT_LAND_H
#define SV_IO_IMPORT_LAND_H

#include "base/memory.h"

/* How often each cell had a value, in `steps` steps that had any. */
typedef struct {
    size_t cells, seen_cells;
    long steps, latest_step; /* from 1 */
    int *seen, *latest;      /* [cells]: how many steps, and the latest from 1 */
    bool *reached;           /* [cells]: some map covers it, with a value or without */
} sv_coverage;

/* The arrays belong to `pool`. */
int sv_coverage_init(sv_coverage *coverage, size_t cells, sv_pool *pool, sv_error *error);

/* Records that a map of step t covers a cell. `coverage` may be NULL. */
static inline void sv_coverage_mark(sv_coverage *coverage, long cell, long t, bool has_value)
{
    if (!coverage)
        return;
    coverage->reached[cell] = true;
    if (!has_value || coverage->latest[cell] == t + 1)
        return;
    coverage->seen_cells += coverage->seen[cell]++ == 0;
    coverage->steps += coverage->latest_step != t + 1;
    coverage->latest_step = coverage->latest[cell] = (int)t + 1;
}

/* True when values keep clear of the mask's land. A mask that marks land with 1 is turned round first.
 * Where the mask does not reach, `sea` goes from NaN to 1. */
bool sv_land_agrees(const sv_coverage *coverage, double *sea);

/* True when the cells never seen cannot be put down to clouds or to the spacing of tracks. */
bool sv_land_is_evident(const sv_coverage *coverage);

/* True when every cell is seen at every step or at none. */
bool sv_gaps_stand_still(const sv_coverage *coverage);

#endif
