#include <string.h>

#include "plot/colours.h"
#include "plot/draw.h"

/* In pixels: the room for an axis's numbers and label, for a title, for a colour bar, and between panels. */
enum { LEFT = 62, BELOW = 46, ABOVE = 30, BAR = 80, BAR_WIDTH = 12, GAP = 26, USUAL_COLUMNS = 4 };

typedef struct {
    const layer *layer; /* NULL leaves a hole */
    const part *part;
} panel;

typedef struct {
    int rows, columns;
    panel panels[MOST_PANELS * MOST_PANELS];
    int mark_count;
    double marks[MOST_POINTS][2];
} sheet;

static const layer *layer_at(const sheet *s, int row, int column)
{
    bool inside = row < s->rows && column >= 0 && column < s->columns;
    return inside ? s->panels[row * s->columns + column].layer : NULL;
}

static bool same_ruler(const ruler *a, const ruler *b)
{
    return a->low == b->low && a->high == b->high;
}

/* A panel leaves its labels and its colour bar to a neighbour that has the same. */
static bool needs_y(const sheet *s, int row, int column)
{
    const layer *a = layer_at(s, row, column), *left = layer_at(s, row, column - 1);
    return a && !(left && same_ruler(&a->y, &left->y));
}

static bool needs_x(const sheet *s, int row, int column)
{
    const layer *a = layer_at(s, row, column), *below = layer_at(s, row + 1, column);
    return a && !(below && same_ruler(&a->x, &below->x));
}

static bool needs_bar(const sheet *s, int row, int column)
{
    const layer *a = layer_at(s, row, column), *right = layer_at(s, row, column + 1);
    return a && !(right && strcmp(a->group, right->group) == 0);
}

/* Variables run one way and steps the other, with the more numerous across. A single line of panels wraps. */
static int arrange(const figure *f, sheet *s, sv_error *error)
{
    int layers = f->layer_count, steps = 0, count = 0;
    for (const layer *a = f->layers; a < f->layers + layers; a++) {
        steps = SV_MAX(steps, a->count);
        count += a->count;
    }
    if (count < 1)
        return sv_fail(error, "there is no map to draw; name a field with --var");
    if (count > MOST_PANELS)
        return sv_fail(error, "that makes over %d maps; ask for fewer with --var or --frames", MOST_PANELS);
    bool wraps = f->request.columns || layers == 1 || steps == 1;
    int lines = SV_MAX((count + USUAL_COLUMNS - 1) / USUAL_COLUMNS, 1);
    s->columns = f->request.columns ? SV_MIN(f->request.columns, count)
                 : wraps            ? (count + lines - 1) / lines
                                    : SV_MAX(layers, steps);
    s->rows = wraps ? (count + s->columns - 1) / s->columns : SV_MIN(layers, steps);
    for (int i = 0, next = 0; i < layers; i++)
        for (int t = 0; t < f->layers[i].count; t++, next++)
            s->panels[wraps            ? next
                      : steps > layers ? i * steps + t
                                       : t * layers + i] = (panel){&f->layers[i], &f->layers[i].parts[t]};
    return 0;
}

static void draw_bar(const canvas *c, const layer *a, int x, int y)
{
    double across = c->width, down = c->height;
    colours_print_scale(c->script, a);
    fprintf(c->script, "set colorbox vertical user origin screen %f,%f size screen %f,%f\n",
            (x + a->width + 8) / across, 1 - (c->top + y + a->height) / down, BAR_WIDTH / across,
            a->height / down);
    fprintf(c->script, "set cbtics %.9g offset -0.6,0\nset format cb '%%g'\n",
            round_step(a->high - a->low, 7));
    gnuplot_text(c->script, "set label ", a->units, "");
    bool long_units = strlen(a->units) > 6; /* would run off the page */
    fprintf(c->script, " at screen %f,%f %s\n", (x + a->width + (long_units ? 56 : 8)) / across,
            1 - (c->top + y - 13) / down, long_units ? "right" : "left");
}

