/* What is to be drawn. The inputs are read into layers, and a script for gnuplot lays those out in panels. */
#ifndef TOOLS_PLOT_FIGURE_H
#define TOOLS_PLOT_FIGURE_H

#include <math.h>
#include <stdio.h>

#include "base/calendar.h"
#include "base/memory.h"

enum { MOST_PANELS = 100, MOST_POINTS = 12 };

/* A pixel of land. One with no value is NaN. */
#define LAND (-INFINITY)

/* A scale spans at least this share of its values, so that its numbers differ within a few digits. */
#define LEAST_SPAN 1e-3

/* The options. A text is NULL if it was not given. */
typedef struct {
    const char *variables, *x, *time, *members, *at, *marks, *title, *y_label;
    int frames, columns; /* 0 if not given */
    int width;           /* of a map, in pixels */
    int logarithmic;     /* LOG_X and LOG_Y, less one */
    int palette;         /* or -1 */
    double range[2];
    bool split;
} request;

enum { LOG_X = 1, LOG_Y = 2 };

typedef enum { PALETTE_SEQUENTIAL, PALETTE_DIVERGING, PALETTE_MAGNITUDE, PALETTE_ANY = -1 } palette;

typedef struct {
    const char *label;
    double low, high;     /* the edges of an image */
    sv_calendar calendar; /* if the values are dates */
    bool logarithmic;
} ruler;

/* One step of a layer as an image, or its values at one place as a line. */
typedef struct {
    const char *title;
    float *pixels; /* [height][width], from the bottom */
    long count;
    double *x, *y, *reach; /* [count]; `reach` is half the height of a band, or NULL */
} part;

/* One variable of one input. */
typedef struct {
    const char *source, *name, *units; /* `source` is "" if there is no need to say it */
    int variable;                      /* its place in --var */
    const char *group;                 /* images of one group share a colour scale */
    palette palette;
    double low, high; /* of that scale; NaN leaves them to the data */
    double contour;   /* a level to outline, or NaN */
    int width, height;
    ruler x, y;
    int count;
    part *parts;
} layer;

/* An item of --var or --x: TEXT or LABEL=TEXT. */
typedef struct {
    const char *label, *text;
    bool found; /* in some input */
} item;

typedef enum { KIND_UNKNOWN, KIND_IMAGES, KIND_SERIES, KIND_CURVES, KIND_COLUMNS } kind;

/* Start from {0}, and set the request. */
typedef struct {
    request request;
    sv_pool pool;
    kind kind;
    int variable_count, abscissa_count, layer_count;
    item *variables, *abscissas;
    layer *layers; /* in the order of --var */
} figure;

/* Text that belongs to the figure. If memory runs out it is "", and the pool has failed. */
const char *figure_text(figure *f, const char *format, ...) SV_PRINTF(2, 3);

/* "name (units)", or the name alone. */
const char *figure_label(figure *f, const char *name, const char *units);

/* Splits a list at its commas. Returns the number of items. */
int figure_items(figure *f, const char *list, item **items, sv_error *error);

/* Reads X,Y,X,Y,... for the option `name`. Returns the number of points. */
int figure_points(figure *f, const char *name, const char *list, double points[MOST_POINTS][2],
                  sv_error *error);

/* Refuses an input that calls for another kind of figure than those before it. */
int figure_expect(figure *f, kind wanted, sv_error *error);

/* Adds a layer, unless another input gave the same. */
int figure_add(figure *f, const layer *added, sv_error *error);

#endif
