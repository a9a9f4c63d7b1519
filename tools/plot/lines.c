#include <string.h>

#include "plot/draw.h"

/* In pixels: the room around a panel's frame. The key is on its right. */
enum { LEFT = 84, BELOW = 48, ABOVE = 28, KEY = 70, LETTER = 7, MOST_LINES = MOST_PANELS * MOST_POINTS };

/* Told apart with any colour vision. Further lines are dashed. */
static const char *const COLOURS[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#777777"};

typedef struct {
    const layer *layer;
    const part *part;
    const char *label;
} line;

typedef struct {
    const char *title;
    int count;
    line lines[MOST_LINES];
} panel;

static const char *join(figure *f, const char *a, const char *between, const char *b)
{
    return figure_text(f, "%s%s%s", a, *a && *b ? between : "", b);
}

/* A panel is a place, with a line for each layer; or, if split, a variable with a line for each input and
 * place. */
static void fill_panel(figure *f, bool split, int index, panel *p)
{
    p->count = 0;
    for (const layer *a = f->layers; a < f->layers + f->layer_count; a++)
        for (int i = 0; i < a->count; i++) {
            if ((split ? a->variable : i) != index)
                continue;
            const char *name = split && a->name == f->variables[index].label ? "" : a->name;
            const char *label = join(f, join(f, a->source, ": ", name), " ", split ? a->parts[i].title : "");
            p->lines[p->count++] = (line){a, &a->parts[i], label};
            p->title = split ? "" : a->parts[i].title;
        }
}

static void widen(ruler *r, double value)
{
    if (isfinite(value) && (!r->logarithmic || value > 0)) {
        r->low = fmin(r->low, value);
        r->high = fmax(r->high, value);
    }
}

/* Gives a range some room, and some size if it has none. */
static void pad(ruler *r, double share)
{
    if (isnan(r->low))
        r->low = r->high = 1;
    double least = r->calendar ? 0 : LEAST_SPAN * fabs(r->high);
    bool point = r->high - r->low <= least;
    double room = !point ? share * (r->high - r->low) : least > 0 ? least : 1;
    double factor = point ? 2 : pow(r->high / r->low, share);
    r->low = r->logarithmic ? r->low / factor : r->low - room;
    r->high = r->logarithmic ? r->high * factor : r->high + room;
}

static void fit_rulers(figure *f, const panel *p, ruler *x, ruler *y)
{
    const layer *first = p->lines[0].layer;
    int logarithmic = f->request.logarithmic + 1;
    bool one_name = true, one_unit = true;
    *x = (ruler){first->x.label, NAN, NAN, first->x.calendar, first->x.logarithmic || (logarithmic & LOG_X)};
    *y = (ruler){"", NAN, NAN, SV_CALENDAR_NONE, logarithmic & LOG_Y};
    widen(y, first->low);
    for (const line *l = p->lines; l < p->lines + p->count; l++) {
        one_name &= l->layer->variable == first->variable;
        one_unit &= strcmp(l->layer->units, first->units) == 0;
        for (long i = 0; i < l->part->count; i++) {
            widen(x, l->part->x[i]);
            widen(y, l->part->y[i]);
            for (int side = -1; side <= 1 && l->part->reach; side += 2)
                widen(y, l->part->y[i] + side * l->part->reach[i]);
        }
    }
    const char *name = f->request.y_label ? f->request.y_label
                       : one_name         ? f->variables[first->variable].label
                                          : "value";
    y->label = figure_label(f, name, one_unit ? first->units : "");
    pad(x, f->kind == KIND_CURVES ? 0.04 : 0);
    pad(y, 0.05);
    if (!isnan(f->request.range[0])) {
        y->low = f->request.range[0];
        y->high = f->request.range[1];
    }
}

/* A blank row breaks the line at a gap. */
static void print_rows(FILE *script, const part *p, bool band)
{
    for (long i = 0; i < p->count; i++) {
        double reach = band ? p->reach[i] : 0;
        if (isfinite(p->x[i] + p->y[i] + reach))
            fprintf(script, "%.12g %.9g %.9g", p->x[i], p->y[i] - reach, p->y[i] + reach);
        fputc('\n', script);
    }
    fputs("e\n", script);
}

static const char *style_of(const figure *f, const line *l)
{
    if (strcmp(f->variables[l->layer->variable].text, "obs") == 0)
        return "points pointtype 6 pointsize 1";
    if (l->part->count == 1)
        return "points pointtype 3 pointsize 2";
    return f->kind == KIND_CURVES && l->part->count <= 50 ? "linespoints pointtype 7 pointsize 0.5" : "lines";
}

/* The truth and the observations are black, so that methods have the same colours in every figure. */
static const char *colour_of(const figure *f, const panel *p, int index, int *dashes)
{
    int rank = 0;
    bool given = false;
    for (int i = 0; i <= index; i++) {
        const char *text = f->variables[p->lines[i].layer->variable].text;
        given = !f->request.split && (strcmp(text, "truth") == 0 || strcmp(text, "obs") == 0);
        rank += !given && i < index;
    }
    *dashes = given ? 1 : 1 + rank / SV_COUNT(COLOURS);
    return given ? "black" : COLOURS[rank % SV_COUNT(COLOURS)];
}

static void draw_panel(figure *f, const canvas *c, const panel *p, int width, int height)
{
    FILE *script = c->script;
    ruler x, y;
    int dashes;
    fit_rulers(f, p, &x, &y);
    canvas_ruler(c, 'x', &x, SV_MAX(width / (x.calendar ? 100 : 70), 2), true);
    canvas_ruler(c, 'y', &y, SV_MAX(height / 30, 2), true);
    gnuplot_text(script, "set title ", p->title, " offset 0,-0.7\nplot NaN notitle");
    for (int i = 0; i < p->count; i++)
        if (p->lines[i].part->reach)
            fprintf(script, ", '-' with filledcurves linecolor '%s' notitle", colour_of(f, p, i, &dashes));
    for (int i = 0; i < p->count; i++) {
        const char *colour = colour_of(f, p, i, &dashes);
        fprintf(script, ", '-' using 1:2 with %s linewidth 1.5 linecolor '%s' dashtype %d",
                style_of(f, &p->lines[i]), colour, dashes);
        gnuplot_text(script, " title ", p->lines[i].label, "");
    }
    fputc('\n', script);
    for (int i = 0; i < p->count; i++)
        if (p->lines[i].part->reach)
            print_rows(script, p->lines[i].part, true);
    for (int i = 0; i < p->count; i++)
        print_rows(script, p->lines[i].part, false);
    fputs("unset label\n", script);
}

int draw_lines(figure *f, canvas *c, sv_error *error)
{
    bool split = f->request.split || f->kind == KIND_COLUMNS;
    int count = split ? f->variable_count : f->layers[0].count, letters = 0;
    int columns = SV_MAX(SV_MIN(f->request.columns, count), 1), rows = (count + columns - 1) / columns;
    int width = f->request.width * (columns > 1 ? 3 : 5) / 2,
        height = f->request.width * (rows > 1 ? 3 : 6) / 4;
    panel *p = SV_NEW(&f->pool, panel, 1);
    if (!p)
        return sv_fail_memory(error);
    for (int i = 0; i < count; i++) {
        fill_panel(f, split, i, p);
        for (int j = 0; j < p->count; j++)
            letters = SV_MAX(letters, (int)strlen(p->lines[j].label));
    }
    int across = LEFT + width + (letters ? KEY + LETTER * SV_MIN(letters, 60) : KEY / 2),
        down = ABOVE + height + BELOW;
    canvas_begin(c, f->request.title, columns * across, rows * down);
    fputs("set grid linetype 1 linecolor '#e4e4e4'\nset style fill transparent solid 0.18 noborder\n"
          "set key at graph 1.02,1 left top Left reverse samplen 2 spacing 1.2\n",
          c->script);
    for (int i = 0; i < count; i++) {
        fill_panel(f, split, i, p);
        canvas_panel(c, i % columns * across + LEFT, i / columns * down + ABOVE, width, height);
        draw_panel(f, c, p, width, height);
    }
    return 0;
}
