#include "assim/blocks/reader.h"

#include <math.h>
#include <stdlib.h>

#include "assim/background.h"
#include "assim/blocks/slopes.h"
#include "assim/blocks/trim.h"
#include "assim/blocks/waters.h"
#include "assim/withhold.h"
#include "base/units.h"
#include "spde/variables.h"
#include "stream/velocities.h"

static const double LEVEL_WEIGHT = 200;
/* Near a pole, blocks are cut as if a cell were this share of its height wide. */
static const double NARROWEST = 0.3;

enum { DX, DY, DT, SOURCE, PASS, DETAILS };
static const char *const DETAIL_NAMES[DETAILS] = {"obs_dx", "obs_dy", "obs_dt", "obs_source", "obs_pass"};

static bool is_height(const sv_header *in, sv_conversion *conversion)
{
    sv_error ignored;
    return !sv_units_convert(sv_header_find(in, "obs")->units, "m", conversion, &ignored) &&
           conversion->offset == 0;
}

double sv_block_metres(const sv_header *in)
{
    sv_conversion conversion;
    return in->geographic && in->calendar != SV_CALENDAR_NONE && is_height(in, &conversion) ? conversion.scale
                                                                                            : 0;
}

static int require_height(sv_block_reader *reader, const char *name, sv_error *error)
{
    const sv_header *in = &reader->series->stage->in;
    sv_conversion conversion;
    if (!is_height(in, &conversion))
        return sv_fail(error, "%s maps the height of the sea, and obs is in '%s'; use --method fit or gauss",
                       name, sv_header_find(in, "obs")->units);
    if (!((reader->metres = sv_block_metres(in)) > 0))
        return sv_fail(error, "%s needs longitudes, latitudes and dates; use --method fit or gauss", name);
    return 0;
}

/* Leaves `field` NULL if the stream has no such variable. */
static int read_static(const sv_series *series, const char *name, const char *units, const double **field,
                       sv_pool *pool, sv_error *error)
{
    const sv_header *in = &series->stage->in;
    const sv_variable *variable = sv_header_find(in, name);
    sv_conversion conversion;
    if (!variable)
        return 0;
    if (!sv_stage_require(series->stage, name, "drop it with svt-select --drop", error))
        return -1;
    if (variable->per_step)
        return sv_fail(error, "variable %s changes with time; it must be static, with axes (y,x)", name);
    if (sv_units_convert(variable->units, units, &conversion, error))
        return sv_fail_within(error, "variable %s", name);
    double *values = SV_NEW(pool, double, sv_header_cells(in));
    if (!values)
        return sv_fail_memory(error);
    if (sv_series_get(series, 0, name, sv_series_grid(series), values, error))
        return -1;
    for (size_t cell = 0; cell < sv_header_cells(in); cell++) {
        values[cell] *= conversion.scale;
        *field = isfinite(values[cell]) ? values : *field;
    }
    return 0;
}

int sv_block_reader_init(sv_block_reader *reader, sv_series *series, const sv_block_solver *solver,
                         const char *name, sv_pool *pool, sv_error *error)
{
    sv_stage *stage = series->stage;
    const sv_header *in = &stage->in;
    *reader =
        (sv_block_reader){series, solver, .metres = 1, .climate = {.mean = NAN}, .overall_variance = NAN};
    reader->km = in->geographic ? sv_row_km(in) : sv_row_km(in) / in->y.step;
    reader->days = sv_step_days(in);
    if (sv_series_require(series, false, error) || sv_stage_domain(stage, &reader->domain, pool, error))
        return -1;
    for (int i = 0; i < DETAILS; i++)
        if (sv_header_find(in, DETAIL_NAMES[i]) &&
            !sv_stage_require(stage, DETAIL_NAMES[i], "drop it with svt-select --drop", error))
            return -1;
    if (sv_has_velocities(in) && sv_slopes_require(reader, name, error))
        return -1;
    return -((solver->needs_height || sv_has_velocities(in)) &&
             (require_height(reader, name, error) ||
              (sv_field_height(in) != SV_TOPOGRAPHY &&
               read_static(series, "mdt", sv_header_find(in, "obs")->units, &reader->mdt, pool, error)) ||
              read_static(series, "rossby_radius", "km", &reader->rossby_radius, pool, error)));
}

