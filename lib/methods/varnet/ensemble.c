/* Neural conditioning. Each piece draws its own members, from noise that is keyed by the member, the absolute
 * step and the cell: overlapping pieces share their noise, so blending them keeps the variance. */
#include <math.h>
#include <string.h>

#include "assim/background.h"
#include "assim/outputs.h"
#include "base/random.h"
#include "methods/varnet/map.h"
#include "methods/varnet/source.h"
#include "methods/varnet/step2.h"
#include "spde/variables.h"

enum { HIDDEN_STEPS = 6, SYSTEM = -1 };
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
    sv_tiling tiling;
    int window; /* the steps that a piece maps */
    sv_members members;
    double spread;
    int lead, steps;
    sv_step2 step;
    sv_prior_nodes prior;
    piece *slots;
    worker *workers;
    sv_team *inner;
    double *perturbations; /* [ny][nx][member] */
} ensemble;

static int gather(void *context, int slot, const sv_piece pieces[SV_AXES], sv_error *error)
{
    const sv_box box = sv_pieces_box(&pieces[SV_EAST], &pieces[SV_NORTH]);
    const long centre = pieces[SV_TIME].first + pieces[SV_TIME].count / 2;
    const ensemble *e = context;
    sv_patch *patch = &e->slots[slot].patch;
    const sv_range all = {0, e->source.stage->in.time.count - 1},
                   seen = {0, e->lead < 0 ? all.last : centre - e->lead};
    e->slots[slot].first = sv_absolute_step(&e->source.stage->in.time, centre) - e->steps / 2;
    return -(sv_patch_place(patch, &e->source.domain, box, error) ||
             sv_source_observations(&e->source, centre, seen, patch, error) ||
             sv_source_field(&e->source, sv_own_mean(&e->source.stage->in), centre, all, patch,
                             patch->background, error) ||
             sv_source_theta(&e->source, centre, all, patch, error));
}

static void prior_noise(const ensemble *e, sv_box box, sv_members batch, long step, double *z)
{
    for (int k = 0; k < batch.count; k++) {
        uint64_t key = sv_random_key(batch.seed, "prior", batch.first + k, step);
        for (size_t cell = 0, run; cell < sv_box_cells(box); cell += run) {
            /* To the end of a row, or to the seam. */
            size_t first = sv_box_cell(&e->source.domain, box, cell), nx = (size_t)e->source.domain.nx;
            run = SV_MIN(box.nx - cell % box.nx, nx - first % nx);
            sv_random_normals_from(key, first, run, (size_t)batch.count, z + cell * batch.count + k);
        }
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
                                                  sv_box_cell(&e->source.domain, p->patch.box, at % cells)) /
                                      sqrt((double)precision[at]);
            w->minima[i] = weight[at] * w->observed[i];
        }
    }
    bool guided = e->source.model->config.update == SV_UPDATE_GUIDED;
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
    sv_step2_set_inputs(&e->step, w->plan, e->source.model, patch, e->source.origin, 0);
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

static int solve(void *context, int slot, int number, const sv_piece pieces[SV_AXES], void *values,
                 sv_error *error)
{
    float *out = values;
    (void)pieces;
    const ensemble *e = context;
    const piece *p = &e->slots[slot];
    const worker *w = &e->workers[number];
    size_t cells = p->patch.cells, skipped = (size_t)(e->steps - e->window) / 2 * cells;
    if (prepare(e, &p->patch, w, error))
        return -1;
    for (int index = 0; index < sv_batch_count(e->members); index++) {
        sv_members batch = sv_batch(e->members, index);
        /* A member departs by its prior draw, less step 2's map of that draw's pseudo-observations. */
        if (draw(e, p, w, batch, error) || observe(e, p, w, batch, error))
            return -1;
        for (int k = 0, member = batch.first; k < batch.count && member < e->members.count; k++, member++) {
            const sv_real *map = answer(e, w, e->steps * cells, k, batch.count, error);
            if (!map)
                return -1;
            for (size_t t = 0, i = skipped; t < (size_t)e->window; t++)
                for (size_t cell = 0; cell < cells; cell++, i++)
                    out[((size_t)member * e->window + t) * cells + cell] =
                        (float)(w->draws[i * batch.count + k] - (map[i] - w->unobserved[i]));
        }
    }
    return 0;
}

