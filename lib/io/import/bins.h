/* The values that fall in each cell during one step, summed. */
#ifndef SV_IO_IMPORT_BINS_H
#define SV_IO_IMPORT_BINS_H

#include "base/memory.h"
#include "io/values/angles.h"

/* The weight 1 / sd^2 of a value is capped, so that an exact one still has a weight. */
#define SV_EXACT_WEIGHT 0x1p200

/* Where a value lies from the centre of its cell and step, in cells and steps, and where it comes from. */
enum { SV_DX, SV_DY, SV_DT, SV_MISSION, SV_PASS, SV_TRACES };

/* Start from {0}. The arrays are [cells]. */
typedef struct {
    sv_pool pool;
    size_t cells;
    double *weight, *sum, *count; /* of weights, of weighted values and of ones */
    double turn;                  /* of a direction; else 0 */
    sv_resultant *resultants;     /* NULL unless values are directions */
    double *traces[SV_TRACES];    /* NULL unless values are traced */
    long *latest;                 /* each cell's latest tally, from 1 */
    struct sv_tally *tallies;
    size_t tally_count, tally_capacity;
} sv_bins;

int sv_bins_init(sv_bins *bins, size_t cells, bool traced, double turn, sv_error *error);
void sv_bins_free(sv_bins *bins);
void sv_bins_clear(sv_bins *bins);

static inline void sv_bins_add(sv_bins *bins, long cell, double value, double weight)
{
    bins->weight[cell] += weight;
    bins->sum[cell] += weight * value;
    bins->count[cell]++;
    if (bins->resultants)
        sv_resultant_add(&bins->resultants[cell], value, weight, bins->turn);
}

/* NaN in an empty cell. */
double sv_bins_mean(const sv_bins *bins, size_t cell);

/* Records the trace of a value that was added with that weight. */
int sv_bins_trace(sv_bins *bins, long cell, const double trace[SV_TRACES], double weight, sv_error *error);

/* Makes the traces what the stream holds: weighted means of the offsets, and the mission and pass with most
 * values, the earlier of two equals. They are NaN in an empty cell. */
void sv_bins_finish_traces(sv_bins *bins);

#endif
