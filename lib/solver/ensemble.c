/* Neural conditioning. Each piece draws its own members, from noise that is keyed by the member, the absolute
 * step and the cell: overlapping pieces share their noise, so blending them keeps the variance. */
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "solver/map.h"
#include "solver/source.h"
#include "solver/step2.h"
#include "spde/ensemble.h"
#include "spde/variables.h"

enum { HIDDEN_STEPS = 6, USUAL_HOP = 3, SYSTEM = -1 };
static const double TOLERANCE = 0.02;

typedef struct {
    sv_patch patch;
    long first; /* the absolute number of the first step of step 2's window */
} piece;

/* Fields of a batch of members are [step][ny][nx][member]. */
typedef struct {
    sv_plan *plan;
    sv_algebra *algebra;
    double *draws, *observed, *minima, *noise;
    sv_real *unobserved; /* step 2's answer to innovations of zero */
} worker;

typedef struct {
    sv_pool pool;
    sv_source source;
    sv_mosaic mosaic;
    sv_members members;
    double spread;
    int lead, steps, slot_count, worker_count;
    sv_step2 step;
    sv_prior_nodes prior;
    piece *slots;
    worker *workers;
    sv_team *inner;
    double *perturbations; /* [ny][nx][member] */
} ensemble;

static int gather(void *context, int slot, long centre, sv_box box, sv_error *error)
{
    const ensemble *e = context;
    sv_patch *patch = &e->slots[slot].patch;
    const sv_range all = {0, e->mosaic.steps - 1}, seen = {0, e->lead < 0 ? all.last : centre - e->lead};
    e->slots[slot].first = sv_absolute_step(&e->source.stage->in.time, centre) - e->steps / 2;
    return -(sv_patch_place(patch, &e->source.domain, box, error) ||
             sv_source_observations(&e->source, centre, seen, patch, error) ||
             sv_source_field(&e->source, "background", centre, all, patch, patch->background, error) ||
             sv_source_theta(&e->source, centre, all, patch, error));
}

static size_t grid_cell(const ensemble *e, sv_box box, size_t cell)
{
    return (box.y + cell / box.nx) * e->source.domain.nx + box.x + cell % box.nx;
}

static void prior_noise(const ensemble *e, sv_box box, sv_members batch, long step, double *z)
{
    for (int k = 0; k < batch.count; k++) {
        uint64_t key = sv_random_key(batch.seed, "prior", batch.first + k, step);
        for (size_t cell = 0; cell < (size_t)box.nx * box.ny; cell += box.nx)
            sv_random_normals_from(key, grid_cell(e, box, cell), (size_t)box.nx, (size_t)batch.count,
                                   z + cell * batch.count + k);
    }
}

/* The window's first theta stands for all the past, so it starts the hidden steps, and the second goes on. */
static int draw(const ensemble *e, const piece *p, const worker *w, sv_members batch, sv_error *error)
{
    size_t size = p->patch.cells * batch.count;
    int first = e->steps > 1 ? -HIDDEN_STEPS : 0;
    memset(w->draws, 0, size * sizeof *w->draws);
    for (int t = first; t < e->steps; t++) {
        double *x = w->draws + SV_MAX(t, 0) * size;
        if (t > 0)
            memcpy(x, x - size, size * sizeof *x);
        prior_noise(e, p->patch.box, batch, p->first + t, w->noise);
        if (sv_algebra_advance(w->algebra, SYSTEM, t == first ? 0 : SV_MAX(t, 1), batch.count, x, w->noise,
                               error))
            return -1;
    }
    return 0;
}

/* Pseudo-observations of the draws, and the minima of J for them. */
static int observe(const ensemble *e, const piece *p, const worker *w, sv_members batch, sv_error *error)
{
    const sv_real *precision = sv_plan_values(w->plan, e->step.precision),
                  *weight = sv_plan_values(w->plan, e->step.weight);
    size_t cells = p->patch.cells;
    for (size_t at = 0, i = 0; at < e->steps * cells; at++) {
        for (int k = 0; k < batch.count; k++, i++) {
            w->observed[i] = 0;
            if (precision[at] > 0)
                w->observed[i] =
                    w->draws[i] + sv_pseudo_noise(batch.seed, batch.first + k, p->first + (long)(at / cells),
                                                  grid_cell(e, p->patch.box, at % cells)) /
                                      sqrt((double)precision[at]);
            w->minima[i] = weight[at] * w->observed[i];
        }
    }
    bool guided = e->source.model->design.update == SV_UPDATE_GUIDED;
    return guided ? sv_algebra_solve(w->algebra, SYSTEM, batch.count, w->minima, e->inner, error) : 0;
}

