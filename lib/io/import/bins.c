#include "io/import/bins.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The values of one pass in one cell. */
struct sv_tally {
    long earlier; /* the cell's tally before this one, from 1; or 0 */
    long count;
    int mission, pass;
};

int sv_bins_init(sv_bins *bins, size_t cells, bool traced, double turn, sv_error *error)
{
    if (sv_memory_check((traced ? 124.0 : 56.0) * (double)cells, "the grid",
                        "cut it with --box, or coarsen it", error))
        return -1;
    bins->cells = cells;
    bins->weight = SV_NEW(&bins->pool, double, cells);
    bins->sum = SV_NEW(&bins->pool, double, cells);
    bins->count = SV_NEW(&bins->pool, double, cells);
    for (int k = 0; traced && k < SV_TRACES; k++)
        bins->traces[k] = SV_NEW(&bins->pool, double, cells);
    bins->turn = turn;
    bins->resultants = turn > 0 ? SV_NEW(&bins->pool, sv_resultant, cells) : NULL;
    bins->latest = traced ? SV_NEW(&bins->pool, long, cells) : NULL;
    return bins->pool.failed ? sv_fail_memory(error) : 0;
}

void sv_bins_free(sv_bins *bins)
{
    free(bins->tallies);
    sv_pool_free(&bins->pool);
    *bins = (sv_bins){0};
}

void sv_bins_clear(sv_bins *bins)
{
    const size_t bytes = bins->cells * sizeof(double);
    memset(bins->weight, 0, bytes);
    memset(bins->sum, 0, bytes);
    memset(bins->count, 0, bytes);
    if (bins->resultants)
        memset(bins->resultants, 0, bins->cells * sizeof *bins->resultants);
    if (!bins->latest)
        return;
    for (int k = SV_DX; k <= SV_DT; k++)
        memset(bins->traces[k], 0, bytes);
    memset(bins->latest, 0, bins->cells * sizeof *bins->latest);
    bins->tally_count = 0;
}

double sv_bins_mean(const sv_bins *bins, size_t cell)
{
    if (bins->resultants && bins->count[cell] > 1)
        return sv_resultant_direction(&bins->resultants[cell], bins->turn);
    return bins->weight[cell] > 0 ? bins->sum[cell] / bins->weight[cell] : NAN;
}

int sv_bins_trace(sv_bins *bins, long cell, const double trace[SV_TRACES], double weight, sv_error *error)
{
    const int pass = (int)trace[SV_PASS];
    for (int k = SV_DX; k <= SV_DT; k++)
        bins->traces[k][cell] += weight * trace[k];
    for (long at = bins->latest[cell]; at > 0; at = bins->tallies[at - 1].earlier) {
        if (bins->tallies[at - 1].pass == pass) {
            bins->tallies[at - 1].count++;
            return 0;
        }
    }
    if (bins->tally_count == bins->tally_capacity) {
        const size_t capacity = 2 * bins->tally_capacity + 1024;
        struct sv_tally *tallies = realloc(bins->tallies, capacity * sizeof *tallies);
        if (!tallies)
            return sv_fail_memory(error);
        bins->tallies = tallies;
        bins->tally_capacity = capacity;
    }
    bins->tallies[bins->tally_count++] =
        (struct sv_tally){bins->latest[cell], 1, (int)trace[SV_MISSION], pass};
    bins->latest[cell] = (long)bins->tally_count;
    return 0;
}

void sv_bins_finish_traces(sv_bins *bins)
{
    for (size_t cell = 0; cell < bins->cells; cell++) {
        const struct sv_tally *best = NULL;
        for (long at = bins->latest[cell]; at > 0; at = bins->tallies[at - 1].earlier) {
            const struct sv_tally *tally = &bins->tallies[at - 1];
            if (!best || tally->count > best->count ||
                (tally->count == best->count && tally->pass < best->pass))
                best = tally;
        }
        for (int k = SV_DX; k <= SV_DT; k++)
            bins->traces[k][cell] = best ? bins->traces[k][cell] / bins->weight[cell] : NAN;
        bins->traces[SV_MISSION][cell] = best ? (double)best->mission : NAN;
        bins->traces[SV_PASS][cell] = best ? (double)best->pass : NAN;
    }
}
