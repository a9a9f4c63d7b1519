#include "plot/map.h"

#include "plot/colours.h"
#include "plot/words.h"

/* In pixels. */
enum { BAR_GAP = 10, BAR_WIDTH = 12, BAR_POINT = 9, LONGEST_ARROW = 2 * ARROW_SPACING, SHORTEST_ARROW = 1 };

int map_choose_overlay(figure *f, overlay *over, sv_error *error)
{
    double fastest = 0, squares = 0, count = 0;
    *over = (overlay){0};
    for (const layer *a = f->layers; a < f->layers + f->layer_count; a++)
        for (const part *p = a->parts; p < a->parts + a->count; p++)
            for (int i = 0; i < p->arrow_count; i++) {
                double speed = hypot((double)p->arrows[i].right, (double)p->arrows[i].up);
                fastest = fmax(fastest, speed);
                squares += speed * speed;
                count++;
                over->units = a->arrow_units;
            }
    if (fastest > 0) {
        /* A few wild arrows must not shrink the rest, nor may those of an even flow run into each other. */
        double typical = sqrt(squares / count), longest = fmax(2.2 * typical, fmin(fastest, 5 * typical));
        over->speed = round_up(0.4 * longest);
        over->length = LONGEST_ARROW * over->speed / longest;
    }
    if (f->request.marks)
        over->mark_count = figure_points(f, "--mark", f->request.marks, over->marks, error);
    return over->mark_count < 0 ? -1 : 0;
}

static void draw_marks(const canvas *c, const layer *a, const overlay *over)
{
    for (int i = 0; i < over->mark_count; i++) {
        double x = over->marks[i][0], y = over->marks[i][1];
        x -= x < a->x.low || x > a->x.high ? 360 * floor((x - a->x.low) / 360) : 0;
        fprintf(c->script,
                "set label '' at %.9g,%.9g point pointtype 7 pointsize 1.2 linecolor 'white' front\n", x, y);
        fprintf(c->script,
                "set label '' at %.9g,%.9g point pointtype 7 pointsize 0.7 linecolor 'red' front\n", x, y);
    }
}

/* An arrow from its middle, as a line through the tail, the tip, and each barb. Its head grows with it. */
enum { ARROW_POINTS = 5 };
static void shape_arrow(double right, double up, double points[ARROW_POINTS][2])
{
    double head = fmin(0.4, 5 / hypot(right, up));
    const double along[] = {-0.5, 0.5, 0.5 - head, 0.5, 0.5 - head}, aside[] = {0, 0, 0.45, 0, -0.45};
    for (int i = 0; i < ARROW_POINTS; i++) {
        points[i][0] = along[i] * right - aside[i] * head * up;
        points[i][1] = along[i] * up + aside[i] * head * right;
    }
}

static void print_arrows(const canvas *c, frame at, const part *p, const overlay *over)
{
    double points[ARROW_POINTS][2], scale = over->length / over->speed;
    for (const arrow *v = p->arrows; v < p->arrows + p->arrow_count; v++) {
        if (scale * hypotf(v->right, v->up) < SHORTEST_ARROW)
            continue;
        shape_arrow(scale * v->right, scale * v->up, points);
        for (int i = 0; i < ARROW_POINTS; i++)
            fprintf(c->script, "%.5f %.5f\n", v->middle.x + points[i][0] / at.width,
                    v->middle.y + points[i][1] / at.height);
        fputc('\n', c->script);
    }
    fputs("-1 -1\ne\n", c->script); /* gnuplot wants a point */
}

static void print_lines(const canvas *c, long count, const spot *spots)
{
    for (const spot *s = spots; s < spots + count; s++)
        if (isnan(s->x))
            fputc('\n', c->script);
        else
            fprintf(c->script, "%.5f %.5f\n", s->x, s->y);
    fputs("e\n", c->script);
}

/* An image fills the axes x2 and y2, which run from 0 to 1. */
static void start_image(const canvas *c, frame at, int width, int height)
{
    canvas_panel(c, at);
    fprintf(c->script,
            "set x2range [0:1]\nset y2range [0:1]\nset clip two\nunset key\n"
            "plot '-' binary array=(%d,%d) dx=%.12f dy=%.12f origin=(%.12f,%.12f) "
            "format='%%uchar%%uchar%%uchar' axes x2y2 notitle with rgbimage",
            width, height, 1.0 / width, 1.0 / height, 0.5 / width, 0.5 / height);
}

