#include <string.h>

#include "plot/formula.h"
#include "plot/inputs.h"

enum { USUAL_FRAMES = 6, USUAL_MEMBERS = 4, USUAL_VARIABLES = 12 };

/* Of a Gaussian's 90 % interval, in standard deviations. */
static const double REACH_90 = 1.645;

/* A layer that is being filled. */
typedef struct {
    layer layer;
    formula y, x; /* x is a curve's abscissa */
    long index;   /* on the further axis */
} strand;

typedef struct {
    figure *figure;
    sv_stage stage;
    sv_range steps;
    int frames, point_count, strand_count;
    double points[MOST_POINTS][2];
    size_t cells[MOST_POINTS];
    strand *strands;
    double *field, *mask;
} reader;

static int choose_variables(figure *f, const sv_header *in, sv_error *error)
{
    static const char *const usual[] = {"truth", "obs", "estimate", "sd"};
    const char *list = "";
    bool mapped = sv_header_find(in, "truth") || sv_header_find(in, "obs") || sv_header_find(in, "estimate");
    for (int i = 0; i < SV_COUNT(usual) && mapped; i++)
        if (sv_header_find(in, usual[i]) && !(f->kind == KIND_SERIES && strcmp(usual[i], "sd") == 0))
            list = figure_text(f, "%s,%s", list, usual[i]);
    for (int i = 0, count = 0; i < in->variable_count && count < USUAL_VARIABLES && !mapped; i++)
        if (in->variables[i].gridded && strcmp(in->variables[i].name, "mask") != 0) {
            list = figure_text(f, "%s,%s", list, in->variables[i].name);
            count++;
        }
    if (!*list)
        return sv_fail(error, "the stream has no field to draw");
    return (f->variable_count = figure_items(f, list + 1, &f->variables, error)) < 0 ? -1 : 0;
}

static ruler ruler_of(const sv_axis *axis, const char *label)
{
    return (ruler){label, axis->first - axis->step / 2, sv_axis_at(axis, axis->count - 1) + axis->step / 2,
                   SV_CALENDAR_NONE, false};
}

static int locate_points(reader *r, sv_error *error)
{
    const sv_header *in = &r->stage.in;
    ruler x = ruler_of(&in->x, ""), y = ruler_of(&in->y, "");
    if ((r->point_count = figure_points(r->figure, "--at", r->figure->request.at, r->points, error)) < 0)
        return -1;
    for (int i = 0; i < r->point_count; i++) {
        double east = r->points[i][0], north = r->points[i][1];
        east -= in->geographic ? 360 * floor((east - x.low) / 360) : 0;
        if (east < x.low || east > x.high || north < y.low || north > y.high)
            return sv_fail(error, "--at %g,%g lies outside the grid, which spans %g,%g,%g,%g",
                           r->points[i][0], north, x.low, x.high, y.low, y.high);
        long column = lround(fmax(0, fmin(sv_axis_locate(&in->x, east), (double)in->x.count - 1)));
        long row = lround(fmax(0, fmin(sv_axis_locate(&in->y, north), (double)in->y.count - 1)));
        r->cells[i] = (size_t)(row * in->x.count + column);
    }
    return 0;
}

static void start_images(reader *r, strand *s)
{
    const sv_header *in = &r->stage.in;
    layer *a = &s->layer;
    a->x = ruler_of(&in->x, in->geographic ? "longitude (°E)" : "x");
    a->y = ruler_of(&in->y, in->geographic ? "latitude (°N)" : "y");
    double squeeze = in->geographic ? cos((a->y.low + a->y.high) / 2 * M_PI / 180) : 1;
    double aspect = fmax(0.2, fmin((a->y.high - a->y.low) / ((a->x.high - a->x.low) * squeeze), 3));
    a->width = (int)(r->figure->request.width / sqrt(fmin(aspect, 1)));
    a->height = (int)(a->width * aspect);
    a->count = s->y.per_step ? r->frames : 1;
}

static void start_lines(reader *r, strand *s)
{
    figure *f = r->figure;
    const sv_header *in = &r->stage.in;
    bool curve = f->kind == KIND_CURVES,
         banded = !curve && sv_header_find(in, "sd") &&
                  strcmp(f->variables[s->layer.variable].text, "estimate") == 0;
    long count = curve ? s->y.length : r->steps.last - r->steps.first + 1;
    layer *a = &s->layer;
    if (!curve)
        a->x = (ruler){in->calendar == SV_CALENDAR_NONE ? "time" : "date", .calendar = in->calendar};
    a->count = r->point_count;
    a->parts = SV_NEW(&f->pool, part, a->count);
    for (int i = 0; a->parts && i < a->count; i++)
        a->parts[i] =
            (part){f->request.at ? figure_text(f, "at %g, %g", r->points[i][0], r->points[i][1]) : "",
                   NULL,
                   count,
                   SV_NEW(&f->pool, double, count),
                   SV_NEW(&f->pool, double, count),
                   banded ? SV_NEW(&f->pool, double, count) : NULL};
}

