/* A plain method (methods.md): each cell keeps its last observation, which fades towards a learned mean. */
#include <math.h>

#include "assim/method.h"
#include "assim/outputs.h"

typedef struct {
    double memory, mean;
} settings;

static const settings DEFAULTS = {.memory = 0.8};
static const sv_option MAPPING[] = {
    SV_REAL("--relax-memory", &DEFAULTS.memory, "SHARE", 0, 1, "of an anomaly that is left after a step"),
    {0},
};

static int train(sv_job *job, sv_error *error)
{
    sv_box grid = sv_series_grid(&job->series);
    size_t cells = sv_box_cells(grid);
    if (sv_series_cache(&job->series, job->train, job->valid, NULL, error))
        return -1;
    double *obs = SV_NEW(&job->pool, double, 2 * cells), sum = 0, count = 0;
    if (!obs)
        return sv_fail_memory(error);
    for (long t = job->train.first; t <= job->train.last; t++) {
        if (sv_series_observations(&job->series, t, grid, obs, obs + cells, error))
            return -1;
        for (size_t cell = 0; cell < cells; cell++) {
            sum += isnan(obs[cell]) ? 0 : obs[cell];
            count += !isnan(obs[cell]);
        }
    }
    if (count == 0)
        return sv_fail(error, "obs has no value in the training period; choose another --train");
    return sv_header_set_real(&job->model->header, "relax_mean", sum / count, error);
}

static int load(sv_job *job, sv_error *error)
{
    settings *s = job->state;
    return sv_number_load(&job->model->header, "relax_mean", -1e300, 1e300, &s->mean, error);
}

static int map(sv_job *job, sv_error *error)
{
    const settings *s = job->state;
    sv_series *series = &job->series;
    sv_box box = sv_stage_box(series->stage); /* the grid, or a shard's tile */
    size_t cells = sv_box_cells(box);
    if (job->lead >= 0)
        return sv_fail_usage(error, "--lead does not go with the method relax");
    double *obs = SV_NEW(&job->pool, double, 2 * cells), *x = SV_NEW(&job->pool, double, cells);
    if (job->pool.failed)
        return sv_fail_memory(error);
    if (sv_series_require(series, false, error) ||
        sv_outputs_declare(series->stage, (sv_outputs){.lead = -1}, error) || sv_stage_begin(series->stage, error))
        return -1;
    for (long t = 0; t < series->stage->in.time.count; t++) {
        if (sv_series_observations(series, t, box, obs, obs + cells, error))
            return -1;
        for (size_t cell = 0; cell < cells; cell++)
            x[cell] = isnan(obs[cell]) ? s->mean + (t > 0 ? s->memory * (x[cell] - s->mean) : 0) : obs[cell];
        if (sv_series_blank_land(series, t, box, 1, x, error) ||
            sv_stage_put(series->stage, t, "estimate", x, error) || sv_series_emit(series, t + 1, t + 1, error))
            return -1;
    }
    return sv_stage_finish(series->stage, error);
}

const sv_method sv_relax_method = {
    .name = "relax",
    .summary = "the last observation, fading",
    .defaults = &DEFAULTS,
    .size = sizeof DEFAULTS,
    .options = {[SV_INFER] = MAPPING},
    .needs_model = true,
    .train = train,
    .load = load,
    .map = map,
};
