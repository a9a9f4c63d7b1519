#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/tool.h"
#include "plot/colours.h"
#include "plot/draw.h"
#include "plot/gnuplot.h"
#include "plot/inputs.h"

static const char *const LOG_NAMES[] = {"x", "y", "xy", NULL};
static const char *const ENDINGS[] = {".png", ".svg", ".pdf", ".gif"};

/* In a format that can be enlarged, a square map has at least this many pixels a side. */
enum { FINE_WIDTH = 700 };

static bool ends_with(const char *text, const char *ending)
{
    return strlen(text) >= strlen(ending) && strcasecmp(text + strlen(text) - strlen(ending), ending) == 0;
}

/* An operand is a path or LABEL=PATH. */
static const char *path_of(const char *operand)
{
    const char *sign = access(operand, F_OK) == 0 ? NULL : strchr(operand, '=');
    return sign ? sign + 1 : operand;
}

/* Among several inputs, one with no label goes by its file's name. */
static int read_input(figure *f, const char *operand, bool alone, sv_error *error)
{
    const char *path = path_of(operand);
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *source = alone ? "" : figure_text(f, "%.*s", (int)strcspn(name, "."), name);
    if (path != operand)
        source = figure_text(f, "%.*s", (int)(path - 1 - operand), operand);
    return (ends_with(path, ".tsv") || ends_with(path, ".csv") ? read_table : read_stream)(f, path, source,
                                                                                           error);
}

static int read_inputs(figure *f, int count, char **operands, sv_error *error)
{
    const request *q = &f->request;
    if (q->range[0] >= q->range[1] || (q->range[0] <= 0 && ((q->logarithmic + 1) & LOG_Y)))
        return sv_fail_usage(error, "--range takes LOW below HIGH, and above 0 on a logarithmic axis");
    if (q->spectrum && (q->x || q->at))
        return sv_fail_usage(error, "--spectrum goes with neither --x nor --at");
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
    if (q->arrows && strcmp(q->arrows, "none") != 0 && !f->has_arrows)
        return sv_fail(error, "--arrows: no map's input has what '%s' names; currents adds ugos and vgos",
                       q->arrows);
    if (q->format == FORMAT_GIF && f->kind != KIND_IMAGES)
        return sv_fail_usage(error, "only maps make an animation; draw lines as .png, .svg or .pdf");
    return 0;
}

static int choose_format(figure *f, const char *path, sv_error *error)
{
    request *q = &f->request;
    for (int i = 0; i < SV_COUNT(ENDINGS); i++)
        if (ends_with(path, ENDINGS[i])) {
            q->format = (file_format)i;
            f->detail =
                i == FORMAT_SVG || i == FORMAT_PDF ? (FINE_WIDTH + q->width - 1) / q->width : q->scale;
            return 0;
        }
    return sv_fail_usage(
        error, "the picture comes first, and its name must end in .png, .svg, .pdf or .gif: '%s'", path);
}

static int name_files(tool *self, void *settings, sv_files *files, sv_error *error)
{
    figure *f = settings;
    if (choose_format(f, self->operands[0], error))
        return -1;
    if (f->request.sealed && f->request.format != FORMAT_PNG)
        return sv_fail_usage(error, "--seal is for a PNG");
    sv_files_add(files, self->operands[0], f->request.sealed ? SV_FILE_IMPLIED : SV_FILE_NAMED);
    for (int i = 1; i < self->operand_count; i++)
        sv_files_add(files, path_of(self->operands[i]), SV_FILE_INPUT);
    return 0;
}

static int run(tool *self, void *settings, sv_error *error)
{
    figure *f = settings;
    const char *path = self->operands[0];
    canvas c = {.figure = f};
    int status = read_inputs(f, self->operand_count - 1, self->operands + 1, error);
    if (!status && !(c.script = tmpfile()))
        status = sv_fail(error, "cannot write a temporary file: %s", strerror(errno));
    if (!status)
        status = (f->kind == KIND_IMAGES ? draw_images : draw_lines)(f, &c, error);
    if (!status)
        status = f->pool.failed ? sv_fail_memory(error) : gnuplot_render(c.script, &f->request, path, error);
    if (!status && f->no_coast)
        tool_note(self, "warning: the coast is not drawn: %s", f->no_coast);
    if (c.script)
        fclose(c.script);
    sv_pool_free(&f->pool);
    return status;
}

int main(int argc, char **argv)
{
    figure f = {
        .request = {
            .width = 240, .logarithmic = -1, .palette = -1, .scale = 1, .rate = 8, .range = {NAN, NAN}}};
    request *q = &f.request;
    const sv_option maps[] = {
        SV_INTEGER("--frames", &q->frames, "N", 1, MOST_FRAMES,
                   "steps to show [6 of --time; else the middle one; all in a GIF]"),
        SV_REAL("--rate", &q->rate, "N", 0.1, 50, "steps a second in a GIF"),
        SV_TEXT("--arrows", &q->arrows, "U,V",
                "a velocity to draw on each map, or none [ugos,vgos on estimate]"),
        SV_FLAG("--no-coast", &q->no_coast, "show land from the mask alone"),
        SV_CHOICE("--palette", &q->palette, palette_names, "the colours [those that suit each field]"),
        SV_TEXT("--mark", &q->marks, "X,Y,...", "mark these points"),
        {0},
    };
    const sv_option lines[] = {
        SV_TEXT("--at", &q->at, "X,Y,...", "draw series at these points; estimate gets its 90 % band"),
        SV_FLAG("--split", &q->split, "a panel for each variable, not for each point"),
        SV_TEXT("--x", &q->x, "A,B", "draw against these: a table's columns, or along members or iterations"),
        SV_FLAG("--spectrum", &q->spectrum, "draw the power of fields against wavelength"),
        SV_TEXT("--order", &q->order, "A,B", "the labels of a set of figures, so that each keeps its colour"),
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
        SV_FLAG("--letters", &q->letters, "head the panels with (a), (b) and so on"),
        SV_INTEGER("--columns", &q->columns, "N", 1, MOST_PANELS, "panels in a row"),
        SV_INTEGER("--width", &q->width, "PIXELS", 60, 2000, "of one square map; lines scale with it"),
        SV_INTEGER("--scale", &q->scale, "N", 1, 6, "enlarge the whole picture; 3 makes a PNG fit to print"),
        SV_FLAG("--seal", &q->sealed, "put a checksum in the PNG, and replace only one that has it"),
        SV_TABLE(maps, "Maps"),
        SV_TABLE(lines, "Lines"),
        {0},
    };
    tool self = {
        .name = "plot",
        .usage = "FILE [[LABEL=]IN...]",
        .summary =
            "Draws maps, series or spectra from streams, or tables (*.tsv, *.csv) from score and train, as\n"
            "FILE.png, .svg or .pdf, or animates maps as FILE.gif. With no IN it reads a stream from "
            "standard\n"
            "input. Several inputs are compared side by side. Formulas have + - * /, grad(), abs(), "
            "square(),\n"
            "sqrt() and mean(). It runs gnuplot.",
        .example = "plot --var truth,obs,estimate,estimate-truth --time 10..12 map.png < map.svt",
        .options = options,
        .least_operands = 1,
        .most_operands = 1 + MOST_PANELS,
        .replaces = true,
        .name_files = name_files,
        .run = run,
    };
    return tool_main(&self, &f, argc, argv);
}
