#include "methods/varnet/eddy/map.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/blocks/waters.h"
#include "assim/outputs.h"
#include "assim/tiling.h"
#include "diffspde/coordinates.h"
#include "methods/varnet/eddy/guess.h"
#include "methods/varnet/eddy/network.h"
#include "spde/scales.h"
#include "spde/variables.h"

/* What blocks blend. The law is in the stream's units, km and days, with north up. */
enum { GUESS, ESTIMATE, LAW, FIELDS = LAW + SV_LAW };
/* A trial map needs no more of the law than its sd, and looks at one of the mirror images. */
enum { TRIAL_FIELDS = LAW + SV_LAW_SD + 1, TRIAL_IMAGES = 1 };

typedef struct {
    sv_pool pool;
    sv_block block;
    double level;
    const float *covariate;
    bool saw_covariate; /* in any of its blocks */
} slot;

typedef struct {
    sv_job *job;
    sv_eddy_model *model;
    sv_block_reader reader;
    sv_tiling tiling;
    slot *slots;
    sv_domain part; /* that the stage writes */
    double *theta;  /* [SV_THETA_COUNT][ny][nx] of that */
} mapper;

int sv_eddy_reader_init(sv_block_reader *reader, sv_series *series, const sv_block_solver *solver,
                        sv_pool *pool, sv_error *error)
{
    if (sv_block_reader_init(reader, series, solver, "a model of sea level", pool, error))
        return -1;
    const bool has_covariate = sv_series_has(series, "covariate");
    return has_covariate &&
                   !sv_stage_require(series->stage, "covariate", "drop it with svt-select --drop", error)
               ? -1
               : 0;
}

int sv_eddy_read_covariate(sv_series *series, const sv_piece pieces[SV_AXES], long last,
                           const float **covariate, sv_pool *pool, sv_error *error)
{
    *covariate = NULL;
    if (!sv_series_has(series, "covariate"))
        return 0;
    sv_box box = sv_pieces_box(&pieces[SV_EAST], &pieces[SV_NORTH]);
    box.x = (int)sv_wrap(box.x, series->stage->in.x.count);
    const size_t cells = sv_box_cells(box);
    double *values = SV_NEW(pool, double, cells);
    float *next = SV_NEW(pool, float, cells *pieces[SV_TIME].count);
    if (!(*covariate = next) || !values)
        return sv_fail_memory(error);
    for (long t = pieces[SV_TIME].first; t < pieces[SV_TIME].first + pieces[SV_TIME].count; t++) {
        if (t <= last && sv_series_get(series, t, "covariate", box, values, error))
            return -1;
        for (size_t cell = 0; cell < cells; cell++)
            *next++ = t <= last ? (float)values[cell] : NAN;
    }
    return 0;
}

void sv_eddy_targets(const sv_scene *scene, const sv_piece pieces[SV_AXES], float low[SV_AXES],
                     float high[SV_AXES])
{
    for (int axis = 0; axis < SV_AXES; axis++) {
        const sv_placing at = scene->at[axis];
        const double first = (pieces[axis].skip - 0.5 - at.first) / at.stride;
        const double last = first + pieces[axis].targets / at.stride;
        const double end = scene->mesh.n[axis] - 1;
        low[axis] = (float)fmin(fmax(fmin(first, last), 0), end);
        high[axis] = (float)fmax(fmin(fmax(first, last), end), 0);
    }
}

static int gather(void *context, int index, const sv_piece pieces[SV_AXES], sv_error *error)
{
    mapper *m = context;
    slot *s = &m->slots[index];
    const long seen = pieces[SV_TIME].first + pieces[SV_TIME].count - 1 - SV_MAX(m->job->lead, 0);
    sv_pool_free(&s->pool);
    return -(sv_block_read_to_map(&m->reader, pieces, m->job->lead, &s->block, &s->level, &s->pool, error) ||
             sv_eddy_read_covariate(&m->job->series, pieces, seen, &s->covariate, &s->pool, error));
}

