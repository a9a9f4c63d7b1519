#include "assim/holdout.h"

#include <math.h>
#include <string.h>

#include "assim/withhold.h"

/* Each field of the input, and the column of points that it becomes. */
enum { VALUE, SD, X, Y, TIME, SOURCE, PASS, COLUMNS };
static const struct {
    const char *field, *column;
} NAMES[COLUMNS] = {{"obs", "points_value"},    {"obs_sd", "points_sd"},   {"obs_dx", "points_x"},
                    {"obs_dy", "points_y"},     {"obs_dt", "points_time"}, {"obs_source", "points_source"},
                    {"obs_pass", "points_pass"}};

typedef struct {
    sv_stage *stage;
    sv_fold fold;
    size_t cells;
    bool has[COLUMNS], by_pass;
    double *fields[COLUMNS], *before, *withheld, *column; /* [cells] */
} holdout;

static int declare(holdout *h, const sv_variable *obs, sv_error *error)
{
    const sv_header *in = &h->stage->in;
    sv_header *out = &h->stage->out;
    const char *const units[COLUMNS] = {obs->units,
                                        obs->units,
                                        in->geographic ? "degrees_east" : "",
                                        in->geographic ? "degrees_north" : "",
                                        in->calendar ? "days since 1970-01-01" : "",
                                        "1",
                                        "1"};
    static const char *const titles[COLUMNS] = {
        "withheld observation", "standard deviation of the error", "x", "y", "time", "mission",
        "number of the pass"};
    for (int k = 0; k < COLUMNS; k++) {
        const sv_variable *field = sv_header_find(in, NAMES[k].field);
        h->has[k] = field && strcmp(field->axes, "time,y,x") == 0;
    }
    h->by_pass = h->has[SOURCE] && h->has[PASS];
    if (!h->has[VALUE])
        return sv_fail(error, "obs has no steps, so there is nothing to withhold");
    if (sv_header_find(in, "points_value"))
        return sv_fail(error,
                       "--withhold would replace the stream's points; drop those with svt-select first");
    if (sv_header_set_dimension(out, "point", SV_VARYING, error) ||
        sv_header_set(out, "points_sources", sv_header_get(in, "obs_sources"), error))
        return -1;
    for (int k = 0; k < (h->by_pass ? COLUMNS : SOURCE); k++)
        if (sv_header_declare(out, NAMES[k].column, SV_FLOAT64, "time,point", units[k], titles[k], error))
            return -1;
    return 0;
}

static int choose(holdout *h, long t, sv_error *error)
{
    const sv_header *in = &h->stage->in;
    const sv_withholding by = {h->by_pass ? h->fields[SOURCE] : NULL, h->fields[PASS],
                               t > 0 ? h->before : NULL};
    memcpy(h->column, h->fields[VALUE], h->cells * sizeof *h->column);
    const int status = sv_withhold_by(&by, in, h->fold, t, h->column, h->withheld, error);
    memcpy(h->before, h->fields[VALUE], h->cells * sizeof *h->before);
    return status;
}

static double column_value(const holdout *h, int k, long t, size_t cell)
{
    const sv_header *in = &h->stage->in;
    const double value = h->has[k] && !isnan(h->fields[k][cell]) ? h->fields[k][cell] : 0;
    const sv_axis *axis = k == X ? &in->x : k == Y ? &in->y : k == TIME ? &in->time : NULL;
    const long index = k == X ? (long)cell % in->x.count : k == Y ? (long)cell / in->x.count : t;
    return axis ? sv_axis_at(axis, index) + value * axis->step : value;
}

static int move(holdout *h, long t, size_t *total, sv_error *error)
{
    size_t count = 0;
    for (int k = 0; k < (h->by_pass ? COLUMNS : SOURCE); k++) {
        count = 0;
        for (size_t cell = 0; cell < h->cells; cell++)
            if (!isnan(h->withheld[cell])) {
                h->column[count++] = column_value(h, k, t, cell);
                h->fields[k][cell] = NAN;
            }
        sv_frame *frame = sv_stage_frame(h->stage, t, error);
        if (!frame ||
            sv_frame_put(frame, sv_header_find(&h->stage->out, NAMES[k].column), h->column, count, error) ||
            (h->has[k] && sv_stage_put(h->stage, t, NAMES[k].field, h->fields[k], error)))
            return -1;
    }
    *total += count;
    return 0;
}

static int run(holdout *h, size_t *count, sv_error *error)
{
    const sv_axis *time = &h->stage->in.time;
    for (long t = 0; t < time->count; t++) {
        for (int k = 0; k < COLUMNS; k++)
            if (h->has[k] && sv_stage_get(h->stage, t, NAMES[k].field, h->fields[k], error))
                return -1;
        if (choose(h, t, error) || move(h, t, count, error) || sv_stage_emit(h->stage, t + 1, t + 1, error))
            return -1;
    }
    return sv_stage_finish(h->stage, error);
}

int sv_hold_out(sv_stage *stage, int every, int fold, uint64_t seed, size_t *count, sv_error *error)
{
    holdout h = {.stage = stage, .fold = {fold, every, seed}, .cells = sv_header_cells(&stage->in)};
    const sv_variable *obs = sv_stage_require(stage, "obs", "import with nc-import --as obs", error);
    *count = 0;
    if (!obs || declare(&h, obs, error) ||
        sv_memory_check(8.0 * (COLUMNS + 3) * (double)h.cells, "the grid", "cut it with svt-select --box",
                        error))
        return -1;
    sv_pool pool = {0};
    for (int k = 0; k < COLUMNS; k++)
        h.fields[k] = SV_NEW(&pool, double, h.cells);
    h.before = SV_NEW(&pool, double, h.cells);
    h.withheld = SV_NEW(&pool, double, h.cells);
    h.column = SV_NEW(&pool, double, h.cells);
    const int status =
        pool.failed ? sv_fail_memory(error) : sv_stage_begin(stage, error) || run(&h, count, error);
    sv_pool_free(&pool);
    return status ? -1 : 0;
}