/* Step 2 for member k of a batch of `width`; a width of 0 gives it innovations of zero. */
static const sv_real *answer(const ensemble *e, const worker *w, size_t count, int k, int width,
                             sv_error *error)
{
    sv_real *innovation = sv_plan_values(w->plan, e->step.innovation),
            *minimum = sv_plan_values(w->plan, e->step.minimum);
    for (size_t i = 0; i < count; i++) {
        innovation[i] = width ? (sv_real)w->observed[i * width + k] : 0;
        minimum[i] = width ? (sv_real)w->minima[i * width + k] : 0;
    }
    return sv_plan_run(w->plan, w->algebra, error) ? NULL : sv_plan_values(w->plan, e->step.anomaly);
}

static int prepare(const ensemble *e, const sv_patch *patch, const worker *w, sv_error *error)
{
    sv_step2_feed(&e->step, w->plan, e->source.model, patch, e->source.origin, 0);
    const sv_real *x = NULL;
    if (sv_algebra_place(w->algebra, &patch->domain, error) || sv_plan_prepare(w->plan, w->algebra, error) ||
        sv_algebra_factor(w->algebra, SYSTEM, e->steps, sv_plan_values(w->plan, e->prior.a),
                          sv_plan_values(w->plan, e->prior.gain), sv_plan_values(w->plan, e->step.weight),
                          e->inner, error) ||
        !(x = answer(e, w, e->steps * patch->cells, 0, 0, error)))
        return -1;
    memcpy(w->unobserved, x, e->steps * patch->cells * sizeof *x);
    return 0;
}

static int solve(void *context, int slot, int number, float *out, sv_error *error)
{
    const ensemble *e = context;
    const piece *p = &e->slots[slot];
    const worker *w = &e->workers[number];
    size_t cells = p->patch.cells, skipped = (size_t)(e->steps - e->mosaic.window) / 2 * cells;
    if (prepare(e, &p->patch, w, error))
        return -1;
    for (int index = 0; index < sv_batch_count(e->members); index++) {
        sv_members batch = sv_batch(e->members, index);
        if (draw(e, p, w, batch, error) || observe(e, p, w, batch, error))
            return -1;
        for (int k = 0, member = batch.first; k < batch.count && member < e->members.count; k++, member++) {
            const sv_real *map = answer(e, w, e->steps * cells, k, batch.count, error);
            if (!map)
                return -1;
            for (size_t t = 0, i = skipped; t < (size_t)e->mosaic.window; t++)
                for (size_t cell = 0; cell < cells; cell++, i++)
                    out[(t * e->members.count + member) * cells + cell] =
                        (float)(w->draws[i * batch.count + k] - (map[i] - w->unobserved[i]));
        }
    }
    return 0;
}

static int deliver(void *context, long t, long next, const float *fields, sv_error *error)
{
    const ensemble *e = context;
    size_t cells = sv_domain_cells(&e->source.part), count = (size_t)e->members.count;
    for (size_t cell = 0; cell < cells; cell++)
        for (size_t k = 0; k < count; k++)
            e->perturbations[cell * count + k] = fields[k * cells + cell];
    if (sv_ensemble_put(e->source.stage, t, &e->source.part, "estimate",
                        e->spread * e->source.model->anomaly_scale, e->perturbations, error))
        return -1;
    return sv_stage_emit(e->source.stage, t + 1, next - e->slots->patch.steps / 2, error);
}

static int equip_worker(ensemble *e, worker *w, size_t cells, sv_error *error)
{
    const sv_design *design = &e->source.model->design;
    sv_node *const outputs[] = {e->step.anomaly, e->step.weight, e->prior.a, e->prior.gain};
    size_t size = cells * SV_BATCH;
    w->draws = SV_NEW(&e->pool, double, e->steps *size);
    w->observed = SV_NEW(&e->pool, double, e->steps *size);
    w->minima = SV_NEW(&e->pool, double, e->steps *size);
    w->noise = SV_NEW(&e->pool, double, size);
    w->unobserved = SV_NEW(&e->pool, sv_real, e->steps * cells);
    if (e->pool.failed)
        return sv_fail_memory(error);
    return (w->plan = sv_plan_new(&e->step.graph, SV_COUNT(outputs), outputs, e->inner, error)) &&
                   (w->algebra = sv_algebra_new(sv_design_alpha(design), design->scheme, TOLERANCE, error))
               ? 0
               : -1;
}

