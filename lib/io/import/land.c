#include "io/import/land.h"

#include <math.h>

int sv_coverage_init(sv_coverage *coverage, size_t cells, sv_pool *pool, sv_error *error)
{
    *coverage = (sv_coverage){.cells = cells,
                              .seen = SV_NEW(pool, int, cells),
                              .latest = SV_NEW(pool, int, cells),
                              .reached = SV_NEW(pool, bool, cells)};
    return pool->failed ? sv_fail_memory(error) : 0;
}

bool sv_land_agrees(const sv_coverage *coverage, double *sea)
{
    double cells[2] = {0}, values[2] = {0};
    for (size_t cell = 0; cell < coverage->cells; cell++) {
        cells[sea[cell] != 0] += !isnan(sea[cell]);
        values[sea[cell] != 0] += coverage->seen[cell];
    }
    double on_land = values[0] / fmax(cells[0], 1), at_sea = values[1] / fmax(cells[1], 1);
    for (size_t cell = 0; cell < coverage->cells; cell++) {
        if (isnan(sea[cell]))
            sea[cell] = 1;
        else if (on_land > at_sea)
            sea[cell] = 1 - sea[cell];
    }
    return fmin(on_land, at_sea) <= 0.1 * fmax(on_land, at_sea);
}

/* Sea cells that were never seen are about as many as those seen just once (Good and Turing), unless the same
 * sparse tracks come round again and again. */
bool sv_land_is_evident(const sv_coverage *coverage)
{
    double seen = 0, once = 0, values = 0;
    for (size_t cell = 0; cell < coverage->cells; cell++) {
        seen += coverage->seen[cell] > 0;
        once += coverage->seen[cell] == 1;
        values += coverage->seen[cell];
    }
    return once <= 0.002 * seen && values >= 0.3 * seen * (double)coverage->steps;
}

bool sv_gaps_stand_still(const sv_coverage *coverage)
{
    for (size_t cell = 0; cell < coverage->cells; cell++)
        if (coverage->seen[cell] != 0 && coverage->seen[cell] != coverage->steps)
            return false;
    return true;
}
