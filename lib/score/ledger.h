/* The sums from which every score of a set of values follows: of all that is scored, or of one group. */
#ifndef SV_SCORE_LEDGER_H
#define SV_SCORE_LEDGER_H

#include <math.h>

#include "score/contour.h"
#include "score/gain.h"
#include "score/quintiles.h"
#include "score/track.h"

/* A value, or NaN and the reason. */
typedef struct {
    double value;
    const char *why_none;
} sv_figure;

static inline sv_figure sv_figure_of(double value, const char *why_none)
{
    return isfinite(value) ? (sv_figure){value, NULL} : (sv_figure){NAN, why_none};
}

/* With another map, on the values that both have. */
typedef struct {
    sv_figure rmse;            /* the other's */
    sv_figure gain, low, high; /* 1 − rmse / the other's, and its 90 % interval */
    long values, missing;      /* compared; scored, but not in the other map */
    long passes, block;        /* or steps, and how many in a row were resampled together */
} sv_comparison;

typedef struct {
    sv_figure rmse, bias, correlation, mu, sigma, lambda_x, lambda_t;
    sv_figure crps, crps_constant, spread, spread_skill, coverage90;
    double spread_skill_quintiles[SV_QUINTILES];
    const long *ranks;    /* the histogram */
    sv_comparison versus; /* of no values unless there is another map */
    long values;          /* scored, over all cells and steps */
    long missing;         /* at sea and with a truth, but not scored, for want of a finite map or spread */
} sv_scores;

/* What the ledgers of one scoring share. Check `pool.failed` at the end. */
typedef struct {
    sv_pool pool;
    bool of_points;
    long members;    /* 0 for a Gaussian */
    long rank_count; /* 0 without a spread */
    const char *why_no_spread;
    uint64_t seed;
} sv_ledgers;

/* One value of the reference. */
typedef struct {
    sv_value_scores scores;
    double place[3]; /* x, y and time */
    double other;    /* the other map there, or NaN */
    long pass;       /* of a point that has the other map, or the step of a cell */
} sv_entry;

typedef struct {
    sv_tally total, period; /* the last is a step of cells, or a day of points */
    double period_time;
    double mu_count, mu_mean, mu_squares; /* of the periods' scores, by Welford's method */
    long missing, *ranks;
    sv_sizes errors, spreads;
    long compared, pass_count, *pass_numbers;
    sv_squares *passes;
    sv_track *track;          /* its owner may give it one, to be fed with the points */
    sv_resolution resolution; /* or else sets this */
} sv_ledger;

/* NULL without memory. */
sv_ledger *sv_ledger_new(sv_ledgers *all, const char *why_no_resolution);

/* Entries come in the order of time. */
void sv_ledger_add(sv_ledgers *all, sv_ledger *ledger, const sv_entry *entry);

/* The squared errors of both maps, where they are compared. */
sv_squares sv_ledger_squares(const sv_ledger *ledger);

/* After the last entry, for a ledger that has scored one. The scores point into the pool. */
sv_scores sv_ledger_scores(const sv_ledgers *all, sv_ledger *ledger);

#endif