int sv_block_reader_open(sv_block_reader *reader, sv_job *job, sv_error *error)
{
    const sv_block_solver *solver = ((const sv_blocks *)job->state)->solver;
    if (sv_block_reader_init(reader, &job->series, solver, job->method->name, &job->pool, error))
        return -1;
    reader->ignores_land = job->model && sv_model_ignores_land(&job->model->header);
    if (solver->needs_height && !*sv_header_find(&job->series.stage->in, "obs")->units)
        sv_job_note(job, NULL, "warning: obs has no units, and is taken to be a height in metres");
    return 0;
}

/* The same overlap in a unit of that size, with room for some cells or steps of `least`. */
static sv_overlap in_units(sv_overlap overlap, double unit, double least)
{
    return (sv_overlap){fmax(overlap.core / unit, 8 * least), fmax(overlap.halo / unit, 2 * least),
                        fmax(overlap.blend / unit, least)};
}

static sv_layout cut_axis(const sv_axis *axis, sv_range range, bool longitudes, sv_overlap overlap,
                          double cell, sv_pool *pool)
{
    return sv_layout_halos(axis, range, longitudes, in_units(overlap, cell / axis->step, axis->step), pool);
}

/* Cells narrow towards the poles, so each piece of rows is cut by its own middle row. */
static sv_layout cut_rows(const sv_block_reader *reader, sv_overlap overlap, sv_pool *pool)
{
    const sv_axis *x = &reader->series->stage->in.x;
    const sv_domain *domain = &reader->domain;
    const sv_layout north = sv_layout_latitudes(&reader->series->stage->in.y, overlap, pool);
    for (sv_piece *y = north.pieces; !pool->failed && y < north.pieces + north.count; y++) {
        const long row = y->first + y->count / 2;
        const double least = fmin(NARROWEST * domain->dy[row], domain->dx[domain->ny / 2]);
        const sv_layout east = cut_axis(x, (sv_range){0, x->count - 1}, true, reader->solver->space,
                                        reader->km * fmax(domain->dx[row], least), pool);
        y->east = sv_pool_copy(pool, &east, 1, sizeof east);
    }
    return north;
}

void sv_block_layouts(const sv_block_reader *reader, sv_range steps, sv_layout layouts[SV_AXES],
                      sv_pool *pool)
{
    const sv_header *in = &reader->series->stage->in;
    const sv_domain *domain = &reader->domain;
    const sv_block_solver *solver = reader->solver;
    layouts[SV_EAST] = cut_axis(&in->x, (sv_range){0, in->x.count - 1}, in->geographic, solver->space,
                                reader->km * domain->dx[domain->ny / 2], pool);
    layouts[SV_TIME] = cut_axis(&in->time, steps, false, solver->time, reader->days, pool);
    const double height = reader->km * domain->dy[domain->ny / 2];
    if (in->geographic)
        layouts[SV_NORTH] = cut_rows(reader, in_units(solver->space, height / in->y.step, in->y.step), pool);
    else
        layouts[SV_NORTH] =
            cut_axis(&in->y, (sv_range){0, in->y.count - 1}, false, solver->space, height, pool);
}

sv_layout sv_block_forecasts(const sv_block_reader *reader, int lead, int reach, sv_pool *pool)
{
    static const double one = 1;
    long steps = reader->series->stage->in.time.count;
    const sv_overlap time = reader->solver->time;
    long past = SV_MAX(lead + (long)ceil(fmax(2 * time.halo, time.core / 2) / reader->days), reach);
    sv_layout layout = {steps, SV_NEW(pool, sv_piece, steps), (int)SV_MIN(past + 1 + reach, steps), 1};
    for (long t = 0; layout.pieces && t < steps; t++) {
        int skip = (int)SV_MIN(t, past);
        layout.pieces[t] =
            (sv_piece){t - skip, skip + 1 + (int)SV_MIN(reach, steps - 1 - t), skip, 1, .weights = &one};
    }
    return layout;
}

/* The cell of the whole grid that is `cell` of the block. */
static size_t grid_cell(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], size_t cell)
{
    const sv_piece *x = &pieces[SV_EAST];
    long nx = reader->domain.nx, row = pieces[SV_NORTH].first + (long)cell / x->count;
    return (size_t)(row * nx + sv_wrap(x->first + (long)cell % x->count, nx));
}

/* Cuts a static field, if there is one, and fills its gaps. */
static int cut_static(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], const sv_block *block,
                      const double *whole, const float **part, sv_pool *pool, sv_error *error)
{
    size_t cells = sv_block_cells(block);
    if (!whole)
        return 0;
    float *values = SV_NEW(pool, float, cells);
    if (!values)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < cells; cell++) {
        values[cell] = (float)whole[grid_cell(reader, pieces, cell)];
        *part = isfinite(values[cell]) ? values : *part;
    }
    return sv_block_fill(block, values, error);
}

