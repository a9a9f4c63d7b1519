/* train's part of the method fit. */
#ifndef TOOLS_TRAIN_FIT_H
#define TOOLS_TRAIN_FIT_H

#include "train/journal.h"

/* The table points into its own struct, which must therefore stay where it was set up. */
typedef struct {
    int noise_alpha; /* a position among the choices, or -1 */
    int knot_spacing;
    bool likelihood_only;
    sv_option table[4];
} fit_options;

void fit_options_init(fit_options *options);

/* Refuses these options under another method. */
int fit_options_unused(const fit_options *options, sv_error *error);

/* Fits the tool's open stage, and writes the model to `output` (NULL: standard output). Of `training` it
 * takes the periods, the seed, the minutes, the mean map, alpha if that was given, and the epochs as updates
 * of the tuning. */
int train_fit(tool *self, const sv_training *training, const fit_options *options, journal *log,
              const char *output, sv_error *error);

#endif
