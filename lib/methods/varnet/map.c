#include "methods/varnet/map.h"

#include <math.h>

#include "assim/background.h"
#include "assim/outputs.h"
#include "methods/varnet/forward.h"
#include "methods/varnet/lakes.h"
#include "methods/varnet/source.h"
#include "methods/varnet/waters.h"
#include "spde/shores.h"
#include "spde/variables.h"
#include "stream/velocities.h"

enum { BACKGROUND, ESTIMATE, THETA };
static const double TOLERANCE = 3e-3;
/* The errors of the background are larger on a shore, so a lake keeps this much more variance. */
static const double SHORE_EXCESS = 2;

typedef struct {
    sv_pool pool;
    sv_source source;
    sv_tiling tiling;
    int window; /* the steps that a piece maps */
    int lead;
    sv_team *team;
    sv_spde spde;
    sv_dynamics dynamics;
    sv_networks networks;
    sv_patch *slots;
    sv_waters *waters; /* of each slot */
    sv_water_cache cache;
    sv_forward *passes;
    double *planes;             /* [SV_THETA_COUNT][ny][nx] of the box */
    const unsigned char *lakes; /* [ny][nx] of the whole grid */
} mapper;

static int gather(void *context, int slot, const sv_piece pieces[SV_AXES], sv_error *error)
{
    const sv_box box = sv_pieces_box(&pieces[SV_EAST], &pieces[SV_NORTH]);
    const long centre = pieces[SV_TIME].first + pieces[SV_TIME].count / 2;
    mapper *m = context;
    sv_patch *patch = &m->slots[slot];
    const sv_range all = {0, m->source.stage->in.time.count - 1},
                   seen = {0, m->lead < 0 ? all.last : centre - m->lead};
    if (sv_patch_place(patch, &m->source.domain, box, error) ||
        sv_source_observations(&m->source, centre, seen, patch, error) ||
        (!sv_model_ignores_land(&m->source.model->header) &&
         sv_patch_waters(&m->cache, patch, &m->waters[slot], error)))
        return -1;
    patch->causal = m->lead >= 0;
    if (m->dynamics.count &&
        sv_source_solve_dynamic(&m->source, m->dynamics.maps, centre, patch, m->team, error))
        return -1;
    /* With a lead, the stream's theta before the centre may have been replaced by the learned one. */
    const sv_range given = {m->lead >= 0 && m->tiling.fields > THETA ? centre : 0, all.last};
    return sv_reads_theta(&m->source.model->config) ? sv_source_theta(&m->source, centre, given, patch, error)
                                                    : 0;
}

static int solve(void *context, int slot, int worker, const sv_piece pieces[SV_AXES], void *out,
                 sv_error *error)
{
    const mapper *m = context;
    sv_patch *patch = &m->slots[slot];
    float *piece = out;
    if (sv_forward_waters(&m->passes[worker], patch, m->waters[slot], error))
        return -1;
    for (int field = 0; field < m->tiling.fields; field++) {
        const double *values = field == BACKGROUND ? patch->background
                               : field == ESTIMATE
                                   ? patch->estimate
                                   : patch->theta + (size_t)(field - THETA) * patch->steps * patch->cells;
        for (size_t i = 0; i < m->window * patch->cells; i++)
            *piece++ = (float)values[pieces[SV_TIME].skip * patch->cells + i];
    }
    return 0;
}

static int put_field(const mapper *m, long t, const char *name, double *values, sv_error *error)
{
    const sv_box box = sv_stage_box(m->source.stage);
    for (size_t cell = 0; cell < sv_box_cells(box); cell++)
        values[cell] +=
            sv_source_mean(&m->source, box.x + (int)(cell % box.nx), box.y + (int)(cell / box.nx));
    return sv_stage_put(m->source.stage, t, name, values, error);
}

/* A lake's level may vary no more than the anomaly from the background does. */
static void limit_in_lake(const mapper *m, size_t cell, double *theta)
{
    const sv_source *s = &m->source;
    size_t place = sv_box_cell(&s->domain, sv_stage_box(s->stage), cell), row = place / s->domain.nx;
    double area = m->lakes[place] * s->domain.dx[row] * s->domain.dy[row] * s->length * s->length;
    if (area > 0 && s->model->coasts == SV_COASTS_LAKES)
        theta[SV_THETA_TAU] = fmin(theta[SV_THETA_TAU],
                                   sv_lake_tau(area, s->model->anomaly_scale, theta[SV_THETA_KAPPA],
                                               sv_config_alpha(&s->model->config), s->domain.dt * s->time));
}

static void absorb_at_shore(const mapper *m, size_t cell, double *theta)
{
    const sv_source *s = &m->source;
    size_t place = sv_box_cell(&s->domain, sv_stage_box(s->stage), cell);
    if (s->model->coasts == SV_COASTS_ABSORBING)
        theta[SV_THETA_KAPPA] = sqrt(pow(theta[SV_THETA_KAPPA], 2) +
                                     sv_shore_damping(&s->domain, &m->spde, place, theta, 1, SHORE_EXCESS));
}