/* From the scene's units to those that blocks share. */
static void leave_units(const sv_scene *scene, double metres, sv_real *fields)
{
    const size_t size = sv_volume_size(scene->mesh), cells = sv_volume_cells(scene->mesh);
    const sv_real cell = (sv_real)scene->cell, north = scene->at[SV_NORTH].stride < 0 ? -1 : 1;
    const sv_real range = (sv_real)log(SV_USUAL_RANGE * cell), time = (sv_real)log(SV_USUAL_TIME);
    for (size_t place = 0; place < cells; place++) {
        const sv_real unit = (sv_real)(scene->planes[SV_SCENE_UNIT][place] / metres),
                      log_unit = (sv_real)log(unit);
        for (sv_real *x = fields + place, *law = x + size; x < fields + size; x += cells, law += cells) {
            *x *= unit;
            law[SV_LAW_SD * size] += log_unit;
            law[SV_LAW_RANGE * size] += range;
            law[SV_LAW_TIME * size] += time;
            law[SV_LAW_EAST * size] *= cell;
            law[SV_LAW_NORTH * size] *= cell * north;
            law[SV_LAW_SHEAR * size] *= north;
        }
    }
}

typedef struct {
    sv_eddy_model *model;
    slot *slot;
    const sv_piece *pieces;
    sv_team *team;
    int images, fields; /* that the network sees, and of its results those that are wanted */
} correction;

/* The slot's covariate in a box of its block; NULL if it has none. */
static float *cut_covariate(const slot *s, sv_box box, sv_pool *pool)
{
    float *own = s->covariate ? SV_NEW(pool, float, s->block.steps *sv_box_cells(box)) : NULL;
    for (size_t row = 0; own && row < (size_t)s->block.steps * box.ny; row++)
        memcpy(own + row * box.nx,
               s->covariate + (row / box.ny * s->block.ny + box.y + row % box.ny) * s->block.nx + box.x,
               box.nx * sizeof *own);
    return own;
}

static int leave_mesh(const sv_scene *scene, const sv_block *water, int count, const sv_real *fields,
                      float *out, sv_error *error)
{
    const sv_volume grid = {{water->nx, water->ny, water->steps}};
    sv_placing back[SV_AXES];
    for (int axis = 0; axis < SV_AXES; axis++)
        back[axis] =
            (sv_placing){-scene->at[axis].first / scene->at[axis].stride, 1 / scene->at[axis].stride};
    for (size_t k = 0; k < (size_t)count; k++) {
        sv_pool pool = {0};
        const sv_real *field =
            sv_volume_resample(scene->mesh, fields + k * sv_volume_size(scene->mesh), grid, back, &pool);
        for (size_t i = 0; field && i < sv_volume_size(grid); i++)
            *out++ = (float)field[i];
        sv_pool_free(&pool);
        if (!field)
            return sv_fail_memory(error);
    }
    return 0;
}

/* Fills the correction and the law, which are right at the block's targets. */
static int correct(const void *context, const sv_block *water, const float *guess, float *out,
                   sv_error *error)
{
    const correction *c = context;
    const sv_block *whole = &c->slot->block;
    const sv_box box = {(int)(water->first_x - whole->first_x), (int)(water->first_y - whole->first_y),
                        water->nx, water->ny};
    sv_piece pieces[] = {c->pieces[SV_EAST], c->pieces[SV_NORTH], c->pieces[SV_TIME]};
    pieces[SV_EAST].skip -= box.x;
    pieces[SV_NORTH].skip -= box.y;
    if (water->mapped.nx > 0) {
        pieces[SV_EAST] = (sv_piece){.skip = water->mapped.x, .targets = water->mapped.nx};
        pieces[SV_NORTH] = (sv_piece){.skip = water->mapped.y, .targets = water->mapped.ny};
    }
    sv_scene scene = {0};
    const float *covariate = cut_covariate(c->slot, box, &scene.pool);
    float low[SV_AXES], high[SV_AXES];
    sv_real *fields = NULL;
    if (!sv_scene_init(&scene, water, guess, covariate, error)) {
        c->slot->saw_covariate |= scene.covariate != NULL;
        sv_eddy_targets(&scene, pieces, low, high);
        fields = sv_eddy_solve(c->model, &scene, low, high, c->images, c->team, &scene.pool, error);
    }
    if (fields)
        leave_units(&scene, water->metres, fields);
    const int status = fields ? leave_mesh(&scene, water, c->fields, fields, out, error) : -1;
    sv_pool_free(&scene.pool);
    return status;
}

