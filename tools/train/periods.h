/* The training and validation periods. */
#ifndef TOOLS_TRAIN_PERIODS_H
#define TOOLS_TRAIN_PERIODS_H

#include "stream/header.h"

/* From the values of --train and --valid, either of which may be NULL. The periods may not overlap. */
int choose_periods(const sv_header *header, const char *train_text, const char *valid_text, sv_range *train,
                   sv_range *valid, sv_error *error);

#endif
