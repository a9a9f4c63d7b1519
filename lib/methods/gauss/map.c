#include "methods/gauss/map.h"

#include <math.h>

#include "assim/levels.h"
#include "assim/outputs.h"
#include "assim/tiling.h"
#include "methods/gauss/initial.h"
#include "methods/gauss/waters.h"

typedef struct {
    sv_pool pool;
    sv_series *series;
    const sv_gauss *prior;
    sv_kriging_space *workspaces; /* [workers] */
} mapper;

/* The fields are the map and its variance. */
static int solve(void *context, int slot, int worker, const sv_piece pieces[SV_AXES], void *values,
                 sv_error *error)
{
    const mapper *m = context;
    sv_pool pool = {0};
    sv_gauss_patch patch = {.pieces = {pieces[SV_EAST], pieces[SV_NORTH], pieces[SV_TIME]}};
    double *mean = values;
    (void)slot;
    bool failed = sv_patch_read(&patch, m->series, -1, m->prior, &pool, error) ||
                  sv_gauss_solve(&patch, m->series, m->prior, mean, mean + sv_pieces_targets(patch.pieces),
                                 &m->workspaces[worker], error);
    if (!failed)
        sv_patch_add_mean(&patch, &m->series->stage->in, m->prior, mean);
    sv_pool_free(&pool);
    return -failed;
}

static int deliver(void *context, long t, double *fields, sv_error *error)
{
    const mapper *m = context;
    sv_stage *stage = m->series->stage;
    const size_t cells = sv_box_cells(sv_stage_box(stage));
    double *estimate = fields, *sd = fields + cells;
    for (size_t cell = 0; cell < cells; cell++)
        if (!isnan(estimate[cell]))
            sd[cell] = hypot(sqrt(fmax(sd[cell], 0)), m->prior->noise);
    return -(sv_stage_put(stage, t, "estimate", estimate, error) || sv_stage_put(stage, t, "sd", sd, error));
}

/* Kriging takes uneven columns and steps, which a stage's domain refuses. `scratch` is [ny][nx]. */
static int read_domain(mapper *m, sv_domain *domain, double *scratch, sv_error *error)
{
    const sv_header *in = &m->series->stage->in;
    const sv_axis x = {in->x.count, in->x.first, in->x.step, NULL};
    if (sv_domain_init(domain, &x, &in->y, in->geographic, 1, &m->pool, error) ||
        sv_series_get(m->series, 0, "mask", sv_series_grid(m->series), scratch, error))
        return -1;
    for (size_t cell = 0; cell < sv_domain_cells(domain); cell++)
        domain->sea[cell] = scratch[cell] > 0;
    return 0;
}

/* `obs` has room for a step with its errors. */
static int find_levels(mapper *m, sv_gauss *prior, sv_range steps, double *obs, sv_error *error)
{
    const sv_box grid = sv_series_grid(m->series);
    const size_t cells = sv_box_cells(grid);
    double *sums = SV_NEW(&m->pool, double, 2 * cells), *counts = sums + cells, sum = 0, count = 0;
    sv_domain domain;
    if (sums ? read_domain(m, &domain, obs, error) : sv_fail_memory(error))
        return -1;
    for (long t = steps.first; t <= steps.last; t++) {
        if (sv_series_observations(m->series, t, grid, obs, obs + cells, error))
            return -1;
        for (size_t cell = 0; cell < cells; cell++)
            if (!isnan(obs[cell])) {
                sums[cell] += obs[cell];
                counts[cell]++;
                sum += obs[cell];
                count++;
            }
    }
    if (sv_levels_of(&domain, sums, counts, true, &prior->climate.levels, &m->pool, error))
        return -1;
    prior->climate.mean = prior->climate.levels ? sum / count : NAN;
    return 0;
}

/* From the stretch that starts at the first observation. The stage holds it, and the steps before. */
static int complete_prior(mapper *m, sv_gauss *prior, sv_error *error)
{
    sv_box grid = sv_series_grid(m->series);
    long first = 0, last = sv_gauss_is_known(prior) ? -1 : m->series->stage->in.time.count - 1;
    double *obs = SV_NEW(&m->pool, double, 2 * sv_box_cells(grid));
    if (!obs)
        return sv_fail_memory(error);
    bool found = false;
    for (long t = 0; t <= last && !found; t++) {
        if (sv_series_observations(m->series, t, grid, obs, obs + sv_box_cells(grid), error))
            return -1;
        for (size_t cell = 0; cell < sv_box_cells(grid); cell++)
            found |= !isnan(obs[cell]);
        first = found ? t : 0;
    }
    const sv_range steps = {first, SV_MIN(first + SV_INITIAL_STEPS - 1, last)};
    const bool parted = isnan(prior->climate.mean) && sv_series_has(m->series, "mask");
    return -((parted && find_levels(m, prior, steps, obs, error)) ||
             sv_gauss_initialise(prior, m->series, steps, error));
}

int sv_gauss_map(sv_series *series, sv_gauss *prior, sv_team *team, sv_error *error)
{
    sv_stage *stage = series->stage;
    mapper m = {.series = series, .prior = prior};
    sv_tiling tiling = {series,        .fields = 2,    .type = SV_FLOAT64,
                        .context = &m, .solve = solve, .deliver = deliver};
    const sv_range steps = {0, stage->in.time.count - 1};
    m.workspaces = SV_NEW(&m.pool, sv_kriging_space, sv_team_size(team));
    /* The first step is read before any memory is taken for what the header only claims. */
    bool failed =
        sv_series_require(series, false, error) || !sv_stage_frame(stage, 0, error) ||
        complete_prior(&m, prior, error) ||
        sv_patch_layouts(tiling.layouts, &stage->in, steps, prior, sv_team_size(team), &m.pool, error) ||
        sv_tiling_plan(&tiling, team, "lower the time scale in --scales, or map a part with svt-select --box",
                       error) ||
        sv_outputs_declare(stage, (sv_outputs){.sd = true, .lead = -1}, error) ||
        sv_numbers_store(&stage->out, sv_gauss_numbers, prior, error) || sv_tiling_run(&tiling, team, error);
    for (int i = 0; m.workspaces && i < sv_team_size(team); i++)
        sv_pool_free(&m.workspaces[i].pool);
    sv_pool_free(&m.pool);
    return -failed;
}
