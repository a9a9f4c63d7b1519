/* The steps of a map that lie beyond its last observation (docs/map.md).
 *
 * A method maps them in the same solve as the others, but nothing there can be withheld to scale their sd. So
 * it grows from the last observed step's, by what the method adds and by how fast the map has been changing.
 */
#ifndef SV_ASSIM_FORECAST_H
#define SV_ASSIM_FORECAST_H

#include "score/forecasts.h"

typedef struct {
    long issue;         /* the last observed step */
    long final_steps;   /* so many from the first are marked as final */
    double persistence; /* the share of the issue's map in a forecast */
    sv_growth growth;
} sv_forecasting;

/* Runs an open stage to its end. It adds `forecast` and `final`, and after the issue it replaces `estimate`
 * and `sd`. */
int sv_forecast(sv_stage *stage, const sv_forecasting *settings, sv_error *error);

#endif
