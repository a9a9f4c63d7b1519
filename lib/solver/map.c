#include "solver/map.h"

#include <math.h>

#include "base/text.h"
#include "solver/engine.h"
#include "solver/source.h"
#include "spde/variables.h"

enum { BACKGROUND, ESTIMATE, THETA };
static const double TOLERANCE = 3e-3;

typedef struct {
    sv_pool pool;
    sv_source source;
    sv_mosaic mosaic;
    int lead, slot_count, worker_count;
    sv_networks networks;
    sv_patch *slots;
    sv_engine *engines;
    double *planes; /* [SV_THETA_COUNT][ny][nx] of the box */
} mapper;

static int gather(void *context, int slot, long centre, sv_box box, sv_error *error)
{
    const mapper *m = context;
    sv_patch *patch = &m->slots[slot];
    const sv_range all = {0, m->mosaic.steps - 1}, seen = {0, m->lead < 0 ? all.last : centre - m->lead};
    if (sv_patch_place(patch, &m->source.domain, box, error) ||
        sv_source_observations(&m->source, centre, seen, patch, error))
        return -1;
    patch->causal = m->lead >= 0;
    /* With a lead, the stream's theta before the centre may have been replaced by the learned one. */
    const sv_range given = {m->lead >= 0 && m->mosaic.fields > THETA ? centre : 0, all.last};
    return sv_reads_theta(&m->source.model->design) ? sv_source_theta(&m->source, centre, given, patch, error)
                                                    : 0;
}

static int solve(void *context, int slot, int worker, float *piece, sv_error *error)
{
    const mapper *m = context;
    sv_patch *patch = &m->slots[slot];
    if (sv_engine_map(&m->engines[worker], patch, error))
        return -1;
    for (int t = (patch->steps - m->mosaic.window) / 2; t < (patch->steps + m->mosaic.window) / 2; t++) {
        for (int field = 0; field < m->mosaic.fields; field++) {
            const double *values = field == BACKGROUND ? patch->background
                                   : field == ESTIMATE
                                       ? patch->estimate
                                       : patch->theta + (size_t)(field - THETA) * patch->steps * patch->cells;
            for (size_t cell = 0; cell < patch->cells; cell++)
                *piece++ = (float)values[t * patch->cells + cell];
        }
    }
    return 0;
}

static int put_field(const mapper *m, long t, const char *name, const float *values, sv_error *error)
{
    const sv_box box = m->mosaic.box;
    size_t cell = 0;
    for (int y = box.y; y < box.y + box.ny; y++)
        for (int x = box.x; x < box.x + box.nx; x++, cell++)
            m->planes[cell] = values[cell] + sv_source_mean(&m->source, x, y);
    return sv_stage_put(m->source.stage, t, name, m->planes, error);
}

static int put_theta(const mapper *m, long t, const float *values, sv_error *error)
{
    const sv_solver_units units = sv_source_units(&m->source);
    size_t cells = sv_domain_cells(&m->source.part);
    for (size_t cell = 0; cell < cells; cell++) {
        double coordinates[SV_COORDINATES], parameters[SV_THETA_COUNT];
        bool known = !isnan(values[cell]);
        for (int k = 0; k < SV_COORDINATES; k++)
            coordinates[k] = values[k * cells + cell];
        if (known)
            sv_from_coordinates(&units, coordinates, parameters);
        for (int k = 0; k < SV_THETA_COUNT; k++)
            m->planes[k * cells + cell] = known ? parameters[k] : NAN;
    }
    return sv_theta_put(m->source.stage, t, &m->source.part, m->planes, error);
}

static int deliver(void *context, long t, long next, const float *fields, sv_error *error)
{
    const mapper *m = context;
    size_t cells = sv_domain_cells(&m->source.part);
    if (put_field(m, t, "background", fields + BACKGROUND * cells, error) ||
        put_field(m, t, "estimate", fields + ESTIMATE * cells, error) ||
        (m->mosaic.fields > THETA && put_theta(m, t, fields + THETA * cells, error)))
        return -1;
    return sv_stage_emit(m->source.stage, t + 1, next - m->slots->steps / 2, error);
}

