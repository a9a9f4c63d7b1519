/* What is to be drawn. The inputs are read into layers, and a script for gnuplot lays those out in panels. */
#ifndef TOOLS_PLOT_FIGURE_H
#define TOOLS_PLOT_FIGURE_H

#include <math.h>
#include <stdio.h>

#include "base/calendar.h"
#include "base/memory.h"

enum { MOST_PANELS = 100, MOST_POINTS = 12, MOST_FRAMES = 2000 };

enum { ARROW_SPACING = 13 }; /* pixels */

/* A pixel of land, and one of sea that the mask leaves out. One with no value is NaN. */
#define LAND (-INFINITY)
#define LEFT_OUT INFINITY

/* A scale spans at least this share of its values, so that its numbers differ within a few digits. */
#define LEAST_SPAN 1e-3

typedef enum { FORMAT_PNG, FORMAT_SVG, FORMAT_PDF, FORMAT_GIF } file_format;

/* The options. A text is NULL if it was not given. */
typedef struct {
    const char *variables, *x, *time, *members, *at, *marks, *title, *y_label, *arrows, *order;
    file_format format;
    int frames, columns; /* 0 if not given */
    int width;           /* of a map, in pixels */
    int logarithmic;     /* LOG_X and LOG_Y, less one */
    int palette;         /* or -1 */
    int scale;           /* of the whole picture */
    double range[2], rate;
    bool split, spectrum, letters, no_coast;
    bool sealed;
} request;

enum { LOG_X = 1, LOG_Y = 2 };

typedef enum { PALETTE_SEQUENTIAL, PALETTE_DIVERGING, PALETTE_MAGNITUDE, PALETTE_ANY = -1 } palette;

typedef struct {
    const char *label;
    double low, high;     /* the edges of an image */
    sv_calendar calendar; /* if the values are dates */
    bool logarithmic;
    const char *sides; /* "WE" or "SN" if the values are degrees */
} ruler;

/* A place in an image, as shares of its width and height from the bottom left. */
typedef struct {
    float x, y;
} spot;

typedef struct {
    spot middle;
    float right, up; /* in the units of the velocity */
} arrow;

/* One step of a layer as an image, or its values at one place as a line. */
typedef struct {
    const char *title;
    float *pixels; /* [height][width], from the bottom */
    long count;
    double *x, *y, *reach; /* [count]; `reach` is half the height of a band, or NULL */
    int arrow_count;
    arrow *arrows;
    long ellipse_count;
    spot *ellipses; /* lines, each before a spot of NaN */
} part;

/* One variable of one input. */
typedef struct {
    const char *source, *name, *units; /* `source` is "" if there is no need to say it */
    int variable;                      /* its place in --var */
    const char *group;                 /* images of one group share a colour scale */
    palette palette;
    double low, high;  /* of that scale; NaN leaves them to the data */
    bool below, above; /* some values lie beyond it */
    double contour;    /* a level to outline, or NaN */
    int width, height; /* of the images, which have the figure's `detail` */
    long coast_count;
    spot *coast;             /* lines, each after a spot of NaN */
    const char *arrow_units; /* NULL if it has no arrows */
    bool given;              /* it is the truth or the observations */
    bool dated;              /* the titles of its images are dates */
    const double *ideal;     /* lines are best along y = ideal[0] + ideal[1] x; or NULL */
    ruler x, y;
    int count;
    part *parts;
} layer;

/* An item of --var or --x: TEXT or LABEL=TEXT. */
typedef struct {
    const char *label, *text;
    bool found; /* in some input */
    bool named; /* by the user; otherwise the first input that has it gives it words */
} item;

typedef enum { KIND_UNKNOWN, KIND_IMAGES, KIND_SERIES, KIND_CURVES, KIND_SPECTRA, KIND_COLUMNS } kind;

/* Start from {0}, and set the request. */
typedef struct {
    request request;
    sv_pool pool;
    kind kind;
    int detail; /* an image's pixels along one pixel of the layout */
    int shades; /* in a palette */
    const struct sv_coast *coast;
    const char *no_coast; /* why it could not be read */
    bool has_arrows;
    int variable_count, abscissa_count, layer_count;
    item *variables, *abscissas;
    layer *layers; /* in the order of --var */
} figure;

/* Text that belongs to the figure. If memory runs out it is "", and the pool has failed. */
const char *figure_text(figure *f, const char *format, ...) SV_PRINTF(2, 3);

/* Splits a list at its commas. Returns the number of items. */
int figure_items(figure *f, const char *list, item **items, sv_error *error);

/* Notes that an input has the item, and calls it by `words` unless it has a name. */
void figure_found(item *wanted, const char *words);

/* Reads X,Y,X,Y,... for the option `name`. Returns the number of points. */
int figure_points(figure *f, const char *name, const char *list, double points[MOST_POINTS][2],
                  sv_error *error);

/* Refuses an input that calls for another kind of figure than those before it. */
int figure_expect(figure *f, kind wanted, sv_error *error);

/* Adds a layer, unless another input gave the same. */
int figure_add(figure *f, const layer *added, sv_error *error);

#endif
