#include "obs/clouds.h"

#include <math.h>

/* `gaps` is a ring of the last 2 lag + 1 steps, as they came. */
static int hide(sv_stage *stage, long lag, bool *gaps, double *obs, size_t *count, sv_error *error)
{
    size_t cells = sv_header_cells(&stage->in);
    long steps = stage->in.time.count, ring = 2 * lag + 1;
    double *truth = obs + cells;
    for (long t = 0, ahead = 0; t < steps; t++) {
        for (; ahead < SV_MIN(t + lag + 1, steps); ahead++) {
            if (sv_stage_get(stage, ahead, "obs", obs, error))
                return -1;
            for (size_t cell = 0; cell < cells; cell++)
                gaps[ahead % ring * cells + cell] = isnan(obs[cell]);
        }
        const bool *cloudy = gaps + (t + lag < steps ? t + lag : t - lag) % ring * cells;
        if (sv_stage_get(stage, t, "obs", obs, error))
            return -1;
        for (size_t cell = 0; cell < cells; cell++) {
            truth[cell] = cloudy[cell] ? obs[cell] : NAN;
            obs[cell] = cloudy[cell] ? NAN : obs[cell];
            *count += !isnan(truth[cell]);
        }
        if (sv_stage_put(stage, t, "obs", obs, error) || sv_stage_put(stage, t, "truth", truth, error) ||
            sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    return 0;
}

int sv_hide_under_clouds(sv_stage *stage, int lag, size_t *count, sv_error *error)
{
    const sv_variable *obs =
        sv_stage_require(stage, "obs", "import the images with nc-import --as obs", error);
    if (!obs)
        return -1;
    if (sv_header_find(&stage->in, "truth"))
        return sv_fail(error, "--clouds would replace the stream's truth; drop that with svt-select first");
    if (!obs->per_step || 2L * lag > stage->in.time.count)
        return sv_fail(error, "--clouds %d needs obs at %ld steps or more; give a shorter lag", lag,
                       2L * lag);
    size_t cells = sv_header_cells(&stage->in);
    if (sv_memory_check((14.0 * lag + 36) * (double)cells, "the grid", "lower --clouds", error) ||
        !sv_stage_frame(stage, 0, error))
        return -1;
    sv_pool pool = {0};
    bool *gaps = SV_NEW(&pool, bool, (2 * (size_t)lag + 1) * cells);
    double *fields = SV_NEW(&pool, double, 2 * cells);
    *count = 0;
    bool failed = (pool.failed && sv_fail_memory(error)) ||
                  sv_header_declare(&stage->out, "truth", obs->type, "time,y,x", obs->units,
                                    "withheld observation", error) ||
                  sv_stage_begin(stage, error) || hide(stage, lag, gaps, fields, count, error);
    sv_pool_free(&pool);
    return failed ? -1 : sv_stage_finish(stage, error);
}