static int declare(const mapper *m, sv_error *error)
{
    sv_header *out = &m->source.stage->out;
    const char *units = sv_header_find(&m->source.stage->in, "obs")->units;
    sv_header_drop(out, "members");
    sv_header_drop(out, "sd");
    if (sv_header_declare(out, "background", SV_FLOAT32, "time,y,x", units, "prior mean", error) ||
        sv_header_declare(out, "estimate", SV_FLOAT32, "time,y,x", units, "posterior mean", error))
        return -1;
    /* Exact conditioning takes the same observations as a map with a lead did. */
    int observed = m->slots->steps / 2 + 1 - m->lead;
    if (sv_header_set(out, SV_WINDOW_ATTRIBUTE, m->lead < 0 ? NULL : sv_format_real(observed).text, error) ||
        sv_header_set(out, SV_LEAD_ATTRIBUTE, m->lead < 0 ? NULL : sv_format_real(m->lead).text, error))
        return -1;
    sv_spde spde = sv_spde_defaults;
    spde.alpha = sv_design_alpha(&m->source.model->design);
    spde.scheme = m->source.model->design.scheme;
    spde.edges = m->source.domain.edges;
    spde.start = SV_START_SPIN_UP;
    return m->mosaic.fields == THETA ? 0 : sv_theta_declare(out, &spde, true, error);
}

static int equip(mapper *m, sv_model *model, sv_team *team, sv_error *error)
{
    const sv_design *design = &model->design;
    sv_box tile = sv_mosaic_tile(&m->source.domain, m->mosaic.tiling.tile);
    m->slot_count = sv_mosaic_slots(&m->mosaic, team, &m->worker_count);
    m->slots = SV_NEW(&m->pool, sv_patch, m->slot_count);
    m->engines = SV_NEW(&m->pool, sv_engine, m->worker_count);
    m->planes = SV_NEW(&m->pool, double, SV_THETA_COUNT *sv_domain_cells(&m->source.part));
    if (m->pool.failed)
        return sv_fail_memory(error);
    sv_networks_build(&m->networks, model, 2, tile, m->source.origin);
    for (int i = 0; i < m->worker_count; i++)
        if (sv_engine_init(&m->engines[i], &m->networks, NULL, NULL, TOLERANCE,
                           m->worker_count > 1 ? NULL : team, error))
            return -1;
    for (int i = 0; i < m->slot_count; i++)
        if (sv_patch_init(&m->slots[i], sv_steps_read(design), tile, false, sv_has_step2(design), error))
            return -1;
    return 0;
}

int sv_neural_map(sv_stage *stage, sv_model *model, sv_tiling tiling, int lead, sv_team *team,
                  sv_error *error)
{
    const sv_design *design = &model->design;
    if (lead > sv_steps_read(design) / 2)
        return sv_fail_usage(error, "this model sees %d steps back, which is the longest --lead",
                             sv_steps_read(design) / 2);
    bool learns_theta = sv_has_step2(design) && design->theta_start != SV_FROM_KNOWN;
    mapper m = {.lead = lead};
    tiling.hop = tiling.hop ? tiling.hop : 1;
    m.mosaic = (sv_mosaic){&m.source.domain,
                           stage->in.time.count,
                           sv_stage_steps(stage),
                           sv_stage_box(stage),
                           tiling,
                           lead < 0 ? sv_steps_mapped(design) : 1,
                           THETA + (learns_theta ? SV_COORDINATES : 0),
                           &m,
                           gather,
                           solve,
                           deliver};
    bool failed = sv_source_init(&m.source, model, stage, NULL, error) ||
                  sv_mosaic_check(&m.mosaic, team, error) || equip(&m, model, team, error) ||
                  declare(&m, error) || sv_source_begin(&m.source, &m.mosaic, error) ||
                  sv_mosaic_run(&m.mosaic, team, error) || sv_stage_finish(stage, error);
    for (int i = 0; m.engines && i < m.worker_count; i++)
        sv_engine_free(&m.engines[i]);
    for (int i = 0; m.slots && i < m.slot_count; i++)
        sv_patch_free(&m.slots[i]);
    sv_networks_free(&m.networks);
    sv_source_free(&m.source);
    sv_pool_free(&m.pool);
    return -failed;
}