static void draw_marks(const canvas *c, const sheet *s, const layer *a)
{
    for (int i = 0; i < s->mark_count; i++) {
        double x = s->marks[i][0], y = s->marks[i][1];
        x -= x < a->x.low || x > a->x.high ? 360 * floor((x - a->x.low) / 360) : 0;
        fprintf(c->script,
                "set label '' at %.9g,%.9g point pointtype 7 pointsize 1.2 linecolor 'white' front\n", x, y);
        fprintf(c->script,
                "set label '' at %.9g,%.9g point pointtype 7 pointsize 0.7 linecolor 'red' front\n", x, y);
    }
}

static void draw_panel(figure *f, const canvas *c, const sheet *s, int index, int x, int y)
{
    int row = index / s->columns, column = index % s->columns;
    const layer *a = s->panels[index].layer;
    const part *p = s->panels[index].part;
    canvas_panel(c, x, y, a->width, a->height);
    canvas_ruler(c, 'x', &a->x, SV_MAX(a->width / 42, 2), needs_x(s, row, column));
    canvas_ruler(c, 'y', &a->y, SV_MAX(a->height / 36, 2), needs_y(s, row, column));
    gnuplot_text(c->script, "set title ",
                 figure_text(f, "%s%s%s%s%s", a->source, *a->source ? ": " : "", a->name,
                             *p->title ? ", " : "", p->title),
                 " offset 0,-0.7\nunset colorbox\n");
    if (needs_bar(s, row, column))
        draw_bar(c, a, x, y);
    draw_marks(c, s, a);
    /* The image lies on axes of its own, which count pixels. The empty line calls up the colour bar. */
    fprintf(c->script,
            "set x2range [-0.5:%d.5]\nset y2range [-0.5:%d.5]\n"
            "plot '-' binary array=(%d,%d) format='%%uchar%%uchar%%uchar' axes x2y2 with rgbimage notitle, "
            "NaN linecolor palette fraction 0 notitle\n",
            a->width - 1, a->height - 1, a->width, a->height);
    colours_write_image(c->script, a, p->pixels);
    fputs("\nunset label\n", c->script);
}

int draw_images(figure *f, canvas *c, sv_error *error)
{
    sheet *s = SV_NEW(&f->pool, sheet, 1);
    int lefts[MOST_PANELS] = {0}, tops[MOST_PANELS] = {0}, x = 0, y = 0, width = 0, height = 0;
    if (!s)
        return sv_fail_memory(error);
    if (arrange(f, s, error) || colours_choose(f, error) ||
        (f->request.marks &&
         (s->mark_count = figure_points(f, "--mark", f->request.marks, s->marks, error)) < 0))
        return -1;
    for (const layer *a = f->layers; a < f->layers + f->layer_count; a++) {
        width = SV_MAX(width, a->width);
        height = SV_MAX(height, a->height);
    }
    for (int column = 0; column < s->columns; column++) {
        bool labels = false, bar = false;
        for (int row = 0; row < s->rows; row++) {
            labels |= needs_y(s, row, column);
            /* A bar may stand in a hole. */
            bar |= needs_bar(s, row, column) && (column + 1 == s->columns || layer_at(s, row, column + 1));
        }
        lefts[column] = x + (labels ? LEFT : GAP);
        x = lefts[column] + width + (bar ? BAR : 0);
    }
    for (int row = 0; row < s->rows; row++) {
        bool labels = false;
        for (int column = 0; column < s->columns; column++)
            labels |= needs_x(s, row, column);
        tops[row] = y + ABOVE;
        y = tops[row] + height + (labels ? BELOW : 0);
    }
    canvas_begin(c, f->request.title, x, y);
    for (int i = 0; i < s->rows * s->columns; i++)
        if (s->panels[i].layer)
            draw_panel(f, c, s, i, lefts[i % s->columns], tops[i / s->columns]);
    return 0;
}