void map_draw(const canvas *c, frame at, const layer *a, const part *p, const overlay *over)
{
    static const char line[] = ", '-' axes x2y2 notitle with lines";
    bool arrows = p->arrow_count > 0 && over->speed > 0;
    /* Dark arrows need a light edge on a palette that is mostly dark. A GIF has no thin or faint lines. */
    bool edged = arrows && a->palette != PALETTE_DIVERGING, plain = c->figure->request.format == FORMAT_GIF;
    draw_marks(c, a, over);
    start_image(c, at, a->width, a->height);
    if (a->coast_count > 0)
        fprintf(c->script, "%s linewidth 0.7 linecolor '#303030'", line);
    if (p->ellipse_count > 0)
        fprintf(c->script, "%s linewidth 1 linecolor '%s'", line,
                a->palette == PALETTE_DIVERGING ? "#006030" : "white");
    if (edged && !plain)
        fprintf(c->script, "%s linewidth 2.2 linecolor '#60ffffff'", line);
    if (arrows)
        fprintf(c->script, "%s linewidth 0.8 linecolor '%s'", line, edged && plain ? "white" : "black");
    fputc('\n', c->script);
    colours_write_image(c->figure, c->script, a, p->pixels);
    if (a->coast_count > 0)
        print_lines(c, a->coast_count, a->coast);
    if (p->ellipse_count > 0)
        print_lines(c, p->ellipse_count, p->ellipses);
    for (int i = 0; i < arrows + (edged && !plain); i++)
        print_arrows(c, at, p, over);
    fputc('\n', c->script);
    canvas_clear(c);
}

static void draw_line(const canvas *c, double x, double y, double to_x, double to_y, const char *colour)
{
    fprintf(c->script, "set arrow from %s to %s nohead front linecolor '%s'\n", canvas_place(c, x, y),
            canvas_place(c, to_x, to_y), colour);
}

void map_draw_key(const canvas *c, int x, int y, const overlay *over)
{
    figure *f = c->figure;
    double points[ARROW_POINTS][2], middle = x - over->length / 2;
    shape_arrow(over->length, 0, points);
    for (int i = 1; i < ARROW_POINTS; i++)
        draw_line(c, middle + points[i - 1][0], y + points[i - 1][1], middle + points[i][0], y + points[i][1],
                  "black");
    canvas_text(c, x - over->length - TICK_ROOM, y, TEXT_RIGHT,
                words_join(f, words_number(f, over->speed), " ", over->units));
}

/* The bar of a map at the origin, without its points. */
static frame bar_of(const canvas *c, const layer *a, ticks *t)
{
    int height = a->height / c->figure->detail, point = SV_MIN(BAR_POINT, height / 4);
    frame bar = {BAR_GAP, a->above ? point : 0, BAR_WIDTH, height - (a->above + a->below) * point};
    *t = ticks_choose(c->figure, &(ruler){"", a->low, .high = a->high}, bar.height, false);
    return bar;
}

int map_bar_room(const canvas *c, const layer *a)
{
    ticks t;
    frame bar = bar_of(c, a, &t);
    return bar.x + bar.width + 2 * TICK_ROOM + t.widest + (*a->units ? LINE_HEIGHT + 2 : 0);
}

static void draw_point(const canvas *c, frame bar, int base, int tip, unsigned colour)
{
    const char *start = canvas_place(c, bar.x, base);
    fprintf(c->script,
            "set object polygon from %s to %s to %s to %s front noclip fillcolor '#%06x' "
            "fillstyle solid border linecolor '#555555'\n",
            start, canvas_place(c, bar.x + bar.width / 2.0, tip), canvas_place(c, bar.x + bar.width, base),
            start, colour);
}

void map_draw_bar(const canvas *c, frame at, const layer *a)
{
    const figure *f = c->figure;
    ticks t;
    frame bar = bar_of(c, a, &t);
    bar.x += at.x + at.width;
    bar.y += at.y;
    int right = bar.x + bar.width, count = bar.height * f->detail;
    for (int i = 0; i < t.count; i++) {
        double y = bar.y + bar.height * (a->high - t.values[i]) / (a->high - a->low);
        draw_line(c, right, y, right + 3, y, "#555555");
        canvas_text(c, right + TICK_ROOM - 1, y, TEXT_LEFT, t.texts[i]);
    }
    canvas_text(c, right + TICK_ROOM + t.widest + LINE_HEIGHT / 2.0 + 1, at.y + at.height / 2.0, TEXT_UPRIGHT,
                a->units);
    if (a->above)
        draw_point(c, bar, bar.y, at.y, colours_of(f, a, (float)a->high));
    if (a->below)
        draw_point(c, bar, bar.y + bar.height, at.y + at.height, colours_of(f, a, (float)a->low));
    fputs("unset xtics\nunset ytics\n", c->script);
    start_image(c, bar, 2, count);
    fputc('\n', c->script);
    for (int row = 0; row < count; row++) {
        unsigned colour = colours_of(f, a, (float)(a->low + (a->high - a->low) * (row + 0.5) / count));
        for (int i = 0; i < 2 * 3; i++)
            fputc((int)(colour >> (16 - i % 3 * 8) & 255), c->script);
    }
    fputc('\n', c->script);
    canvas_clear(c);
}
