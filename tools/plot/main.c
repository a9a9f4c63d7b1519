#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/tool.h"
#include "plot/colours.h"
#include "plot/draw.h"
#include "plot/inputs.h"

static const char *const LOG_NAMES[] = {"x", "y", "xy", NULL};

static bool ends_with(const char *text, const char *ending)
{
    return strlen(text) >= strlen(ending) && strcasecmp(text + strlen(text) - strlen(ending), ending) == 0;
}

/* An operand is a path or LABEL=PATH. Among several, one with no label goes by its file's name. */
static int read_input(figure *f, const char *operand, bool alone, sv_error *error)
{
    const char *sign = access(operand, F_OK) == 0 ? NULL : strchr(operand, '='),
               *path = sign ? sign + 1 : operand;
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *source = sign    ? figure_text(f, "%.*s", (int)(sign - operand), operand)
                         : alone ? ""
                                 : figure_text(f, "%.*s", (int)strcspn(name, "."), name);
    return (ends_with(path, ".tsv") || ends_with(path, ".csv") ? read_table : read_stream)(f, path, source,
                                                                                           error);
}

static int read_inputs(figure *f, int count, char **operands, sv_error *error)
{
    const request *q = &f->request;
    if (q->range[0] >= q->range[1] || (q->range[0] <= 0 && ((q->logarithmic + 1) & LOG_Y)))
        return sv_fail_usage(error, "--range takes LOW below HIGH, and above 0 on a logarithmic axis");
    if ((q->variables && (f->variable_count = figure_items(f, q->variables, &f->variables, error)) < 0) ||
        (q->x && (f->abscissa_count = figure_items(f, q->x, &f->abscissas, error)) < 0))
        return -1;
    for (int i = 0; i < SV_MAX(count, 1); i++)
        if (read_input(f, count ? operands[i] : "-", count < 2, error))
            return -1;
    for (int i = 0; i < f->variable_count; i++)
        if (!f->variables[i].found)
            return sv_fail(error, "no input has what '%s' names; svt-info lists the variables of a stream",
                           f->variables[i].text);
    return 0;
}

static int run(tool *self, void *settings, sv_error *error)
{
    figure *f = settings;
    const char *path = self->operands[0];
    canvas c = {.svg = ends_with(path, ".svg")};
    if (!c.svg && !ends_with(path, ".png"))
        return sv_fail_usage(error, "the picture comes first, and its name must end in .png or .svg: '%s'",
                             path);
    int status = read_inputs(f, self->operand_count - 1, self->operands + 1, error);
    if (!status && !(c.script = tmpfile()))
        status = sv_fail(error, "cannot write a temporary file: %s", strerror(errno));
    if (!status)
        status = (f->kind == KIND_IMAGES ? draw_images : draw_lines)(f, &c, error);
    if (!status)
        status = f->pool.failed ? sv_fail_memory(error) : canvas_render(&c, path, error);
    if (c.script)
        fclose(c.script);
    sv_pool_free(&f->pool);
    return status;
}

int main(int argc, char **argv)
{
    figure f = {.request = {.width = 240, .logarithmic = -1, .palette = -1, .range = {NAN, NAN}}};
    request *q = &f.request;
    const sv_option maps[] = {
        SV_INTEGER("--frames", &q->frames, "N", 1, MOST_PANELS,
                   "steps to show [6 of --time; else the middle one]"),
        SV_CHOICE("--palette", &q->palette, palette_names, "the colours [those that suit each field]"),
        SV_TEXT("--mark", &q->marks, "X,Y,...", "mark these points"),
        {0},
    };
    const sv_option lines[] = {
        SV_TEXT("--at", &q->at, "X,Y,...", "draw series at these points; estimate gets its 90 % band"),
        SV_FLAG("--split", &q->split, "a panel for each variable, not for each point"),
        SV_TEXT("--x", &q->x, "A,B", "draw against these: a table's columns, or along members or iterations"),
        SV_CHOICE("--log", &q->logarithmic, LOG_NAMES, "logarithmic axes"),
        SV_TEXT("--y-label", &q->y_label, "TEXT", "what the vertical axis shows"),
        {0},
    };
    const sv_option options[] = {
        SV_TEXT("--var", &q->variables, "A,B", "names or formulas, as in 'estimate-truth,slope=grad(truth)'"),
        SV_TEXT("--time", &q->time, "RANGE", "the steps to draw: A..B, as numbers or dates"),
        SV_TEXT("--members", &q->members, "RANGE", "the members to draw [0..3]"),
        SV_REALS("--range", q->range, "LOW,HIGH", "the ends of the colour bar or of the vertical axis"),
        SV_TEXT("--title", &q->title, "TEXT", "above the figure"),
        SV_INTEGER("--columns", &q->columns, "N", 1, MOST_PANELS, "panels in a row"),
        SV_INTEGER("--width", &q->width, "PIXELS", 60, 2000, "of one square map; lines scale with it"),
        SV_TABLE(maps, "Maps"),
        SV_TABLE(lines, "Lines"),
        {0},
    };
    tool self = {
        .name = "plot",
        .usage = "FILE [[LABEL=]IN...]",
        .summary = "Draws maps or series from streams, or tables (*.tsv, *.csv) from score and train, as "
                   "FILE.png\n"
                   "or FILE.svg. With no IN it reads a stream from standard input. Several inputs are "
                   "compared side\n"
                   "by side. Formulas have + - * /, grad(), abs(), square() and mean(). It runs gnuplot.",
        .example = "plot --var truth,obs,estimate,estimate-truth --time 10..12 map.png < map.svt",
        .options = options,
        .least_operands = 1,
        .most_operands = 1 + MOST_PANELS,
        .run = run,
    };
    return tool_main(&self, &f, argc, argv);
}
