#include "spdevar/frames.h"

#include <math.h>

#include "base/text.h"
#include "spdevar/dropped.h"
#include "spdevar/picture.h"
#include "stream/field.h"
#include "stream/stage.h"

enum {
    BUDGET = 4000000,       /* pixels of one variable, over all the steps shown */
    LEAST_PIXELS = 1 << 16, /* that a picture may keep, however long the series, */
    MOST_PIXELS = 1 << 19,  /* and however short */
    MOST_FRAMES = 1500,
    ARROWS = 600
};

/* In degrees. The mean flow over a wider block says nothing of the eddies in it. */
static const double WIDEST_ARROW = 2.5;

typedef struct {
    sv_stage stage;
    sv_pool pool;
    FILE *out;
    picture map, arrows;
    long recent, stride; /* the last steps are all shown, and one in so many before them */
    double *field;
    double observed;
    dropped wild;
} film;

/* The side of the smallest blocks of cells of which the grid has no more than so many. */
static long block_for(const sv_header *in, long most)
{
    long block = 1;
    while (((in->x.count + block - 1) / block) * ((in->y.count + block - 1) / block) > most)
        block++;
    return block;
}

static int start(film *f, sv_error *error)
{
    const sv_header *in = &f->stage.in;
    const long steps = in->time.count;
    const long pixels = SV_MIN(SV_MAX(BUDGET / SV_MAX(steps, 1), LEAST_PIXELS), MOST_PIXELS);
    f->field = SV_NEW(&f->pool, double, sv_header_cells(in));
    if (picture_open(&f->map, in, block_for(in, pixels), &f->pool, error) ||
        picture_open(&f->arrows, in, block_for(in, ARROWS), &f->pool, error))
        return -1;
    const long frames = SV_MIN(BUDGET / (f->map.width * f->map.height), MOST_FRAMES);
    f->recent = frames / 3;
    f->stride = SV_MAX((steps - f->recent - 1) / (frames - f->recent) + 1, 1);
    return 0;
}

/* Returns 1 with the variable in `field`, or 0 if the stream has none. */
static int fetch(film *f, long t, const char *name, sv_error *error)
{
    if (!sv_header_find(&f->stage.in, name))
        return 0;
    return sv_stage_get(&f->stage, t, name, f->field, error) ? -1 : 1;
}

/* A `step` of 0 is chosen and set. */
static int print_picture(film *f, long t, const char *name, const picture *p, double *step, sv_error *error)
{
    const int found = fetch(f, t, name, error);
    f->map.circular = sv_is_field(name) && sv_header_get(&f->stage.in, SV_MODULO);
    if (found > 0) {
        fprintf(f->out, ", \"%s\": ", name);
        *step = picture_print(p, f->field, *step, f->out);
    }
    return -(found < 0);
}

static int print_mark(film *f, long t, const char *name, sv_error *error)
{
    const int found = fetch(f, t, name, error);
    if (found > 0 && isfinite(f->field[0]))
        fprintf(f->out, ", \"%s\": %g", name, f->field[0]);
    return -(found < 0);
}

static int print_frame(film *f, long t, long observed, sv_error *error)
{
    const sv_header *in = &f->stage.in;
    const bool flows = (double)f->arrows.block * in->y.step <= WIDEST_ARROW;
    double field = 0, spread = 0, speed = 0.005;
    fprintf(f->out, "%s\n{\"step\": %ld, \"date\": \"%s\", \"observed\": %ld", t ? "," : "", t,
            sv_format_time(in->calendar, sv_axis_at(&in->time, t)).text, observed);
    const bool failed = print_mark(f, t, "forecast", error) || print_mark(f, t, "final", error) ||
                        print_picture(f, t, "estimate", &f->map, &field, error) ||
                        print_picture(f, t, "obs", &f->map, &field, error) ||
                        print_picture(f, t, "sd", &f->map, &spread, error) ||
                        (flows && (print_picture(f, t, "ugos", &f->arrows, &speed, error) ||
                                   print_picture(f, t, "vgos", &f->arrows, &speed, error)));
    fputs("}", f->out);
    return -failed;
}

static int take_step(film *f, long t, sv_error *error)
{
    const sv_header *in = &f->stage.in;
    const size_t cells = sv_header_cells(in);
    const int guarded = fetch(f, t, "dropped", error);
    if (guarded > 0)
        dropped_add(&f->wild, in, t, f->field, &f->pool);
    if (guarded < 0 || sv_stage_get(&f->stage, t, "obs", f->field, error))
        return -1;
    long observed = 0;
    for (size_t cell = 0; cell < cells; cell++)
        observed += !isnan(f->field[cell]);
    f->observed += (double)observed;
    const bool shown = t % f->stride == 0 || t >= in->time.count - f->recent;
    return -((shown && print_frame(f, t, observed, error)) || sv_stage_emit(&f->stage, t + 1, t + 1, error));
}

static void print_text(const film *f, const char *key, const char *text)
{
    fprintf(f->out, ",\n\"%s\": ", key);
    sv_print_json(f->out, text ? text : "");
}

static void print_description(const film *f)
{
    const sv_header *in = &f->stage.in;
    const sv_variable *obs = sv_header_find(in, "obs"), *currents = sv_header_find(in, "ugos");
    fprintf(f->out, "{\"steps\": %ld, \"interval\": %g, \"columns\": %ld, \"rows\": %ld, \"geographic\": %d",
            in->time.count, in->time.step, in->x.count, in->y.count, in->geographic);
    print_text(f, "calendar", sv_calendar_names[in->calendar]);
    print_text(f, "name", obs->title);
    print_text(f, "units", obs->units);
    print_text(f, "height", sv_height_words(sv_field_height(in)));
    print_text(f, "currents", currents ? currents->title : NULL);
    print_text(f, "modulo", sv_header_get(in, SV_MODULO));
    print_text(f, "lengths", sv_header_get(in, "x_units"));
    fputs(",\n\"grid\": ", f->out);
    picture_print_grid(&f->map, f->out);
    fputs(",\n\"arrows\": ", f->out);
    picture_print_grid(&f->arrows, f->out);
}

static int print_all(film *f, sv_error *error)
{
    const sv_header *in = &f->stage.in;
    if (!sv_stage_require(&f->stage, "obs", "remove the work folder", error) || start(f, error))
        return -1;
    print_description(f);
    if (print_picture(f, 0, "mask", &f->map, &(double){0.1}, error))
        return -1;
    fputs(",\n\"frames\": [", f->out);
    for (long t = 0; t < in->time.count; t++)
        if (take_step(f, t, error))
            return -1;
    fprintf(f->out, "],\n\"observed\": %.0f, \"dropped\": ", f->observed);
    dropped_print(&f->wild, in, f->out);
    fputs("}", f->out);
    return f->pool.failed ? sv_fail_memory(error) : 0;
}

int frames_print(const char *path, FILE *out, sv_error *error)
{
    film f = {.out = out};
    const bool failed = sv_stage_open(&f.stage, path, error) || print_all(&f, error);
    picture_close(&f.map);
    picture_close(&f.arrows);
    sv_stage_free(&f.stage);
    sv_pool_free(&f.pool);
    return -failed;
}
