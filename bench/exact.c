/* The exact solver against CHOLMOD, on the paper's Gaussian case. Usage: exact THREADS. Prints one JSON
 * object.
 *
 * The baseline factors the posterior precision of each 5-step window, with METIS's ordering found once, a
 * window to a thread. A few windows are timed and the time is scaled to the 96 that the series has. */
#include <cholmod.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/series.h"
#include "base/text.h"
#include "obs/observe.h"
#include "posterior/prior_draws.h"
#include "spde/choice.h"
#include "spde/product.h"
#include "spdevar.h"

enum { SIDE = 100, CELLS = SIDE * SIDE, STEPS = 100, WINDOW = 5, NODES = WINDOW * CELLS, MEMBERS = 200 };
static const sv_members ENSEMBLE = {1, 0, MEMBERS};

static sv_error error;

static void require(bool done, const char *what)
{
    if (done)
        return;
    fprintf(stderr, "bench/exact: %s failed. %s\n", what, error.message);
    exit(1);
}

/* A stage in memory with the first `steps` of the case; obs is float64, so that the estimate is. */
static void simulate(sv_stage *stage, long steps)
{
    *stage = (sv_stage){.in_memory = true};
    sv_axis side = {SIDE, 0, 1, NULL}, time = {steps, 0, 1, NULL};
    sv_choice choice = sv_choice_none();
    choice.preset = sv_word_index(sv_preset_names, "gp");
    sv_observing observing = sv_observing_defaults;
    observing.fraction = 0.04;
    observing.noise = 0.01;
    sv_prior prior = {0};
    size_t count;
    require(!(sv_header_set_axes(&stage->out, &side, &side, &time, &error) ||
              sv_choice_apply(&choice, stage, &prior, &error) ||
              sv_prior_simulate(stage, &prior, 1, &error) || sv_stage_rewind(stage, &error) ||
              sv_observe(stage, &observing, &count, &error) ||
              sv_header_declare(&stage->out, "obs", SV_FLOAT64, "time,y,x", "", "", &error) ||
              sv_stage_rewind(stage, &error)),
            "the simulation");
    require(fabs((double)count / (double)(steps * CELLS) - 0.04) < 0.005, "observing 4 % of the cells");
    sv_prior_free(&prior);
}

/* The linear system of a series. */
typedef struct {
    sv_pool pool;
    sv_prior prior;
    sv_transition transition;
    double *weights, *forcing; /* [STEPS][CELLS] */
} equations;

static void read_equations(equations *e, sv_stage *stage)
{
    require(!sv_prior_open(&e->prior, stage, &error), "the prior");
    e->transition = sv_transition_new(&e->prior, &e->pool);
    e->weights = SV_NEW(&e->pool, double, STEPS *CELLS);
    e->forcing = SV_NEW(&e->pool, double, STEPS *CELLS);
    require(!e->pool.failed && !sv_prior_read(&e->prior, stage, 0, &e->transition, &error), "the prior");
    sv_series series = {.stage = stage, .unguarded = true};
    for (long t = 0; t < STEPS; t++) {
        double *sd = e->weights + t * CELLS, *obs = e->forcing + t * CELLS;
        require(!sv_series_observations(&series, t, sv_series_grid(&series), obs, sd, &error), "reading");
        for (long cell = 0; cell < CELLS; cell++) {
            sd[cell] = isnan(obs[cell]) ? 0 : 1 / (sd[cell] * sd[cell]);
            obs[cell] = isnan(obs[cell]) ? 0 : obs[cell] * sd[cell];
        }
    }
}

/* |b - M x| / |b| for the estimate of the whole series. */
static double relative_residual(equations *e, sv_stage *stage)
{
    const sv_domain *domain = &e->prior.domain;
    sv_stencil block = sv_stencil_new(domain, e->prior.within, &e->pool);
    double *x = SV_NEW(&e->pool, double, STEPS *CELLS), *r = SV_NEW(&e->pool, double, CELLS), top = 0,
           bottom = 0;
    for (long t = 0; t < STEPS; t++)
        require(!e->pool.failed && !sv_stage_peek(stage, t, "estimate", x + t * CELLS, &error), "reading");
    for (long t = 0; t < STEPS; t++, x += CELLS) {
        sv_prior_block(&e->prior, &e->transition, t + 1 < STEPS ? &e->transition : NULL, t == 0,
                       block.planes);
        sv_stencil_apply(domain, block, SV_PLAIN, 1, x, r);
        if (t > 0)
            sv_stencil_apply_add(domain, 1, e->transition.between, SV_PLAIN, 1, x - CELLS, r);
        if (t + 1 < STEPS)
            sv_stencil_apply_add(domain, 1, e->transition.between, SV_TRANSPOSED, 1, x + CELLS, r);
        for (long cell = 0, i = t * CELLS; cell < CELLS; cell++, i++) {
            top += pow(e->forcing[i] - r[cell] - e->weights[i] * x[cell], 2);
            bottom += pow(e->forcing[i], 2);
        }
    }
    return sqrt(top / bottom);
}

