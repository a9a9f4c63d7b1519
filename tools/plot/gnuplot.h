/* Running gnuplot. */
#ifndef TOOLS_PLOT_GNUPLOT_H
#define TOOLS_PLOT_GNUPLOT_H

#include "plot/figure.h"

/* Runs it on the script, and puts the picture at `path` if all went well. */
int gnuplot_render(FILE *script, const request *asked, const char *path, sv_error *error);

#endif