static int deliver(void *context, long t, double *fields, sv_error *error)
{
    const ensemble *e = context;
    size_t cells = sv_domain_cells(&e->source.part), count = (size_t)e->members.count;
    for (size_t cell = 0; cell < cells; cell++)
        for (size_t k = 0; k < count; k++)
            e->perturbations[cell * count + k] = e->source.model->anomaly_scale * fields[k * cells + cell];
    return sv_ensemble_put(e->source.stage, t, &e->source.part, "estimate", e->spread, e->perturbations,
                           error);
}

static int allocate_worker(ensemble *e, worker *w, size_t cells, sv_error *error)
{
    const sv_config *config = &e->source.model->config;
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
                   (w->algebra = sv_algebra_new(sv_config_alpha(config), config->scheme, TOLERANCE, error))
               ? 0
               : -1;
}

static int allocate(ensemble *e, sv_varnet *model, sv_team *team, sv_error *error)
{
    const sv_config *config = &model->config;
    sv_box tile = {.nx = e->tiling.layouts[SV_EAST].most_points,
                   .ny = e->tiling.layouts[SV_NORTH].most_points};
    e->inner = e->tiling.workers > 1 ? NULL : team;
    e->slots = SV_NEW(&e->pool, piece, e->tiling.slots);
    e->workers = SV_NEW(&e->pool, worker, e->tiling.workers);
    e->perturbations = SV_NEW(&e->pool, double, sv_domain_cells(&e->source.part) * e->members.count);
    if (e->pool.failed)
        return sv_fail_memory(error);
    sv_step2_build(&e->step, model, SV_FOR_MEMBERS, tile.nx, tile.ny);
    e->prior =
        sv_prior_nodes_of(e->step.window_theta, e->step.root_area, sv_config_alpha(config), config->scheme);
    for (int i = 0; i < e->tiling.slots; i++)
        if (sv_patch_init(&e->slots[i].patch, sv_steps_read(config), tile, false, true, error))
            return -1;
    for (int i = 0; i < e->tiling.workers; i++)
        if (allocate_worker(e, &e->workers[i], (size_t)tile.nx * tile.ny, error))
            return -1;
    return 0;
}

static int check(const sv_stage *stage, int *lead, sv_error *error)
{
    static const char remedy[] = "put infer --model before condsim";

    if (!sv_stage_require(stage, "estimate", remedy, error) ||
        !sv_stage_require(stage, sv_own_mean(&stage->in), remedy, error))
        return -1;
    for (int k = 0; k < SV_THETA_COUNT; k++)
        if (!sv_stage_require(stage, sv_theta_names[k], remedy, error))
            return -1;
    *lead = -1;
    return sv_outputs_steps(&stage->in, SV_LEAD_ATTRIBUTE, lead, error);
}

int sv_neural_members(sv_series *series, sv_varnet *model, sv_windows windows, sv_members members,
                      double spread, sv_team *team, sv_error *error)
{
    ensemble e = {.members = members, .spread = spread, .steps = model->config.second.window};
    if (check(series->stage, &e.lead, error))
        return -1;
    e.window = e.lead < 0 ? e.steps : 1;
    windows.hop = windows.hop ? windows.hop : sv_members_hop(e.window);
    e.tiling = (sv_tiling){.fields = members.count, .context = &e, gather, solve, deliver};
    bool failed = sv_source_init(&e.source, model, series, error) ||
                  sv_source_tile(&e.source, windows, e.window, &e.tiling, team, error) ||
                  allocate(&e, model, team, error) ||
                  sv_ensemble_declare(&series->stage->out, members.count, "estimate", error) ||
                  sv_tiling_run(&e.tiling, team, error);
    for (int i = 0; e.workers && i < e.tiling.workers; i++) {
        sv_plan_free(e.workers[i].plan);
        sv_algebra_free(e.workers[i].algebra);
    }
    for (int i = 0; e.slots && i < e.tiling.slots; i++)
        sv_patch_free(&e.slots[i].patch);
    sv_graph_free(&e.step.graph);
    sv_source_free(&e.source);
    sv_pool_free(&e.pool);
    return -failed;
}