static void add_entries(const sv_domain *domain, sv_stencil s, long row, long column, cholmod_triplet *list)
{
    for (int p = 0; p < s.pattern->count; p++)
        for (long cell = 0; cell < CELLS; cell++) {
            sv_offset o = s.pattern->offsets[p];
            long there = sv_domain_cell(domain, cell % SIDE + o.x, cell / SIDE + o.y);
            if (there < 0 || column + there > row + cell)
                continue;
            ((SuiteSparse_long *)list->i)[list->nnz] = row + cell;
            ((SuiteSparse_long *)list->j)[list->nnz] = column + there;
            ((double *)list->x)[list->nnz++] = s.planes[p * CELLS + cell];
        }
}

static cholmod_sparse *window_matrix(equations *e, long first, cholmod_common *common)
{
    const sv_prior *prior = &e->prior;
    sv_stencil block = sv_stencil_new(&prior->domain, prior->within, &e->pool);
    size_t most = (size_t)NODES * (size_t)(prior->within->count + prior->between->count);
    cholmod_triplet *list = cholmod_l_allocate_triplet(NODES, NODES, most, -1, CHOLMOD_REAL, common);
    require(list && block.planes, "assembly");
    for (long t = 0; t < WINDOW; t++) {
        sv_prior_block(prior, &e->transition, t + 1 < WINDOW ? &e->transition : NULL, t == 0, block.planes);
        for (long cell = 0; cell < CELLS; cell++)
            block.planes[sv_pattern_find(prior->within, 0, 0) * CELLS + cell] +=
                e->weights[(first + t) * CELLS + cell];
        add_entries(&prior->domain, block, t * CELLS, t * CELLS, list);
        if (t > 0)
            add_entries(&prior->domain, e->transition.between, t * CELLS, (t - 1) * CELLS, list);
    }
    cholmod_sparse *matrix = cholmod_l_triplet_to_sparse(list, 0, common);
    cholmod_l_free_triplet(&list, common);
    return matrix;
}

/* The members' right-hand sides for the first window. The baseline is given them for nothing. */
static void draw_noise(equations *e, double *columns)
{
    sv_analysis *analysis = sv_analysis_new(&e->prior.domain, e->prior.within, &error);
    sv_chain chain = {.prior = &e->prior, .analysis = analysis};
    double *b = SV_NEW(&e->pool, double, (NODES + 2 * CELLS) * SV_BATCH);
    for (long t = 0; t < WINDOW; t++)
        require(analysis && b && !sv_chain_append(&chain, &e->transition, e->weights + t * CELLS, t, &error),
                "noise");
    require(!sv_chain_factor(&chain, true, NULL, &error), "noise");
    for (int index = 0; index < sv_batch_count(ENSEMBLE); index++) {
        sv_members batch = sv_batch(ENSEMBLE, index);
        sv_chain_noise(&chain, batch, b, b + (long)NODES * SV_BATCH);
        for (long i = 0; i < (long)NODES * batch.count; i++)
            columns[(batch.first + i % batch.count) * NODES + i / batch.count] = b[i];
    }
    sv_chain_free(&chain);
    sv_analysis_free(analysis);
}

typedef struct {
    cholmod_common common;
    cholmod_sparse *matrix;
    cholmod_factor *factor;
    cholmod_dense *forcing, *noise, *mean, *members, *work[4];
} window;

static void map_window(void *context, long index, int worker)
{
    (void)worker;
    window *w = (window *)context + index;
    require(cholmod_l_factorize(w->matrix, w->factor, &w->common) && w->common.status == CHOLMOD_OK &&
                cholmod_l_solve2(CHOLMOD_A, w->factor, w->forcing, NULL, &w->mean, NULL, w->work, w->work + 1,
                                 &w->common),
            "CHOLMOD");
}

static void draw_window(void *context, long index, int worker)
{
    (void)worker;
    window *w = (window *)context + index;
    require(cholmod_l_solve2(CHOLMOD_A, w->factor, w->noise, NULL, &w->members, NULL, w->work + 2,
                             w->work + 3, &w->common),
            "CHOLMOD");
}