int sv_block_outline(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], sv_block *block,
                     sv_pool *pool, sv_error *error)
{
    const sv_header *in = &reader->series->stage->in;
    const sv_piece *x = &pieces[SV_EAST], *y = &pieces[SV_NORTH], *time = &pieces[SV_TIME];
    double *widths = SV_NEW(pool, double, y->count), *latitudes = SV_NEW(pool, double, y->count);
    unsigned char *sea = SV_NEW(pool, unsigned char, (long)x->count * y->count);
    if (pool->failed)
        return sv_fail_memory(error);
    for (int row = 0; row < y->count; row++) {
        widths[row] = reader->km * reader->domain.dx[y->first + row];
        latitudes[row] = sv_axis_at(&in->y, y->first + row);
    }
    *block = (sv_block){x->count,
                        y->count,
                        time->count,
                        .dx = widths[y->count / 2],
                        .dy = reader->km * reader->domain.dy[y->first + y->count / 2],
                        .dt = reader->days,
                        .widths = widths,
                        .latitudes = in->geographic ? latitudes : NULL,
                        .sea = sea,
                        .metres = reader->metres,
                        .first_x = x->first,
                        .first_y = y->first,
                        .first_step = sv_absolute_step(&in->time, time->first),
                        .grid_nx = in->x.count,
                        .wraps = reader->domain.global && !reader->ignores_land};
    for (size_t cell = 0; cell < sv_block_cells(block); cell++)
        sea[cell] = reader->domain.sea[grid_cell(reader, pieces, cell)];
    return -(cut_static(reader, pieces, block, reader->mdt, &block->mdt, pool, error) ||
             cut_static(reader, pieces, block, reader->rossby_radius, &block->rossby_radius, pool, error) ||
             cut_static(reader, pieces, block, reader->variance, &block->variance, pool, error));
}

/* A box that holds the block: whole rows, if it crosses the seam. */
static sv_box holding_box(const sv_block_reader *reader, const sv_piece pieces[SV_AXES])
{
    sv_box box = sv_pieces_box(&pieces[SV_EAST], &pieces[SV_NORTH]);
    if (box.x < 0 || box.x + box.nx > reader->domain.nx)
        return (sv_box){0, box.y, reader->domain.nx, box.ny};
    return box;
}

static size_t box_cell(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], sv_box box, int x,
                       int y)
{
    return (size_t)y * box.nx + sv_wrap(pieces[SV_EAST].first + x, reader->domain.nx) - box.x;
}

static double within(double value, double low, double high, double otherwise)
{
    return isfinite(value) ? fmin(fmax(value, low), high) : otherwise;
}

/* fields [DETAILS][box.ny][box.nx]. One that the series lacks is NaN. */
static int read_details(const sv_series *series, long t, sv_box box, double *fields, sv_error *error)
{
    size_t cells = sv_box_cells(box);
    for (int i = 0; i < DETAILS; i++) {
        bool has = sv_series_has(series, DETAIL_NAMES[i]);
        if (has && sv_series_get(series, t, DETAIL_NAMES[i], box, fields + i * cells, error))
            return -1;
        for (size_t cell = 0; !has && cell < cells; cell++)
            fields[i * cells + cell] = NAN;
    }
    return 0;
}

static int source_of(double value)
{
    return (int)within(value, 0, 255, 0);
}

static int pass_of(double value)
{
    return (int)within(value, -1, 2e9, -1);
}

