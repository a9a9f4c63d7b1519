#include "plot/canvas.h"

#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "plot/words.h"

enum { TITLE_LINE = 20, TITLE_MARGIN = 8 };

/* All but letters and digits go as octal escapes, which gnuplot reads after it has looked for commands and
 * macros. Its SVG would pass "&#x" and "]]>" on as markup, so a space of no width breaks those. An escape has
 * three digits in gnuplot 6 and up to four in 5, so a digit after one starts another string, joined by a dot.
 */
void canvas_quote(const canvas *c, const char *before, const char *text, const char *after)
{
    FILE *script = c->script;
    fprintf(script, "%s\"", before);
    for (size_t length; *text; text += length ? length : 1) {
        length = sv_utf8_length(text);
        if (length == 0 || iscntrl((unsigned char)*text))
            fputc(length ? ' ' : '?', script);
        else if (length > 1 || isalnum((unsigned char)*text) || *text == ' ')
            fwrite(text, 1, length, script);
        else
            fprintf(script, isdigit((unsigned char)text[1]) ? "\\%03o\".\"" : "\\%03o", *text);
        if (strncmp(text, "&#", 2) == 0 || strncmp(text, "]>", 2) == 0)
            fputs("\u200b", script);
    }
    fprintf(script, "\"%s", after);
}

/* Each terminal measures type and lines in its own way. */
static void set_terminal(const canvas *c)
{
    const request *q = &c->figure->request;
    FILE *script = c->script;
    int k = q->scale, width = k * c->width, height = k * c->height;
    fputs("set encoding utf8\nset terminal ", script);
    if (q->format == FORMAT_PNG)
        fprintf(script, "pngcairo font 'sans,9' size %d,%d fontscale %d linewidth %d pointscale %d", width,
                height, k, k, k);
    else if (q->format == FORMAT_GIF)
        fprintf(script, "gif animate delay %ld font 'sans,9' size %d,%d fontscale %d linewidth %d",
                lround(100 / q->rate), width, height, k, k);
    else if (q->format == FORMAT_PDF)
        fprintf(script, "pdfcairo font 'sans,9' size %fin,%fin fontscale %f linewidth %f pointscale %f",
                width / 96.0, height / 96.0, 0.75 * k, 0.75 * k, 0.75 * k);
    else
        fprintf(script, "svg font 'sans-serif,12' size %d,%d fontscale %d linewidth %d", width, height, k, k);
    fputs(" noenhanced background '#ffffff'\nset border front linecolor '#555555'\nset format ''\n", script);
}

void canvas_begin(canvas *c, const char *title, int width, int height)
{
    const char *lines[MOST_TEXT_LINES];
    int count = words_wrap(c->figure, title, (width - 2 * TITLE_MARGIN) * 3 / 4, lines);
    if (c->width == 0) {
        c->top = count ? TITLE_MARGIN + count * TITLE_LINE : 0;
        c->width = width;
        c->height = height + c->top;
        set_terminal(c);
    }
    fputs("set multiplot\n", c->script);
    for (int i = 0; i < count; i++)
        canvas_text(c, width / 2.0, TITLE_MARGIN + (i + 0.5) * TITLE_LINE - c->top, TEXT_TITLE, lines[i]);
}

void canvas_end(const canvas *c)
{
    fputs("unset multiplot\n", c->script);
}

const char *canvas_place(const canvas *c, double x, double y)
{
    return figure_text(c->figure, "screen %f, screen %f", x / c->width, 1 - (c->top + y) / c->height);
}

void canvas_text(const canvas *c, double x, double y, text_style style, const char *text)
{
    static const char *const styles[] = {"left", "center", "right", "center rotate by 90", "center"};
    canvas_quote(c, "set label ", text, "");
    fprintf(c->script, " at %s %s front", canvas_place(c, x, y), styles[style]);
    if (style == TEXT_TITLE)
        fprintf(c->script, " font ',%d'", c->figure->request.format == FORMAT_SVG ? 15 : 11);
    fputc('\n', c->script);
}

void canvas_panel(const canvas *c, frame at)
{
    double across = c->width, down = c->height;
    fprintf(c->script, "set margins screen %f, screen %f, screen %f, screen %f\n", at.x / across,
            (at.x + at.width) / across, 1 - (c->top + at.y + at.height) / down, 1 - (c->top + at.y) / down);
}

void canvas_clear(const canvas *c)
{
    fputs("unset label\nunset arrow\nunset object\n", c->script);
}

void canvas_ruler(const canvas *c, frame at, char axis, const ruler *r, bool labelled)
{
    FILE *script = c->script;
    bool across = axis == 'x';
    ticks t = ticks_choose(c->figure, r, across ? at.width : at.height, across);
    double below = at.y + at.height + TICK_ROOM + LINE_HEIGHT / 2.0 - 2, left = at.x - TICK_ROOM;
    fprintf(script, "unset logscale %c\nset %crange [%.12g:%.12g]\n", axis, axis, r->low, r->high);
    if (r->logarithmic)
        fprintf(script, "set logscale %c\n", axis);
    fprintf(script, t.count ? "set %ctics out nomirror scale 0.5,0 (" : "unset %ctics\n", axis);
    for (int i = 0; i < t.count; i++)
        fprintf(script, "'' %.12g%s", t.values[i], i + 1 < t.count ? ", " : ")\n");
    for (int i = 0; i < t.count && labelled; i++) {
        double share = ruler_share(r, t.values[i]), half = words_width(t.texts[i]) / 2.0;
        double x = at.x + share * at.width;
        if (!across)
            canvas_text(c, left, at.y + (1 - share) * at.height, TEXT_RIGHT, t.texts[i]);
        else if (x - half >= 0 && x + half <= c->width)
            canvas_text(c, x, below, TEXT_CENTRE, t.texts[i]);
    }
    if (labelled && across)
        canvas_text(c, at.x + at.width / 2.0, below + LINE_HEIGHT + 3, TEXT_CENTRE, t.label);
    else if (labelled)
        canvas_text(c, left - t.widest - LINE_HEIGHT + 2, at.y + at.height / 2.0, TEXT_UPRIGHT, t.label);
}

int canvas_room(const canvas *c, char axis, const ruler *r, int length)
{
    ticks t = ticks_choose(c->figure, r, length, axis == 'x');
    return 2 * TICK_ROOM + (axis == 'x' ? LINE_HEIGHT - 2 : t.widest) + (*t.label ? LINE_HEIGHT + 5 : 0);
}

int canvas_overhang(const canvas *c, const ruler *r, int length)
{
    ticks t = ticks_choose(c->figure, r, length, true);
    double most = 0;
    for (int i = 0; i < t.count; i++)
        most = fmax(most,
                    words_width(t.texts[i]) / 2.0 - length * (0.5 - fabs(ruler_share(r, t.values[i]) - 0.5)));
    return (int)ceil(most);
}

const char *canvas_heading(const canvas *c, int index, const char *text)
{
    if (!c->figure->request.letters)
        return text;
    const char *letter =
        figure_text(c->figure, "(%.*s%c)", index >= 26, &"aabc"[index / 26], 'a' + index % 26);
    return words_join(c->figure, letter, "\u00a0", text);
}