static int solve(void *context, int index, int worker, const sv_piece pieces[SV_AXES], void *values,
                 sv_error *error)
{
    const mapper *m = context;
    slot *s = &m->slots[index];
    const size_t size = sv_block_size(&s->block);
    const int count = m->tiling.fields;
    const correction c = {
        m->model, s, pieces, m->job->team, m->job->is_trial ? TRIAL_IMAGES : SV_IMAGES, count - ESTIMATE};
    float *fields = calloc(count * size, sizeof *fields), *guess = fields,
          *estimate = fields + ESTIMATE * size;
    (void)worker;
    if (!fields)
        return sv_fail_memory(error);
    const bool failed = sv_eddy_guess(m->model, &s->block, guess, error) ||
                        sv_block_by_waters(&s->block, guess, c.fields, correct, &c, estimate, error);
    sv_block_add_mean(&m->reader, pieces, s->level, 1, guess);
    for (size_t i = 0; i < size; i++)
        estimate[i] += guess[i];
    sv_pieces_copy_targets(pieces, count, fields, values);
    free(fields);
    return -failed;
}

/* The SPDE whose field has a law, on the open sea. Its drift is held to what cannot make waves grow. */
static void theta_of(const mapper *m, const double law[SV_LAW], double theta[SV_THETA_COUNT])
{
    const double km = m->reader.km, days = m->reader.days;
    const double kappa2 = sv_kappa2_of_lifetime(exp(law[SV_LAW_TIME]) / days);
    const double g = kappa2 * pow(exp(law[SV_LAW_RANGE]) / km / sv_range_factor(kappa2), 2);
    const double r = sqrt(1 + pow(law[SV_LAW_STRETCH], 2) + pow(law[SV_LAW_SHEAR], 2));
    const double fastest = 4 * kappa2 * sqrt(kappa2 * g / r) * km / days;
    const double speed = sqrt(fastest * fastest + pow(law[SV_LAW_EAST], 2) + pow(law[SV_LAW_NORTH], 2));
    const double coordinates[SV_COORDINATES] = {[SV_LOG_KAPPA] = log(kappa2) / 2,
                                                [SV_LOG_TAU] = law[SV_LAW_SD] + log(sv_unit_tau(kappa2, g)),
                                                [SV_DRIFT_X] = law[SV_LAW_EAST] / speed,
                                                [SV_DRIFT_Y] = law[SV_LAW_NORTH] / speed,
                                                [SV_LOG_G] = log(g),
                                                [SV_STRETCH] = law[SV_LAW_STRETCH],
                                                [SV_SHEAR] = law[SV_LAW_SHEAR]};
    sv_from_coordinates(&(sv_solver_units){1, 1, 1, 4}, coordinates, theta);
}

typedef struct {
    const mapper *mapper;
    const double *laws;
    size_t parts;
} conversion;

static int convert_part(void *context, long part, int worker, sv_error *error)
{
    const conversion *c = context;
    const size_t cells = sv_domain_cells(&c->mapper->part);
    (void)worker;
    (void)error;
    for (size_t cell = cells * part / c->parts; cell < cells * (part + 1) / c->parts; cell++) {
        double law[SV_LAW], theta[SV_THETA_COUNT];
        for (size_t k = 0; k < SV_LAW; k++)
            law[k] = c->laws[k * cells + cell];
        const bool known = isfinite(law[SV_LAW_SD]);
        if (known)
            theta_of(c->mapper, law, theta);
        for (size_t k = 0; k < SV_THETA_COUNT; k++)
            c->mapper->theta[k * cells + cell] = known ? theta[k] : NAN;
    }
    return 0;
}

static int put_theta(const mapper *m, long t, const double *laws, sv_error *error)
{
    conversion c = {m, laws, (size_t)sv_team_size(m->job->team)};
    return -(sv_team_share(m->job->team, (long)c.parts, convert_part, &c, error) ||
             sv_theta_put(m->job->series.stage, t, &m->part, m->theta, error));
}

