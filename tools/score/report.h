/* The scores on standard output. */
#ifndef TOOLS_SCORE_REPORT_H
#define TOOLS_SCORE_REPORT_H

#include "score/scorer.h"

void report_table(const sv_scorer *scorer, const sv_scores *scores, const bool by[SV_GROUPINGS]);
void report_json(const sv_scorer *scorer, const sv_scores *scores, const bool by[SV_GROUPINGS]);

#endif
