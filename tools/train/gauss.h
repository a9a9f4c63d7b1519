/* train's part of the operational baseline. */
#ifndef TOOLS_TRAIN_GAUSS_H
#define TOOLS_TRAIN_GAUSS_H

#include "train/journal.h"

/* Tunes it on the tool's open stage, and writes the model to `output` (NULL: standard output). Of `training`
 * it takes the periods, the seed, the minutes, and the epochs as rounds of the search. */
int train_gauss(tool *self, const sv_training *training, journal *log, const char *output, sv_error *error);

#endif
