/* infer's part of the operational baseline. */
#ifndef TOOLS_INFER_GAUSS_H
#define TOOLS_INFER_GAUSS_H

#include "common/tool.h"
#include "gauss/prior.h"

typedef struct {
    sv_gauss prior;
    sv_option table[5];
} gauss_options;

void gauss_options_init(gauss_options *options);

/* Refuses these options, for a run by another method. */
int gauss_options_unused(const gauss_options *options, sv_error *error);

/* Maps the tool's open stage under the options. */
int gauss_infer(tool *self, const gauss_options *options, sv_error *error);

#endif