static void prepare_windows(equations *e, window *windows, int count)
{
    for (int i = 0; i < count; i++) {
        window *w = &windows[i];
        cholmod_l_start(&w->common);
        w->common.print = 0;
        w->common.supernodal = CHOLMOD_SUPERNODAL;
        w->common.nmethods = 1;
        w->common.method[0].ordering = CHOLMOD_METIS;
        w->matrix = window_matrix(e, i % (STEPS - WINDOW), &w->common);
        w->factor =
            i ? cholmod_l_copy_factor(windows->factor, &w->common) : cholmod_l_analyze(w->matrix, &w->common);
        w->forcing = cholmod_l_zeros(NODES, 1, CHOLMOD_REAL, &w->common);
        w->noise = i ? windows->noise : cholmod_l_zeros(NODES, MEMBERS, CHOLMOD_REAL, &w->common);
        require(w->factor && w->forcing && w->noise, "CHOLMOD");
        memcpy(w->forcing->x, e->forcing + (long)(i % (STEPS - WINDOW)) * CELLS, NODES * sizeof(double));
    }
    draw_noise(e, windows->noise->x);
}

/* The seconds that the series would take: the better of two rounds, as the first also faults its memory in.
 */
static double time_windows(sv_team *team, sv_task *task, window *windows)
{
    double best = INFINITY;
    for (int round = 0; round < 2; round++) {
        double start = sv_clock();
        sv_team_run(team, sv_team_size(team), task, windows);
        best = fmin(best, sv_clock() - start);
    }
    return best * (STEPS - WINDOW + 1) / sv_team_size(team);
}

static double time_ours(sv_stage *stage, bool members, sv_team *team)
{
    double start = sv_clock();
    require(!(members ? sv_condsim(stage, NULL, ENSEMBLE.count, ENSEMBLE.seed, team, &error)
                      : sv_infer(stage, NULL, team, &error)) &&
                !sv_stage_rewind(stage, &error),
            "the exact solve");
    return sv_clock() - start;
}

/* The root mean square difference between the two solvers on the first window, over that of the values. */
static void compare(const window *w, sv_team *team, double *in_mean, double *in_members)
{
    sv_stage stage;
    simulate(&stage, WINDOW);
    time_ours(&stage, false, team);
    time_ours(&stage, true, team);
    double *estimate = malloc((size_t)(MEMBERS + 1) * CELLS * sizeof *estimate), sums[4] = {0};
    const double *mean = w->mean->x, *errors = w->members->x;
    for (long t = 0; t < WINDOW; t++) {
        require(estimate && !sv_stage_get(&stage, t, "estimate", estimate, &error) &&
                    !sv_stage_get(&stage, t, "members", estimate + CELLS, &error),
                "reading");
        for (long cell = 0, node = t * CELLS; cell < CELLS; cell++, node++) {
            sums[0] += pow(estimate[cell] - mean[node], 2);
            sums[1] += pow(mean[node], 2);
            for (long k = 0; k < MEMBERS; k++) {
                sums[2] +=
                    pow(estimate[(k + 1) * CELLS + cell] - estimate[cell] - errors[k * NODES + node], 2);
                sums[3] += pow(errors[k * NODES + node], 2);
            }
        }
    }
    *in_mean = sqrt(sums[0] / sums[1]);
    *in_members = sqrt(sums[2] / sums[3]);
    free(estimate);
    sv_stage_free(&stage);
}

int main(int argc, char **argv)
{
    long threads = 0;
    require(argc == 2 && sv_parse_integer(argv[1], &threads) && threads >= 1 && threads <= 1024,
            "reading the one argument, THREADS,");
    sv_team *team = sv_team_new((int)threads, &error);
    static equations e;
    static sv_stage stage;
    window *windows = SV_NEW(&e.pool, window, threads);
    require(team && windows, "starting");
    simulate(&stage, STEPS);
    read_equations(&e, &stage);
    prepare_windows(&e, windows, (int)threads);

    double factoring = time_windows(team, map_window, windows),
           solving = time_windows(team, draw_window, windows);
    double in_mean, in_members;
    compare(windows, team, &in_mean, &in_members);
    require(in_mean < 1e-5 && in_members < 2e-3, "the agreement of the two solvers");
    double mapping = time_ours(&stage, false, team), residual = relative_residual(&e, &stage);
    require(residual <= 1e-6, "the check of the residual");
    double drawing = time_ours(&stage, true, team);

    printf("{\"exact_oi\": {\"ours\": %.3f, \"baseline\": %.3f, \"agreement\": %.2g, \"residual\": %.2g, "
           "\"note\": "
           "\"%ld of the baseline's %d windows timed and scaled, without its analysis or assembly; ours maps "
           "the "
           "whole series, and is compared on the first window\"},\n",
           mapping, factoring, in_mean, residual, threads, STEPS - WINDOW + 1);
    printf(
        " \"ensemble\": {\"ours\": %.3f, \"baseline\": %.3f, \"baseline_solves\": %.3f, \"agreement\": %.2g, "
        "\"note\": \"scaled likewise; both include factoring, and only ours the noise\"}}\n",
        drawing, factoring + solving, solving, in_members);
    sv_team_free(team);
    return 0;
}
