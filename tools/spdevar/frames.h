/* What the page shows of the map: pictures of its steps, and the observations that were dropped. */
#ifndef TOOLS_SPDEVAR_FRAMES_H
#define TOOLS_SPDEVAR_FRAMES_H

#include <stdio.h>

#include "base/error.h"

/* Reads the stream once, and prints one JSON object. However long the series or fine its grid, that holds a
 * few megabytes: cells are averaged in blocks, and then earlier steps are left out. */
int frames_print(const char *path, FILE *out, sv_error *error);

#endif
