/* Writing gnuplot's language, and running it. */
#ifndef TOOLS_PLOT_GNUPLOT_H
#define TOOLS_PLOT_GNUPLOT_H

#include "plot/figure.h"

/* Sizes are in pixels, from the top left. */
typedef struct {
    FILE *script;
    bool svg;
    int width, height;
    int top; /* below the figure's title */
} canvas;

/* A string that gnuplot takes as nothing but text, between `before` and `after`. */
void gnuplot_text(FILE *script, const char *before, const char *text, const char *after);

/* Starts a picture with room for panels of this size in all, below the title. */
void canvas_begin(canvas *c, const char *title, int width, int height);

/* Starts a panel, whose frame is this rectangle. */
void canvas_panel(const canvas *c, int x, int y, int width, int height);

/* The range of axis 'x' or 'y' and its ticks, about `ticks` of them, with numbers and a label if `labelled`.
 */
void canvas_ruler(const canvas *c, char axis, const ruler *r, int ticks, bool labelled);

/* A round step that cuts `span` into at most `count`. */
double round_step(double span, int count);

/* Runs gnuplot on the script, and puts the picture at `path` if all went well. */
int canvas_render(const canvas *c, const char *path, sv_error *error);

#endif
