/* Forecasts of the past, against the observations that came later and against persistence (docs/map.md). */
#ifndef SV_SCORE_FORECASTS_H
#define SV_SCORE_FORECASTS_H

#include "score/gain.h"
#include "stream/stage.h"

/* Factors on the variance that a forecast gains: in its first step, and after that. */
typedef struct {
    double first, later;
} sv_growth;

/* A forecast's variance, from that at its issue and what it has gained at a lead of 1 and at its own. */
static inline double sv_grown(sv_growth growth, double start, double first, double gained)
{
    return start + growth.first * first + growth.later * (gained - first);
}

/* NaN where undefined. Each issue is judged with the persistence and the growth that suit all the others. */
typedef struct {
    double lead; /* in the units of time */
    double values, rmse, versus_rmse, coverage90;
    sv_gain gain; /* over the map of the issue, held still */
} sv_lead_score;

typedef struct {
    int issues, leads;
    double first, last; /* the times of the issues */
    double persistence; /* the share of it that a forecast had best take */
    sv_growth growth;   /* whose 90 % intervals have the best interval score */
    sv_lead_score all, *by_lead;
} sv_forecast_scores;

/* Reads an open stage with `obs`, less any `dropped`. The streams at `paths` come in the order of their
 * issues; each has been through sv_forecast with no persistence and a growth of 1 and 1. The array belongs to
 * `pool`. */
int sv_forecasts_score(sv_stage *stage, char *const *paths, int count, sv_forecast_scores *scores,
                       sv_pool *pool, sv_error *error);

#endif
