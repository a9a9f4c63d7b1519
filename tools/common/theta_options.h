/* The options that choose a prior, and those of the exact solver. */
#ifndef TOOLS_COMMON_THETA_OPTIONS_H
#define TOOLS_COMMON_THETA_OPTIONS_H

#include "common/tool.h"
#include "spde/choice.h"
#include "spde/exact.h"

/* A table points into its own struct, which must therefore stay where it was set up. */
typedef struct {
    sv_choice choice;
    int alpha, noise_alpha; /* positions among the choices */
    sv_option table[15];
} theta_options;

void theta_options_init(theta_options *options);

/* The choice, once the command line is parsed. */
sv_choice theta_options_choice(const theta_options *options);

typedef struct {
    sv_exact settings;
    sv_option table[5];
} exact_options;

void exact_options_init(exact_options *options);

/* The name of an option of the table that was given, or NULL. */
const char *exact_options_given(const exact_options *options);

/* Warns of what an exact solve could not do. */
void exact_warn(tool *self, const sv_exact_report *report);

#endif
