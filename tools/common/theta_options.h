/* The options that choose a prior. */
#ifndef TOOLS_COMMON_THETA_OPTIONS_H
#define TOOLS_COMMON_THETA_OPTIONS_H

#include "common/tool.h"
#include "spde/choice.h"

/* A table points into its own struct, which must therefore stay where it was set up. */
typedef struct {
    sv_choice choice;
    int alpha, noise_alpha; /* positions among the choices */
    sv_option table[17];
} theta_options;

void theta_options_init(theta_options *options);

/* The choice, once the command line is parsed. */
sv_choice theta_options_choice(const theta_options *options);

#endif
