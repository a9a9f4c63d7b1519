#include "solver/spread.h"

#include <math.h>

#include "base/random.h"

static const double LEAST_FACTOR = 0.02, RATIO = 1.13;

/* The fair CRPS is the mean of |member - reference| less half that of |member - another|. */
void sv_spread_add(sv_spread_sums *sums, double departure, double sd, const double members[SV_TRIAL_MEMBERS],
                   uint64_t key)
{
    enum { M = SV_TRIAL_MEMBERS };
    double noise[M], x[M], factor = LEAST_FACTOR;
    sums->errors += departure * departure - sd * sd;
    for (int k = 0; k < M; k++) {
        sums->variances += members[k] * members[k] / M;
        noise[k] = sd > 0 ? sd * sv_random_normal(key, (uint64_t)k) : 0;
    }
    for (int i = 0; i < SV_SPREAD_FACTORS; i++) {
        for (int k = 0; k < M; k++) {
            x[k] = factor * members[k] + noise[k];
            sums->crps[i] += fabs(x[k] - departure) / M;
            for (int other = 0; other < k; other++)
                sums->crps[i] -= fabs(x[k] - x[other]) / (M * (M - 1));
        }
        factor *= RATIO;
    }
}

double sv_spread_factor(const sv_spread_sums *sums)
{
    if (!(sums->errors > 0 && sums->variances > 0))
        return 1;
    double matching = sqrt(sums->errors / sums->variances);
    const double *best = sums->crps;
    for (const double *crps = best; crps < sums->crps + SV_SPREAD_FACTORS; crps++)
        best = *crps < *best ? crps : best;
    if (best == sums->crps || best == sums->crps + SV_SPREAD_FACTORS - 1)
        return matching;
    /* The lowest point of the parabola through the best three. */
    double place =
        (double)(best - sums->crps) + (best[-1] - best[1]) / (2 * (best[-1] - 2 * best[0] + best[1]));
    return sqrt(matching * LEAST_FACTOR * pow(RATIO, place));
}
