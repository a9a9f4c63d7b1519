#include "score/quintiles.h"

#include <math.h>

#include "score/scores.h"

void sv_spread_skill_quintiles(const sv_sizes *spreads, long members, double ratios[SV_QUINTILES])
{
    const sv_size_bin *bin;
    double total = 0;
    for (int at = 0; (bin = sv_sizes_next(spreads, &at));)
        total += bin->count;
    for (int fifth = 0; fifth < SV_QUINTILES; fifth++) {
        double low = total * fifth / SV_QUINTILES, high = total * (fifth + 1) / SV_QUINTILES, below = 0;
        sv_tally tally = {0};
        for (int at = 0; (bin = sv_sizes_next(spreads, &at));) {
            double overlap = fmin(below + bin->count, high) - fmax(below, low);
            below += bin->count;
            if (overlap > 0) {
                tally.variances += overlap / bin->count * bin->sums[0];
                tally.mean_error_squares += overlap / bin->count * bin->sums[1];
            }
        }
        ratios[fifth] = sv_tally_summary(&tally, members).spread_skill;
    }
}