static int equip(ensemble *e, sv_model *model, sv_team *team, sv_error *error)
{
    const sv_design *design = &model->design;
    sv_box tile = sv_mosaic_tile(&e->source.domain, e->mosaic.tiling.tile);
    e->slot_count = sv_mosaic_slots(&e->mosaic, team, &e->worker_count);
    e->inner = e->worker_count > 1 ? NULL : team;
    e->slots = SV_NEW(&e->pool, piece, e->slot_count);
    e->workers = SV_NEW(&e->pool, worker, e->worker_count);
    e->perturbations = SV_NEW(&e->pool, double, sv_domain_cells(&e->source.part) * e->members.count);
    if (e->pool.failed)
        return sv_fail_memory(error);
    sv_step2_build(&e->step, model, SV_FOR_MEMBERS, tile.nx, tile.ny);
    e->prior =
        sv_prior_nodes_of(e->step.window_theta, e->step.root_area, sv_design_alpha(design), design->scheme);
    for (int i = 0; i < e->slot_count; i++)
        if (sv_patch_init(&e->slots[i].patch, sv_steps_read(design), tile, false, true, error))
            return -1;
    for (int i = 0; i < e->worker_count; i++)
        if (equip_worker(e, &e->workers[i], (size_t)tile.nx * tile.ny, error))
            return -1;
    return 0;
}

static int check(const sv_stage *stage, const sv_model *model, int *lead, sv_error *error)
{
    static const char remedy[] = "put infer --model before condsim";
    if (!sv_has_step2(&model->design))
        return sv_fail(error, "the model has no step 2");
    if (!sv_stage_require(stage, "estimate", remedy, error) ||
        !sv_stage_require(stage, "background", remedy, error))
        return -1;
    for (int k = 0; k < SV_THETA_COUNT; k++)
        if (!sv_stage_require(stage, sv_theta_names[k], remedy, error))
            return -1;
    double value = -1;
    int status = sv_header_get_real(&stage->in, SV_LEAD_ATTRIBUTE, &value, error);
    *lead = (int)fmax(-1, fmin(value, SV_MOST_STEPS));
    return status;
}

int sv_neural_members(sv_stage *stage, sv_model *model, sv_tiling tiling, sv_members members, double spread,
                      sv_team *team, sv_error *error)
{
    ensemble e = {.members = members, .spread = spread, .steps = model->design.second.window};
    if (check(stage, model, &e.lead, error))
        return -1;
    int window = e.lead < 0 ? e.steps : 1;
    tiling.hop = tiling.hop ? tiling.hop : SV_MIN(USUAL_HOP, SV_MAX(window - 2, 1));
    e.mosaic = (sv_mosaic){&e.source.domain,
                           stage->in.time.count,
                           sv_stage_steps(stage),
                           sv_stage_box(stage),
                           tiling,
                           window,
                           members.count,
                           &e,
                           gather,
                           solve,
                           deliver};
    bool failed = sv_source_init(&e.source, model, stage, NULL, error) ||
                  sv_mosaic_check(&e.mosaic, team, error) || equip(&e, model, team, error) ||
                  sv_ensemble_declare(&stage->out, members.count, "estimate", error) ||
                  sv_source_begin(&e.source, &e.mosaic, error) || sv_mosaic_run(&e.mosaic, team, error) ||
                  sv_stage_finish(stage, error);
    for (int i = 0; e.workers && i < e.worker_count; i++) {
        sv_plan_free(e.workers[i].plan);
        sv_algebra_free(e.workers[i].algebra);
    }
    for (int i = 0; e.slots && i < e.slot_count; i++)
        sv_patch_free(&e.slots[i].patch);
    sv_graph_free(&e.step.graph);
    sv_source_free(&e.source);
    sv_pool_free(&e.pool);
    return -failed;
}
