/* What svt-info prints. */
#ifndef TOOLS_SVT_INFO_SUMMARY_H
#define TOOLS_SVT_INFO_SUMMARY_H

#include "stream/frame.h"

/* Of one variable over the whole stream. Start from {0}. */
typedef struct {
    double values, valid;
    double sum, least, most; /* of the valid ones */
} summary;

void summary_add(summary *total, const sv_array *array);

/* `summaries` has an entry for each variable. */
void summary_print(const sv_header *header, const summary *summaries);
void summary_print_json(const sv_header *header, const summary *summaries);

#endif
