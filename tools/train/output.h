/* The file of a model that has no network. */
#ifndef TOOLS_TRAIN_OUTPUT_H
#define TOOLS_TRAIN_OUTPUT_H

#include "common/tool.h"

/* Adds the version and the history to `model`, and writes it to `output` (NULL: standard output). */
int write_plain_model(tool *self, sv_header *model, const sv_frame *statics, const char *output,
                      sv_error *error);

#endif