/* Appends the observations of one step, less the climate's maps. `fields` has room for those of the box. */
static int read_step(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], int step, int fold,
                     double *fields, sv_block *block, sv_pool *pool, sv_error *error)
{
    const sv_header *in = &reader->series->stage->in;
    const sv_climate maps = {0, reader->climate.maps, reader->climate.levels};
    sv_box box = holding_box(reader, pieces);
    size_t cells = sv_box_cells(box);
    long t = pieces[SV_TIME].first + step;
    double *obs = fields + DETAILS * cells, *sd = obs + cells, terms[SV_CLIMATE_TERMS];
    if (sv_series_observations(reader->series, t, box, obs, sd, error) ||
        read_details(reader->series, t, box, fields, error))
        return -1;
    sv_withhold(reader->series, fold, t, box, obs, NULL);
    sv_climate_terms(in, t, terms);
    for (int y = 0, cell = 0; y < block->ny; y++)
        for (int x = 0; x < block->nx; x++, cell++) {
            size_t at = box_cell(reader, pieces, box, x, y);
            if (isnan(obs[at]))
                continue;
            double detail[DETAILS];
            for (int i = 0; i < DETAILS; i++)
                detail[i] = fields[i * cells + at];
            block->observations =
                sv_pool_grow(pool, block->observations, (size_t)block->count, sizeof(sv_observation));
            if (!block->observations)
                return sv_fail_memory(error);
            double mean = sv_climate_at(&maps, terms, sv_header_cells(in), grid_cell(reader, pieces, cell));
            block->observations[block->count++] =
                (sv_observation){(float)(x + within(detail[DX], -0.5, 0.5, 0)),
                                 (float)(y + within(detail[DY], -0.5, 0.5, 0)),
                                 (float)(step + within(detail[DT], -0.5, 0.5, 0)),
                                 (float)(obs[at] - mean),
                                 (float)sd[at],
                                 source_of(detail[SOURCE]),
                                 pass_of(detail[PASS]),
                                 step,
                                 .cell = cell};
        }
    return 0;
}

int sv_block_add_background(const sv_block_reader *reader, const sv_piece pieces[SV_AXES],
                            const sv_block *block, float *plane, sv_error *error)
{
    const sv_piece *time = &pieces[SV_TIME];
    sv_box box = sv_pieces_box(&pieces[SV_EAST], &pieces[SV_NORTH]);
    box.x = (int)sv_wrap(box.x, reader->domain.nx);
    if (!sv_has_background(&reader->series->stage->in))
        return 0;
    double *values = malloc(sv_box_cells(box) * sizeof *values);
    int status = values ? 0 : sv_fail_memory(error);
    for (long t = time->first; !status && t < time->first + time->count; t++) {
        status = sv_series_get(reader->series, t, "background", box, values, error);
        for (size_t cell = 0; !status && cell < sv_box_cells(box); cell++)
            plane[cell] += block->sea[cell] ? (float)(values[cell] / time->count) : NAN;
    }
    free(values);
    return status ? -1 : sv_block_fill(block, plane, error);
}

/* A solver that would find the mean flow takes it from a background's mean over the block. An anomaly has
 * none. */
static int add_background(const sv_block_reader *reader, const sv_piece pieces[SV_AXES],
                          const sv_block *block, float *mean, float *pattern, sv_error *error)
{
    if (!reader->solver->finds_mean_flow || sv_field_height(&reader->series->stage->in) == SV_ANOMALY)
        return 0;
    return -(sv_block_add_background(reader, pieces, block, mean, error) ||
             sv_block_add_background(reader, pieces, block, pattern, error));
}

/* Takes the level off the observations, and sets the block's mean and variance. */
static int complete(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], sv_block *block,
                    double *level, sv_pool *pool, sv_error *error)
{
    float *mean = SV_NEW(pool, float, sv_block_cells(block));
    float *pattern = SV_NEW(pool, float, sv_block_cells(block));
    float *variance = SV_NEW(pool, float, sv_block_cells(block));
    if (pool->failed)
        return sv_fail_memory(error);
    /* The level follows the seasons, so a model's counts only as a few observations. */
    block->usual_level = reader->climate.levels ? 0 : reader->climate.mean;
    bool known = !isnan(block->usual_level);
    double sum = known ? LEVEL_WEIGHT * block->usual_level : 0;
    for (long i = 0; i < block->count; i++)
        sum += block->observations[i].value;
    *level = sum / ((double)block->count + (known ? LEVEL_WEIGHT : 0));
    for (sv_observation *o = block->observations; o < block->observations + block->count; o++) {
        double exact = o->value - *level;
        o->value -= (float)*level;
        o->rounding = (float)(exact - o->value);
    }
    const sv_piece middle[] = {
        pieces[SV_EAST], pieces[SV_NORTH], {.first = pieces[SV_TIME].first + block->steps / 2, .count = 1}};
    sv_block_add_mean(reader, middle, *level, 1, mean);
    block->mean = mean;
    sv_block_add_mean(reader, middle, 0, 1, pattern);
    block->pattern = pattern;
    if (add_background(reader, pieces, block, mean, pattern, error))
        return -1;
    block->level = *level;
    block->own_variance = !block->variance;
    if (!block->variance && sv_block_variance(block, SV_VARIANCE_RADIUS, variance, error))
        return -1;
    for (size_t cell = 0; cell < sv_block_cells(block); cell++) {
        float value = block->variance ? block->variance[cell] : variance[cell];
        variance[cell] = value > 0 ? value : (float)fmax(reader->overall_variance, 1e-12);
    }
    block->variance = variance;
    return reader->ignores_land ? 0 : sv_block_divide(block, reader->solver, pool, error);
}