/* A curve takes the item of --x in the same place, or else the last. */
static int pair_abscissa(reader *r, strand *s, sv_error *error)
{
    figure *f = r->figure;
    const item *x = &f->abscissas[SV_MIN(s->layer.variable, f->abscissa_count - 1)];
    if (formula_parse(&s->x, x->text, &r->stage.in, f, error))
        return -1;
    if (s->x.lacking)
        return sv_fail(error, "--x: the stream has no variable %s", s->x.lacking);
    if (!f->request.at && (s->x.gridded || s->y.gridded))
        return sv_fail(error, "--x draws numbers, not fields; take their mean(), or a point with --at");
    s->y.length = SV_MAX(s->y.length, s->x.length);
    if (s->x.axis && s->x.length != s->y.length)
        return sv_fail(error, "%s and %s differ in length", x->text, f->variables[s->layer.variable].text);
    s->layer.x = (ruler){.label = figure_label(f, x->label, s->x.units)};
    return 0;
}

/* Starts the layers of one item of --var: one for each chosen member, if it has members. */
static int start_strands(reader *r, int variable, const char *source, sv_error *error)
{
    figure *f = r->figure;
    item *wanted = &f->variables[variable];
    strand s = {
        .layer = {source, wanted->label, .variable = variable, .low = NAN, .high = NAN, .contour = NAN}};
    if (formula_parse(&s.y, wanted->text, &r->stage.in, f, error))
        return -1;
    if (s.y.lacking)
        return 0;
    wanted->found = true;
    s.layer.units = s.y.units;
    s.layer.group = figure_text(f, "%s %s", s.y.shape, s.y.units);
    s.layer.palette = s.y.palette;
    bool members = s.y.axis && f->kind != KIND_CURVES;
    sv_range chosen = {0, members ? SV_MIN(s.y.length, USUAL_MEMBERS) - 1 : 0};
    if (members && f->request.members &&
        sv_range_parse(f->request.members, &(sv_axis){s.y.length, 0, 1, NULL}, SV_CALENDAR_NONE, &chosen,
                       error))
        return sv_fail_within(error, "--members");
    if (f->kind == KIND_CURVES && pair_abscissa(r, &s, error))
        return -1;
    for (s.index = chosen.first; s.index <= chosen.last; s.index++) {
        if (members)
            s.layer.name = figure_text(f, "%s [%ld]", wanted->label, s.index);
        (f->kind == KIND_IMAGES ? start_images : start_lines)(r, &s);
        if (f->kind == KIND_IMAGES)
            s.layer.parts = SV_NEW(&f->pool, part, s.layer.count);
        if (r->strand_count == MOST_PANELS)
            return sv_fail(error, "that makes over %d maps or lines; ask for fewer --members", MOST_PANELS);
        r->strands[r->strand_count++] = s;
    }
    return f->pool.failed ? sv_fail_memory(error) : 0;
}

/* The cells under pixel i of `count`: the nearest to its middle, or all whose centres are in it. */
static sv_range cells_under(const sv_axis *axis, const ruler *edges, int i, int count)
{
    double size = (edges->high - edges->low) / count, most = (double)axis->count - 1;
    double from = sv_axis_locate(axis, edges->low + i * size),
           to = sv_axis_locate(axis, edges->low + (i + 1) * size);
    double first = to - from > 1 ? ceil(from) : round((from + to) / 2),
           last = to - from > 1 ? floor(to) : first;
    return (sv_range){(long)fmax(0, fmin(first, most)), (long)fmax(0, fmin(last, most))};
}

static float pixel_of(const reader *r, sv_range columns, sv_range rows)
{
    double sum = 0, count = 0;
    bool sea = false;
    for (long y = rows.first; y <= rows.last; y++)
        for (long x = columns.first; x <= columns.last; x++) {
            long cell = y * r->stage.in.x.count + x;
            bool wet = !r->mask || r->mask[cell] > 0, known = wet && isfinite((float)r->field[cell]);
            sea |= wet;
            sum += known ? r->field[cell] : 0;
            count += known;
        }
    return count > 0 ? (float)(sum / count) : sea ? NAN : LAND;
}

static int take_image(reader *r, strand *s, long t, int frame, sv_error *error)
{
    const sv_header *in = &r->stage.in;
    const layer *a = &s->layer;
    float *pixels = SV_NEW(&r->figure->pool, float, (long)a->width * a->height);
    if (!pixels)
        return sv_fail_memory(error);
    if (formula_evaluate(&s->y, &r->stage, t, s->index, r->field, error) ||
        (r->mask && sv_stage_get(&r->stage, t, "mask", r->mask, error)))
        return -1;
    const char *date = !s->y.per_step
                           ? ""
                           : figure_text(r->figure, "%s%s", in->calendar == SV_CALENDAR_NONE ? "t = " : "",
                                         sv_format_time(in->calendar, sv_axis_at(&in->time, t)).text);
    a->parts[frame] = (part){.title = date, .pixels = pixels};
    for (int y = 0; y < a->height; y++) {
        sv_range rows = cells_under(&in->y, &a->y, y, a->height);
        for (int x = 0; x < a->width; x++)
            *pixels++ = pixel_of(r, cells_under(&in->x, &a->x, x, a->width), rows);
    }
    return 0;
}