static int deliver(void *context, long t, double *fields, sv_error *error)
{
    const mapper *m = context;
    sv_stage *stage = m->job->series.stage;
    const size_t cells = sv_domain_cells(&m->part);
    double *sd = fields + (LAW + SV_LAW_SD) * cells;
    if (!m->job->is_trial && put_theta(m, t, fields + LAW * cells, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++) {
        if (m->part.sea[cell] && !isfinite(fields[ESTIMATE * cells + cell]))
            return sv_fail(error, "the model found no finite map at step %ld; use --method fit or gauss", t);
        sd[cell] = exp(sd[cell]);
    }
    return -(sv_stage_put(stage, t, "first_guess", fields + GUESS * cells, error) ||
             sv_stage_put(stage, t, "estimate", fields + ESTIMATE * cells, error) ||
             sv_stage_put(stage, t, "sd", sd, error));
}

static int declare(const mapper *m, sv_error *error)
{
    sv_stage *stage = m->job->series.stage;
    const char *units = sv_header_find(&stage->in, "obs")->units;
    sv_spde spde = sv_spde_defaults;
    spde.edges = m->reader.domain.edges;
    spde.shores = SV_SHORES_ABSORBING;
    spde.start = SV_START_SPIN_UP;
    if (!*units)
        sv_job_note(m->job, NULL, "warning: obs has no units, and is taken to be a height in metres");
    return -(sv_outputs_declare(stage, (sv_outputs){.sd = true, .lead = m->job->lead}, error) ||
             sv_header_declare(&stage->out, "first_guess", SV_FLOAT32, "time,y,x", units, "the map of qg",
                               error) ||
             (!m->job->is_trial && sv_theta_declare(&stage->out, &spde, true, error)));
}

static int plan(mapper *m, sv_error *error)
{
    sv_job *job = m->job;
    sv_stage *stage = job->series.stage;
    m->tiling = (sv_tiling){&job->series,
                            .fields = job->is_trial ? TRIAL_FIELDS : FIELDS,
                            SV_FLOAT32,
                            .context = m,
                            gather,
                            solve,
                            deliver,
                            .apart = true,
                            .urgent = job->is_trial};
    sv_block_layouts(&m->reader, (sv_range){0, stage->in.time.count - 1}, m->tiling.layouts, &job->pool);
    if (job->lead >= 0)
        m->tiling.layouts[SV_TIME] = sv_block_forecasts(&m->reader, job->lead, 0, &job->pool);
    if (job->pool.failed)
        return sv_fail_memory(error);
    if (sv_tiling_plan(&m->tiling, job->team, "map a part with --shard-tiles", error) ||
        sv_domain_crop(&m->part, &m->reader.domain, sv_stage_box(stage), &job->pool, error))
        return -1;
    m->slots = SV_NEW(&job->pool, slot, m->tiling.slots);
    m->theta = SV_NEW(&job->pool, double, SV_THETA_COUNT *sv_domain_cells(&m->part));
    return job->pool.failed ? sv_fail_memory(error) : 0;
}

int sv_eddy_map(sv_job *job, sv_eddy_model *model, sv_error *error)
{
    sv_stage *stage = job->series.stage;
    mapper m = {job, .model = model};
    /* The first step is read before any memory is taken for what the header only claims. */
    const bool failed = (stage->in.time.count > 0 && !sv_stage_frame(stage, 0, error)) ||
                        sv_eddy_reader_init(&m.reader, &job->series, model->qg.solver, &job->pool, error) ||
                        declare(&m, error) || plan(&m, error) || sv_tiling_run(&m.tiling, job->team, error);
    bool saw_covariate = false;
    for (int i = 0; m.slots && i < m.tiling.slots; i++) {
        saw_covariate |= m.slots[i].saw_covariate;
        sv_pool_free(&m.slots[i].pool);
    }
    if (!failed && !saw_covariate && sv_series_has(&job->series, "covariate"))
        sv_job_note(job, NULL,
                    "warning: covariate is not used, since it is missing or has nothing in common with the "
                    "sea level; check its place and dates");
    return -failed;
}
