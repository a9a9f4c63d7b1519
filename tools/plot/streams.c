#include <string.h>

#include "base/text.h"
#include "plot/formula.h"
#include "plot/inputs.h"
#include "plot/power.h"
#include "plot/raster.h"
#include "plot/words.h"

enum { USUAL_FRAMES = 6, USUAL_MEMBERS = 4, USUAL_VARIABLES = 12 };

static const char *const ELLIPSE[] = {"range_long", "range_short", "range_angle"};

/* Of a Gaussian's 90 % interval, in standard deviations. */
static const double REACH_90 = 1.645;

/* A layer that is being filled. */
typedef struct {
    layer layer;
    formula y, x; /* x is a curve's abscissa */
    long index;   /* on the further axis */
    bool arrows, ellipses;
    power *power; /* of a spectrum, which is the mean over `members` */
    sv_range members;
} strand;

typedef struct {
    figure *figure;
    sv_stage stage;
    sv_range steps;
    int frames, point_count, strand_count;
    double points[MOST_POINTS][2];
    size_t cells[MOST_POINTS];
    strand *strands;
    double *field, *northward, *angles, *mask;
    raster raster;
    formula velocity[2]; /* of the arrows; with no root if there are none */
} reader;

static int choose_variables(figure *f, const sv_header *in, sv_error *error)
{
    static const char *const usual[] = {"truth", "obs", "estimate", "sd"};
    static const char *const spectra[] = {"truth", "members", "estimate"};
    const char *list = "";
    bool mapped = sv_header_find(in, "truth") || sv_header_find(in, "obs") || sv_header_find(in, "estimate");
    for (int i = 0; i < SV_COUNT(spectra) && f->kind == KIND_SPECTRA; i++)
        if (sv_header_find(in, spectra[i]))
            list = figure_text(f, "%s,%s", list, spectra[i]);
    for (int i = 0; i < SV_COUNT(usual) && mapped && f->kind != KIND_SPECTRA; i++)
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

static int locate_points(reader *r, sv_error *error)
{
    const sv_header *in = &r->stage.in;
    ruler x = raster_ruler(&in->x), y = raster_ruler(&in->y);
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

/* The arrows of --arrows; without it, the currents, if the stream has them and they would show. */
static int choose_arrows(reader *r, sv_error *error)
{
    figure *f = r->figure;
    const char *wanted = f->request.arrows ? f->request.arrows : "ugos,vgos";
    item *parts;
    if (strcmp(wanted, "none") == 0 || (!f->request.arrows && raster_blurs_eddies(&r->raster)))
        return 0;
    int count = figure_items(f, wanted, &parts, error);
    if (count != 2)
        return count < 0
                   ? -1
                   : sv_fail_usage(error, "--arrows takes EASTWARD,NORTHWARD or none, not '%s'", wanted);
    for (int i = 0; i < 2; i++)
        if (formula_parse(&r->velocity[i], parts[i].text, &r->stage.in, f, error))
            return sv_fail_within(error, "--arrows");
    if (r->velocity[0].lacking || r->velocity[1].lacking)
        r->velocity[0].root = NULL;
    return 0;
}

static int start_images(reader *r, strand *s, sv_error *error)
{
    static const char *const HEIGHTS[] = {"estimate", "estimate+mdt", NULL};
    figure *f = r->figure;
    const raster *map = &r->raster;
    layer *a = &s->layer;
    const formula *velocity = r->velocity;
    /* A velocity with members suits only a map of the same members. */
    s->arrows = velocity->root &&
                (f->request.arrows || sv_word_index(HEIGHTS, f->variables[a->variable].text) >= 0) &&
                (velocity[0].length == 1 || velocity[0].length == s->y.length) &&
                (velocity[1].length == 1 || velocity[1].length == s->y.length);
    s->ellipses =
        sv_word_index(HEIGHTS, f->variables[a->variable].text) >= 0 && sv_header_find(&r->stage.in, *ELLIPSE);
    f->has_arrows |= s->arrows;
    s->y.per_step |= s->arrows && velocity->per_step;
    a->arrow_units = s->arrows ? words_join(f, velocity->units, ", ", velocity->kind) : NULL;
    a->units = words_join(f, s->y.units, ", ", s->y.kind);
    a->dated = s->y.per_step;
    a->x = map->x;
    a->y = map->y;
    a->width = map->width;
    a->height = map->height;
    a->coast = map->coast;
    a->coast_count = map->coast_count;
    a->count = s->y.per_step ? r->frames : 1;
    a->parts = SV_NEW(&f->pool, part, a->count);
    return sv_memory_check(4.0 * a->width * a->height * a->count * (r->strand_count + 1), "the figure",
                           "lower --frames or --width", error);
}

static const char *place_of(const reader *r, const double point[2])
{
    figure *f = r->figure;
    if (!r->stage.in.geographic)
        return figure_text(f, "at %g, %g", point[0], point[1]);
    return figure_text(f, "at %s, %s", words_degrees(f, point[0], "WE"), words_degrees(f, point[1], "SN"));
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
        a->parts[i] = (part){.title = f->request.at ? place_of(r, r->points[i]) : "",
                             .count = count,
                             .x = SV_NEW(&f->pool, double, count),
                             .y = SV_NEW(&f->pool, double, count),
                             .reach = banded ? SV_NEW(&f->pool, double, count) : NULL};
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
    s->layer.x = (ruler){.label = words_label(f, x->named ? x->label : s->x.words, s->x.units)};
    return 0;
}

/* Starts the layers of one item of --var: one for each chosen member, unless it is a spectrum. */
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
    figure_found(wanted, s.y.words);
    s.layer.name = wanted->label;
    s.layer.given = strcmp(wanted->text, "truth") == 0 || strcmp(wanted->text, "obs") == 0;
    s.layer.units = s.y.units;
    s.layer.group = figure_text(f, "%s %s", s.y.shape, s.y.units);
    s.layer.palette = s.y.palette;
    bool members = s.y.axis && f->kind != KIND_CURVES;
    long usual = f->kind == KIND_SPECTRA ? s.y.length : SV_MIN(s.y.length, USUAL_MEMBERS);
    sv_range chosen = {0, members ? usual - 1 : 0};
    if (members && f->request.members &&
        sv_range_parse(f->request.members, &(sv_axis){s.y.length, 0, 1, NULL}, SV_CALENDAR_NONE, &chosen,
                       error))
        return sv_fail_within(error, "--members");
    if (f->kind == KIND_CURVES && pair_abscissa(r, &s, error))
        return -1;
    if (f->kind == KIND_SPECTRA && !(s.power = power_new(f, &r->stage.in, error)))
        return -1;
    s.members = chosen;
    for (s.index = chosen.first; s.index <= (s.power ? chosen.first : chosen.last); s.index++) {
        if (members && !s.power)
            s.layer.name = figure_text(f, "%s %ld",
                                       strcmp(wanted->label, "members") ? wanted->label : "member", s.index);
        if (f->kind == KIND_IMAGES && start_images(r, &s, error))
            return -1;
        if (f->kind == KIND_SERIES || f->kind == KIND_CURVES)
            start_lines(r, &s);
        if (r->strand_count == MOST_PANELS)
            return sv_fail(error, "that makes over %d maps or lines; ask for fewer --members", MOST_PANELS);
        r->strands[r->strand_count++] = s;
    }
    return f->pool.failed ? sv_fail_memory(error) : 0;
}

static int take_ellipses(reader *r, long t, part *p, sv_error *error)
{
    double *const fields[] = {r->field, r->northward, r->angles};
    for (int k = 0; k < SV_COUNT(ELLIPSE); k++)
        if (!sv_stage_require(&r->stage, ELLIPSE[k], "make it with spde-scales", error) ||
            sv_stage_get(&r->stage, t, ELLIPSE[k], fields[k], error))
            return -1;
    return raster_ellipses(&r->raster, fields, p, error);
}

/* Its date, and whether it is a forecast. */
static int name_step(reader *r, long t, const char **title, sv_error *error)
{
    const sv_header *in = &r->stage.in;
    const sv_variable *mark = sv_header_find(in, "forecast");
    double days = 0;
    if (mark && strcmp(mark->axes, "time") == 0 && sv_stage_get(&r->stage, t, "forecast", &days, error))
        return -1;
    *title = words_time(r->figure, in->calendar, sv_axis_at(&in->time, t), in->time.step);
    if (days > 0)
        *title =
            figure_text(r->figure, "%s, forecast %.3g\u00a0day%s ahead", *title, days, days == 1 ? "" : "s");
    return 0;
}

static int take_image(reader *r, strand *s, long t, int frame, sv_error *error)
{
    part *p = &s->layer.parts[frame];
    p->title = "";
    if ((s->y.per_step && name_step(r, t, &p->title, error)) ||
        formula_evaluate(&s->y, &r->stage, t, s->index, r->field, error) ||
        raster_pixels(&r->raster, r->field, p, error) || (s->ellipses && take_ellipses(r, t, p, error)))
        return -1;
    if (!s->arrows)
        return 0;
    if (formula_evaluate(&r->velocity[0], &r->stage, t, s->index, r->field, error) ||
        formula_evaluate(&r->velocity[1], &r->stage, t, s->index, r->northward, error))
        return -1;
    return raster_arrows(&r->raster, r->field, r->northward, p, error);
}

static int take_power(reader *r, strand *s, long t, sv_error *error)
{
    for (long member = s->members.first; member <= s->members.last; member++) {
        if (formula_evaluate(&s->y, &r->stage, t, member, r->field, error))
            return -1;
        power_add(s->power, r->field, r->mask);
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
    if (!status && r->mask)
        status = sv_stage_get(&r->stage, t, "mask", r->mask, error);
    for (strand *s = r->strands; s < r->strands + r->strand_count && !status; s++) {
        if (shown == KIND_IMAGES && frame < s->layer.count)
            status = take_image(r, s, t, frame, error);
        if (shown == KIND_SPECTRA)
            status = take_power(r, s, t, error);
        if (shown == KIND_SERIES)
            status = take_values(r, s, t, frame, error);
        for (long i = 0; shown == KIND_CURVES && i < s->y.length && !status; i++)
            status = take_values(r, s, t, i, error);
    }
    return status;
}

static int count_frames(const figure *f, long steps)
{
    const request *q = &f->request;
    long usual = f->kind == KIND_SPECTRA   ? steps
                 : q->format == FORMAT_GIF ? MOST_FRAMES
                 : q->time                 ? USUAL_FRAMES
                                           : 1;
    long frames = f->kind == KIND_SERIES ? steps : f->kind == KIND_CURVES ? 1 : q->frames ? q->frames : usual;
    return (int)SV_MIN(frames, steps);
}

static int prepare(reader *r, sv_error *error)
{
    figure *f = r->figure;
    const request *q = &f->request;
    const sv_header *in = &r->stage.in;
    if (figure_expect(f,
                      q->spectrum ? KIND_SPECTRA
                      : q->x      ? KIND_CURVES
                      : q->at     ? KIND_SERIES
                                  : KIND_IMAGES,
                      error) ||
        (!f->variables && choose_variables(f, in, error)) || (q->at && locate_points(r, error)))
        return -1;
    /* The first step is read before any memory is taken for what the header only claims. */
    if (in->time.count > 0 &&
        (!sv_stage_frame(&r->stage, 0, error) ||
         sv_range_parse(q->time ? q->time : "0..", &in->time, in->calendar, &r->steps, error)))
        return -1;
    r->frames = count_frames(f, sv_range_length(r->steps));
    if (sv_header_find(in, "mask") &&
        (!sv_stage_require(&r->stage, "mask", "drop it with svt-select", error) ||
         !(r->mask = SV_NEW(&f->pool, double, sv_header_cells(in)))))
        return f->pool.failed ? sv_fail_memory(error) : -1;
    r->field = SV_NEW(&f->pool, double, sv_header_cells(in));
    r->northward = SV_NEW(&f->pool, double, sv_header_cells(in));
    r->angles = SV_NEW(&f->pool, double, sv_header_cells(in));
    r->strands = SV_NEW(&f->pool, strand, MOST_PANELS);
    if (f->pool.failed)
        return sv_fail_memory(error);
    return f->kind == KIND_IMAGES &&
                   (raster_open(&r->raster, f, in, r->mask, error) || choose_arrows(r, error))
               ? -1
               : 0;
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
    for (strand *s = r.strands; s < r.strands + r.strand_count && !status; s++) {
        if (s->power)
            power_draw(s->power, &s->layer);
        status = figure_add(f, &s->layer, error);
    }
    sv_stage_free(&r.stage);
    return status ? -1 : 0;
}
