/* A tool's manual page, from its description and its table of options. */
#ifndef TOOLS_COMMON_MANUAL_H
#define TOOLS_COMMON_MANUAL_H

#include "common/tool.h"

/* Prints roff. `prefix` is that of the installed programs' names. */
void manual_print(const tool *self, const sv_option *options, const char *prefix);

#endif
