#include "assim/blocks/slopes.h"

#include <math.h>

#include "base/units.h"
#include "stream/field.h"
#include "stream/velocities.h"

static const double GRAVITY = 9.81, ROTATION = 7.2921e-5;
/* Degrees. Nearer to the equator a current says nothing of the slope. */
static const double UNBALANCED = 5;

int sv_slopes_require(const sv_block_reader *reader, const char *name, sv_error *error)
{
    const sv_stage *stage = reader->series->stage;
    if (!reader->solver->takes_slopes)
        return sv_fail(error, "%s cannot use the velocities obs_u and obs_v; " SV_VELOCITIES_REMEDY, name);
    if (!(sv_block_metres(&stage->in) > 0))
        return sv_fail(error, "velocities tell the slope of the sea, so obs must be a height on a dated "
                              "longitude-latitude grid; drop them with svt-select --drop 'obs_[uv]*'");
    if (sv_field_height(&stage->in) == SV_ANOMALY && !sv_header_find(&stage->in, "mdt") &&
        !reader->solver->finds_mean_flow)
        return sv_fail(
            error, "velocities hold the mean current, and obs is an anomaly; add an mdt, or use --method qg");
    for (int i = 0; i < SV_UV_FIELDS; i++) {
        const sv_variable *variable = sv_header_find(&stage->in, sv_velocity_names[i]);
        sv_conversion conversion;
        if (!variable && i > SV_UV_SD)
            continue;
        if (!(variable = sv_stage_require(stage, sv_velocity_names[i],
                                          "make it with nc-import --as velocities", error)))
            return -1;
        if (i <= SV_UV_SD &&
            (sv_units_convert(variable->units, "m s-1", &conversion, error) || conversion.scale != 1))
            return sv_fail(error, "variable %s is in '%s', and must be in m s-1", variable->name,
                           variable->units);
    }
    return 0;
}

/* A step of the block. */
typedef struct {
    double *fields[SV_UV_FIELDS]; /* [ny][nx] */
    float *mean; /* likewise: the prior mean, a background and mdt, continued over land; NULL until needed */
    sv_pool pool;
} velocities;

static int read_fields(const sv_series *series, const sv_piece pieces[SV_AXES], long t, velocities *v,
                       sv_error *error)
{
    sv_box box = sv_pieces_box(&pieces[SV_EAST], &pieces[SV_NORTH]);
    box.x = (int)sv_wrap(box.x, series->stage->in.x.count);
    for (int i = 0; i < SV_UV_FIELDS; i++) {
        if (!(v->fields[i] = SV_NEW(&v->pool, double, sv_box_cells(box))))
            return sv_fail_memory(error);
        if (sv_series_has(series, sv_velocity_names[i]) &&
            sv_series_get(series, t, sv_velocity_names[i], box, v->fields[i], error))
            return -1;
    }
    return 0;
}

static int read_mean(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], long t,
                     const sv_block *block, velocities *v, sv_error *error)
{
    const sv_piece now[] = {pieces[SV_EAST], pieces[SV_NORTH], {.first = t, .count = 1}};
    if (!(v->mean = SV_NEW(&v->pool, float, sv_block_cells(block))))
        return sv_fail_memory(error);
    sv_block_add_mean(reader, now, 0, 1, v->mean);
    for (size_t cell = 0; cell < sv_block_cells(block); cell++) {
        v->mean[cell] += block->mdt ? block->mdt[cell] : 0;
        v->mean[cell] = block->sea[cell] ? v->mean[cell] : NAN;
    }
    return -(sv_block_fill(block, v->mean, error) ||
             sv_block_add_background(reader, now, block, v->mean, error));
}

static int check(const velocities *v, int cell, long t, sv_error *error)
{
    double speed = hypot(v->fields[SV_UV_EAST][cell], v->fields[SV_UV_NORTH][cell]),
           sd = v->fields[SV_UV_SD][cell];
    if (speed > 2 * SV_FASTEST_CURRENT)
        return sv_fail(error, "obs_u and obs_v give %g m/s at step %ld; check their units and fill values",
                       speed, t);
    if (!(sd >= 0))
        return sv_fail(error, "obs_uv_sd is %g at step %ld; every velocity needs an error of 0 or more", sd,
                       t);
    return 0;
}

static float offset(const velocities *v, int field, int cell)
{
    double value = v->fields[field][cell];
    return isfinite(value) ? (float)fmin(fmax(value, -0.5), 0.5) : 0;
}

static int append(const velocities *v, int step, int cell, sv_block *block, sv_pool *pool, sv_error *error)
{
    const int x = cell % block->nx, y = cell / block->nx;
    /* From m/s to the units of obs in a km. */
    const double factor =
        2 * ROTATION * sin(block->latitudes[y] * M_PI / 180) / GRAVITY * 1e3 / block->metres;
    for (int kind = SV_EAST_SLOPE; kind <= SV_NORTH_SLOPE; kind++) {
        sv_observation o = {(float)x + offset(v, SV_UV_DX, cell),
                            (float)y + offset(v, SV_UV_DY, cell),
                            .sd = (float)fabs(factor * v->fields[SV_UV_SD][cell]),
                            .pass = -1,
                            step,
                            cell,
                            .kind = kind};
        double speed = kind == SV_EAST_SLOPE ? v->fields[SV_UV_NORTH][cell] : -v->fields[SV_UV_EAST][cell];
        o.value = (float)(factor * speed - sv_block_observe(block, v->mean, &o));
        o.t = (float)step + offset(v, SV_UV_DT, cell);
        if (!(block->slopes = sv_pool_grow(pool, block->slopes, (size_t)block->slope_count, sizeof o)))
            return sv_fail_memory(error);
        block->slopes[block->slope_count++] = o;
    }
    return 0;
}

int sv_slopes_read(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], int step, sv_block *block,
                   sv_pool *pool, sv_error *error)
{
    const long t = pieces[SV_TIME].first + step;
    velocities v = {0};
    bool failed = read_fields(reader->series, pieces, t, &v, error);
    for (int cell = 0; !failed && cell < (int)sv_block_cells(block); cell++) {
        if (isnan(v.fields[SV_UV_EAST][cell]) || isnan(v.fields[SV_UV_NORTH][cell]) || !block->sea[cell] ||
            v.fields[SV_UV_SD][cell] == INFINITY || fabs(block->latitudes[cell / block->nx]) < UNBALANCED)
            continue;
        failed = check(&v, cell, t, error) || (!v.mean && read_mean(reader, pieces, t, block, &v, error)) ||
                 append(&v, step, cell, block, pool, error);
    }
    sv_pool_free(&v.pool);
    return -failed;
}