int sv_block_read(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], long last, int fold,
                  sv_block *block, double *level, sv_pool *pool, sv_error *error)
{
    sv_pool scratch = {0};
    double *fields = SV_NEW(&scratch, double, (DETAILS + 2) * sv_box_cells(holding_box(reader, pieces)));
    int status = fields ? sv_block_outline(reader, pieces, block, pool, error) : sv_fail_memory(error);
    for (int step = 0; !status && step < block->steps && pieces[SV_TIME].first + step <= last; step++)
        status = read_step(reader, pieces, step, fold, fields, block, pool, error) ||
                 (sv_has_velocities(&reader->series->stage->in) &&
                  sv_slopes_read(reader, pieces, step, block, pool, error));
    sv_pool_free(&scratch);
    return status ? -1 : complete(reader, pieces, block, level, pool, error);
}

int sv_block_read_to_map(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], int lead,
                         sv_block *block, double *level, sv_pool *pool, sv_error *error)
{
    const long last = pieces[SV_TIME].first + pieces[SV_TIME].count - 1;
    if (sv_series_hold(reader->series, last, error) ||
        sv_block_read(reader, pieces, last - SV_MAX(lead, 0), -1, block, level, pool, error))
        return -1;
    const sv_piece *x = &pieces[SV_EAST], *y = &pieces[SV_NORTH];
    const sv_box targets = {x->skip, y->skip, x->targets, y->targets};
    if (!isnan(*level))
        return reader->ignores_land ? 0 : sv_block_trim(block, reader->solver, targets, pool, error);
    sv_block_reader opening = *reader;
    if (sv_series_opening(reader->series, &opening.climate.mean, &opening.overall_variance, error))
        return -1;
    if (isnan(opening.climate.mean))
        return sv_fail(
            error,
            "obs has no value at sea, and without a model of that sea nothing else is known; give a --model");
    return sv_block_read(&opening, pieces, -1, -1, block, level, pool, error);
}

void sv_block_add_mean(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], double level,
                       double sign, float *field)
{
    const sv_header *in = &reader->series->stage->in;
    const sv_climate climate = {level, reader->climate.maps, NULL};
    const double *levels = reader->climate.levels;
    const bool is_flat = !climate.maps && !levels;
    size_t cells = (size_t)pieces[SV_EAST].count * (size_t)pieces[SV_NORTH].count;
    for (int step = 0; step < pieces[SV_TIME].count; step++, field += cells) {
        double terms[SV_CLIMATE_TERMS];
        sv_climate_terms(in, pieces[SV_TIME].first + step, terms);
        for (size_t cell = 0; is_flat && cell < cells; cell++)
            field[cell] += (float)(sign * level);
        for (size_t cell = 0; !is_flat && cell < cells; cell++) {
            size_t at = grid_cell(reader, pieces, cell);
            double mean = sv_climate_at(&climate, terms, sv_header_cells(in), at) + (levels ? levels[at] : 0);
            field[cell] += (float)(sign * mean);
        }
    }
}

float *sv_block_anomaly(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], double level,
                        const char *name, sv_pool *pool, sv_error *error)
{
    const sv_piece *time = &pieces[SV_TIME];
    sv_box box = holding_box(reader, pieces);
    int nx = pieces[SV_EAST].count;
    double *values = SV_NEW(pool, double, sv_box_cells(box));
    float *field = SV_NEW(pool, float, (size_t)time->count *box.ny *nx), *next = field;
    if (pool->failed) {
        (void)sv_fail_memory(error);
        return NULL;
    }
    for (long t = time->first; t < time->first + time->count; t++) {
        if (sv_series_get(reader->series, t, name, box, values, error) ||
            sv_background_add(reader->series, t, box, -1, values, error))
            return NULL;
        for (int y = 0; y < box.ny; y++)
            for (int x = 0; x < nx; x++)
                *next++ = (float)values[box_cell(reader, pieces, box, x, y)];
    }
    sv_block_add_mean(reader, pieces, level, -1, field);
    return field;
}