static int put_theta(const mapper *m, long t, const double *values, sv_error *error)
{
    const sv_solver_units units = sv_source_units(&m->source);
    size_t cells = sv_domain_cells(&m->source.part);
    for (size_t cell = 0; cell < cells; cell++) {
        double coordinates[SV_COORDINATES], parameters[SV_THETA_COUNT];
        bool known = !isnan(values[cell]);
        for (int k = 0; k < SV_COORDINATES; k++)
            coordinates[k] = values[k * cells + cell];
        if (known) {
            sv_from_coordinates(&units, coordinates, parameters);
            limit_in_lake(m, cell, parameters);
            absorb_at_shore(m, cell, parameters);
        }
        for (int k = 0; k < SV_THETA_COUNT; k++)
            m->planes[k * cells + cell] = known ? parameters[k] : NAN;
    }
    return sv_theta_put(m->source.stage, t, &m->source.part, m->planes, error);
}

static int deliver(void *context, long t, double *fields, sv_error *error)
{
    const mapper *m = context;
    size_t cells = sv_domain_cells(&m->source.part);
    return -(put_field(m, t, sv_own_mean(&m->source.stage->in), fields + BACKGROUND * cells, error) ||
             put_field(m, t, "estimate", fields + ESTIMATE * cells, error) ||
             (m->tiling.fields > THETA && put_theta(m, t, fields + THETA * cells, error)));
}

static int declare(mapper *m, sv_error *error)
{
    /* Exact conditioning takes the same observations as a map with a lead did. */
    const sv_outputs outputs = {SV_BACKGROUND_ADDED, .posterior = true,
                                .window = m->lead < 0 ? 0 : m->slots->steps / 2 + 1 - m->lead,
                                .lead = m->lead};
    if (sv_outputs_declare(m->source.stage, outputs, error))
        return -1;
    m->spde = sv_spde_defaults;
    m->spde.alpha = sv_config_alpha(&m->source.model->config);
    m->spde.scheme = m->source.model->config.scheme;
    m->spde.edges = m->source.domain.edges;
    m->spde.start = SV_START_SPIN_UP;
    return m->tiling.fields == THETA ? 0 : sv_theta_declare(&m->source.stage->out, &m->spde, true, error);
}

static int allocate(mapper *m, sv_varnet *model, sv_team *team, sv_error *error)
{
    const sv_config *config = &model->config;
    sv_box tile = {.nx = m->tiling.layouts[SV_EAST].most_points,
                   .ny = m->tiling.layouts[SV_NORTH].most_points};
    m->slots = SV_NEW(&m->pool, sv_patch, m->tiling.slots);
    m->waters = SV_NEW(&m->pool, sv_waters, m->tiling.slots);
    m->passes = SV_NEW(&m->pool, sv_forward, m->tiling.workers);
    m->planes = SV_NEW(&m->pool, double, SV_THETA_COUNT *sv_domain_cells(&m->source.part));
    if (m->pool.failed || !(m->lakes = sv_lake_sizes(&m->source.domain, &m->pool)))
        return sv_fail_memory(error);
    sv_networks_build(&m->networks, model, 2, tile, m->source.origin);
    for (int i = 0; i < m->tiling.workers; i++)
        if (sv_forward_init(&m->passes[i], &m->networks, NULL, NULL, TOLERANCE,
                            m->tiling.workers > 1 ? NULL : team, error))
            return -1;
    for (int i = 0; i < m->tiling.slots; i++)
        if (sv_patch_init(&m->slots[i], sv_steps_read(config), tile, false, sv_has_step2(config), error))
            return -1;
    return 0;
}

static int plan_dynamics(mapper *m, sv_error *error)
{
    const sv_varnet *model = m->source.model;
    if (!model->qg.solver && sv_has_velocities(&m->source.stage->in))
        return sv_fail(error, "this model cannot use the velocities obs_u and obs_v; train one with "
                              "--first-guess qg, " SV_VELOCITIES_REMEDY);
    if (!model->qg.solver)
        return 0;
    if (sv_dynamics_init(&m->dynamics, model, m->source.series, error) ||
        sv_dynamics_plan(&m->dynamics, model, m->lead, error))
        return -1;
    m->tiling.past = m->dynamics.maps->layouts[SV_TIME].most_points;
    return 0;
}

int sv_neural_map(sv_series *series, sv_varnet *model, sv_windows windows, int lead, sv_team *team,
                  sv_error *error)
{
    const sv_config *config = &model->config;
    if (lead > sv_steps_read(config) / 2)
        return sv_fail_usage(error, "this model sees %d steps back, which is the longest --lead",
                             sv_steps_read(config) / 2);
    bool learns_theta = sv_has_step2(config) && config->theta_start != SV_FROM_KNOWN;
    mapper m = {.lead = lead, .window = lead < 0 ? sv_steps_mapped(config) : 1, .team = team};
    windows.hop = windows.hop ? windows.hop : 1;
    m.tiling = (sv_tiling){
        .fields = THETA + (learns_theta ? SV_COORDINATES : 0), .context = &m, gather, solve, deliver};
    bool failed = sv_source_init(&m.source, model, series, error) || plan_dynamics(&m, error) ||
                  sv_source_tile(&m.source, windows, m.window, &m.tiling, team, error) ||
                  allocate(&m, model, team, error) || declare(&m, error) ||
                  sv_tiling_run(&m.tiling, team, error);
    for (int i = 0; m.passes && i < m.tiling.workers; i++)
        sv_forward_free(&m.passes[i]);
    for (int i = 0; m.slots && i < m.tiling.slots; i++)
        sv_patch_free(&m.slots[i]);
    sv_networks_free(&m.networks);
    sv_dynamics_free(&m.dynamics);
    sv_source_free(&m.source);
    sv_pool_free(&m.cache.pool);
    sv_pool_free(&m.pool);
    return -failed;
}
