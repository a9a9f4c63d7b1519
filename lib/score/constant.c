#include "score/constant.h"

#include <math.h>

#include "score/scores.h"

/* Of the total CRPS in sd, times √π. It increases with sd. */
static double slope(const sv_sizes *errors, double sd)
{
    const sv_size_bin *bin;
    double total = 0;
    for (int at = 0; (bin = sv_sizes_next(errors, &at));) {
        double z = bin->sums[0] / bin->count / sd;
        total += bin->count * (M_SQRT2 * exp(-z * z / 2) - 1);
    }
    return total;
}

double sv_best_constant_crps(const sv_sizes *errors)
{
    /* Bisect for the sd at which the slope is zero. */
    double low = -150, high = 150, total = 0, count = 0; /* bounds on log₂ sd */
    while (high - low > 1e-6) {
        double middle = (low + high) / 2;
        *(slope(errors, exp2(middle)) < 0 ? &low : &high) = middle;
    }

    /* The mean CRPS there. */
    double sd = low > -150 ? exp2(low) : 0;
    const sv_size_bin *bin;
    for (int at = 0; (bin = sv_sizes_next(errors, &at));) {
        total += bin->count * sv_gaussian_crps(bin->sums[0] / bin->count, sd);
        count += bin->count;
    }
    return total / count;
}