/* Item `position` of each line: at step t of a series, or at that place on a curve's axis. */
static int take_values(reader *r, strand *s, long t, long position, sv_error *error)
{
    bool curve = r->figure->kind == KIND_CURVES;
    part *parts = s->layer.parts;
    if (formula_evaluate(&s->y, &r->stage, t, curve ? position : s->index, r->field, error))
        return -1;
    for (int i = 0; i < r->point_count; i++)
        parts[i].y[position] = r->field[r->cells[i]];
    if (curve && formula_evaluate(&s->x, &r->stage, t, position, r->field, error))
        return -1;
    for (int i = 0; i < r->point_count; i++)
        parts[i].x[position] = curve ? r->field[r->cells[i]] : sv_axis_at(&r->stage.in.time, t);
    if (parts->reach && (!sv_stage_require(&r->stage, "sd", "drop it with svt-select", error) ||
                         sv_stage_get(&r->stage, t, "sd", r->field, error)))
        return -1;
    for (int i = 0; i < r->point_count && parts->reach; i++)
        parts[i].reach[position] = REACH_90 * r->field[r->cells[i]];
    return 0;
}

static int take_frame(reader *r, int frame, sv_error *error)
{
    kind shown = r->figure->kind;
    long span = r->steps.last - r->steps.first;
    long t =
        r->steps.first + (r->frames > 1 ? (span * frame + (r->frames - 1) / 2) / (r->frames - 1) : span / 2);
    int status = sv_stage_emit(&r->stage, t, t, error);
    for (strand *s = r->strands; s < r->strands + r->strand_count && !status; s++) {
        if (shown == KIND_IMAGES && frame < s->layer.count)
            status = take_image(r, s, t, frame, error);
        if (shown == KIND_SERIES)
            status = take_values(r, s, t, frame, error);
        for (long i = 0; shown == KIND_CURVES && i < s->y.length && !status; i++)
            status = take_values(r, s, t, i, error);
    }
    return status;
}

static int prepare(reader *r, sv_error *error)
{
    figure *f = r->figure;
    const request *q = &f->request;
    const sv_header *in = &r->stage.in;
    if (figure_expect(f,
                      q->x    ? KIND_CURVES
                      : q->at ? KIND_SERIES
                              : KIND_IMAGES,
                      error) ||
        (!f->variables && choose_variables(f, in, error)) || (q->at && locate_points(r, error)))
        return -1;
    /* The first step is read before any memory is taken for what the header only claims. */
    if (in->time.count > 0 &&
        (!sv_stage_frame(&r->stage, 0, error) ||
         sv_range_parse(q->time ? q->time : "0..", &in->time, in->calendar, &r->steps, error)))
        return -1;
    long steps = r->steps.last - r->steps.first + 1, frames = q->frames ? q->frames
                                                              : q->time ? USUAL_FRAMES
                                                                        : 1;
    r->frames = (int)(f->kind == KIND_SERIES ? steps : f->kind == KIND_CURVES ? 1 : SV_MIN(frames, steps));
    if (sv_header_find(in, "mask") &&
        (!sv_stage_require(&r->stage, "mask", "drop it with svt-select", error) ||
         !(r->mask = SV_NEW(&f->pool, double, sv_header_cells(in)))))
        return f->pool.failed ? sv_fail_memory(error) : -1;
    r->field = SV_NEW(&f->pool, double, sv_header_cells(in));
    r->strands = SV_NEW(&f->pool, strand, MOST_PANELS);
    return f->pool.failed ? sv_fail_memory(error) : 0;
}

int read_stream(figure *f, const char *path, const char *source, sv_error *error)
{
    reader r = {.figure = f, .point_count = 1};
    int status = sv_stage_open(&r.stage, path, error) || prepare(&r, error);
    for (int i = 0; i < f->variable_count && !status; i++)
        status = start_strands(&r, i, source, error);
    for (int frame = 0; frame < r.frames && !status; frame++)
        status = take_frame(&r, frame, error);
    status = status || sv_stage_finish(&r.stage, error);
    for (int i = 0; i < r.strand_count && !status; i++) {
        r.strands[i].layer.units = figure_text(f, "%s", r.strands[i].layer.units); /* to outlive the header */
        status = figure_add(f, &r.strands[i].layer, error);
    }
    sv_stage_free(&r.stage);
    return status ? -1 : 0;
}
