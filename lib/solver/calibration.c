#include "solver/calibration.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "solver/map.h"
#include "solver/spread.h"
#include "spde/exact.h"

/* Excerpts are about this large, if the budget allows. Cells within RIM of a cut, and steps within MARGIN,
 * are mapped but not compared: they lack observations that a whole map has. */
enum { SIDE = 96, LEAST_SIDE = 40, STEPS = 20, RIM = 8, MARGIN = 4, MOST_EXCERPTS = 64, WITHHELD_EVERY = 5 };
/* So many values of the field are enough for a factor to within a few per cent. */
static const double ENOUGH = 6e5;
/* Roughly what a cell and step of an excerpt takes on one core. */
static const double SECONDS_PER_VALUE = 2e-4;

enum { NEURAL, EXACT, CONDITIONINGS };

typedef struct {
    const sv_term *term;
    const sv_source *source;
    long first_excerpt;
    sv_spread_sums sums[MOST_EXCERPTS][CONDITIONINGS];
} calibration;

typedef struct {
    const calibration *c;
    sv_stage stage;
    sv_box box;
    sv_range range, judged;
    size_t cells;
    double *target, *target_sd; /* [steps][ny][nx]; NaN where nothing is compared */
    double *field;              /* [1 + SV_TRIAL_MEMBERS][ny][nx] */
    size_t *stack;              /* [ny][nx] */
} excerpt;

static int affordable_side(const sv_term *term)
{
    double seconds = 60 * term->training->minutes * (term->span[1] - term->span[0]);
    double side = sqrt(seconds / SECONDS_PER_VALUE / (STEPS + sv_steps_read(&term->model->design)));
    return isnan(side) ? SIDE : (int)fmax(LEAST_SIDE, fmin(side, SIDE));
}

static void choose(excerpt *e, long number)
{
    const sv_picker *picker = e->c->term->picker;
    const sv_domain *domain = &e->c->source->domain;
    sv_random random = {sv_random_key(picker->seed, "calibration", number, 0), 0};
    int side = affordable_side(e->c->term);
    sv_box size = {.nx = domain->nx > side * 5 / 4 ? side : domain->nx,
                   .ny = domain->ny > side * 5 / 4 ? side : domain->ny};
    e->box = sv_random_box(domain, size, &random);
    e->cells = (size_t)size.nx * (size_t)size.ny;
    long length = picker->valid.last - picker->valid.first + 1,
         margin = sv_steps_read(&e->c->source->model->design) / 2;
    long steps = SV_MIN(length, SV_MAX(STEPS, 2 * margin));
    e->judged.first = picker->valid.first + sv_random_below(&random, length - steps + 1);
    e->judged.last = e->judged.first + steps - 1;
    e->range = (sv_range){SV_MAX(e->judged.first - margin, 0),
                          SV_MIN(e->judged.last + margin, e->c->source->stage->in.time.count - 1)};
    /* The steps beside the period have no observations, unless they are the training period's. */
    if (picker->train.last + 1 != picker->valid.first)
        e->range.first = SV_MAX(e->range.first, picker->valid.first);
    if (picker->valid.last + 1 != picker->train.first)
        e->range.last = SV_MIN(e->range.last, picker->valid.last);
    long spared = SV_MIN(MARGIN, (steps - 1) / 3);
    e->judged = (sv_range){SV_MAX(e->judged.first, e->range.first + spared),
                           SV_MIN(e->judged.last, e->range.last - spared)};
}

static bool is_inner(const excerpt *e, size_t cell)
{
    const sv_domain *domain = &e->c->source->domain;
    int x = (int)(cell % e->box.nx), y = (int)(cell / e->box.nx);
    return domain->sea[(size_t)(e->box.y + y) * domain->nx + e->box.x + x] && (x >= RIM || e->box.x == 0) &&
           (y >= RIM || e->box.y == 0) && (x < e->box.nx - RIM || e->box.x + e->box.nx == domain->nx) &&
           (y < e->box.ny - RIM || e->box.y + e->box.ny == domain->ny);
}

/* Moves the pass that holds a cell, which is the observed cells connected to it, from `obs` to `to`. */
static void move_pass(const excerpt *e, size_t cell, double *obs, double *to)
{
    size_t waiting = 0;
    to[cell] = obs[cell];
    obs[cell] = NAN;
    for (e->stack[waiting++] = cell; waiting > 0;) {
        cell = e->stack[--waiting];
        int column = (int)(cell % e->box.nx), row = (int)(cell / e->box.nx);
        for (int y = SV_MAX(row - 1, 0); y <= SV_MIN(row + 1, e->box.ny - 1); y++)
            for (int x = SV_MAX(column - 1, 0); x <= SV_MIN(column + 1, e->box.nx - 1); x++) {
                size_t next = (size_t)y * e->box.nx + x;
                if (isnan(obs[next]))
                    continue;
                to[next] = obs[next];
                obs[next] = NAN;
                e->stack[waiting++] = next;
            }
    }
}

/* Takes every few passes out of a step's obs, to be its targets. */
static int withhold(excerpt *e, long t, long turn, sv_error *error)
{
    double *obs = e->field, *kept = obs + e->cells, *target = e->target + t * e->cells;
    if (sv_stage_get(&e->stage, t, "obs", obs, error) ||
        sv_stage_get(&e->stage, t, "obs_sd", e->target_sd + t * e->cells, error))
        return -1;
    for (size_t cell = 0; cell < e->cells; cell++)
        kept[cell] = target[cell] = NAN;
    for (size_t cell = 0; cell < e->cells; cell++)
        if (!isnan(obs[cell]))
            move_pass(e, cell, obs, turn++ % WITHHELD_EVERY == 0 ? target : kept);
    return sv_stage_put(&e->stage, t, "obs", kept, error);
}

static int set_targets(excerpt *e, long number, sv_error *error)
{
    for (long t = 0; t < e->stage.in.time.count; t++) {
        long step = e->range.first + t;
        bool judged = step >= e->judged.first && step <= e->judged.last;
        double *target = e->target + t * e->cells;
        if (judged && (e->c->term->picker->has_truth ? sv_stage_get(&e->stage, t, "truth", target, error)
                                                     : withhold(e, t, step + number, error)))
            return -1;
        for (size_t cell = 0; cell < e->cells; cell++)
            target[cell] = judged && is_inner(e, cell) ? target[cell] : NAN;
    }
    return 0;
}

static int add_targets(excerpt *e, sv_spread_sums *sums, sv_error *error)
{
    if (sv_stage_rewind(&e->stage, error))
        return -1;
    for (long t = 0; t < e->stage.in.time.count; t++) {
        if (sv_stage_get(&e->stage, t, "estimate", e->field, error) ||
            sv_stage_get(&e->stage, t, "members", e->field + e->cells, error))
            return -1;
        for (size_t cell = 0, i = t * e->cells; cell < e->cells; cell++, i++) {
            if (isnan(e->target[i]))
                continue;
            double members[SV_TRIAL_MEMBERS];
            for (int k = 0; k < SV_TRIAL_MEMBERS; k++)
                members[k] = e->field[(k + 1) * e->cells + cell] - e->field[cell];
            sv_spread_add(sums, e->target[i] - e->field[cell], e->target_sd[i], members,
                          sv_random_key(0, "calibration noise", e->range.first + t, (int64_t)cell));
        }
    }
    return 0;
}

static int compare(excerpt *e, long number, sv_spread_sums sums[CONDITIONINGS], sv_error *error)
{
    sv_model *model = e->c->term->model;
    const sv_tiling tiling = {.tile = SIDE * 5 / 4};
    const sv_members members = {e->c->term->picker->seed + (uint64_t)number, 0, SV_TRIAL_MEMBERS};
    sv_exact exact = sv_exact_defaults;
    exact.learned = true;
    exact.tolerance = 2e-3;
    return -(set_targets(e, number, error) || sv_neural_map(&e->stage, model, tiling, -1, NULL, error) ||
             sv_stage_rewind(&e->stage, error) ||
             sv_neural_members(&e->stage, model, tiling, members, 1, NULL, error) ||
             add_targets(e, &sums[NEURAL], error) ||
             sv_exact_condsim(&e->stage, &exact, members, NULL, NULL, error) ||
             add_targets(e, &sums[EXACT], error));
}

static int run_excerpt(void *context, long index, int worker, sv_error *error)
{
    calibration *c = context;
    const sv_peers *peers = &c->term->training->peers;
    long number = c->first_excerpt + index;
    (void)worker;
    if (number % peers->count != peers->rank)
        return 0;
    excerpt e = {.c = c};
    choose(&e, number);
    sv_pool pool = {0};
    size_t count = (size_t)(e.range.last - e.range.first + 1) * e.cells;
    e.target = SV_NEW(&pool, double, count);
    e.target_sd = SV_NEW(&pool, double, count);
    e.field = SV_NEW(&pool, double, (1 + SV_TRIAL_MEMBERS) * e.cells);
    e.stack = SV_NEW(&pool, size_t, e.cells);
    int status = pool.failed ? sv_fail_memory(error)
                             : sv_archive_excerpt(c->source->archive, e.range, e.box, &e.stage, error);
    if (!status)
        status = compare(&e, number, c->sums[number], error);
    sv_stage_free(&e.stage);
    sv_pool_free(&pool);
    return status;
}

static long excerpt_count(const calibration *c)
{
    const sv_picker *picker = c->term->picker;
    excerpt e = {.c = c};
    choose(&e, 0);
    double values = (double)(picker->valid.last - picker->valid.first + 1) *
                    (double)sv_domain_sea_cells(&c->source->domain);
    values = fmin(values, ENOUGH) * (picker->has_truth ? 1 : WITHHELD_EVERY);
    return (long)fmin(ceil(values / (double)e.cells / (double)(e.range.last - e.range.first + 1)),
                      MOST_EXCERPTS);
}

int sv_calibrate(const sv_term *term, sv_error *error)
{
    calibration c = {.term = term, .source = term->picker->source};
    const sv_peers *peers = &term->training->peers;
    /* A round is the same for all peers, whatever their threads. Another starts if it can end in time. */
    long count = excerpt_count(&c), round = peers->count > 1 ? 2L * peers->count : sv_team_size(term->team);
    for (double start = sv_term_clock(term), end = start; c.first_excerpt < count; c.first_excerpt += round) {
        if (c.first_excerpt > 0 && 2 * end - start > term->deadline)
            break;
        if (sv_team_try(term->team, SV_MIN(round, count - c.first_excerpt), run_excerpt, &c, error))
            return sv_fail_within(error, "calibrating the spread");
        start = end;
        end = sv_term_clock(term);
        sv_progress_show(term->progress,
                         term->span[0] + (1 - term->span[0]) * (double)(c.first_excerpt + 1) / (double)count);
    }
    /* The excerpts are added in one order, however they were shared out. */
    enum { SIZE = CONDITIONINGS * sizeof(sv_spread_sums) / sizeof(double) };
    double sums[MOST_EXCERPTS][SIZE];
    memcpy(sums, c.sums, sizeof sums);
    sv_peers_sum(peers, sums, (size_t)MOST_EXCERPTS * SIZE, sizeof(double));
    for (int i = SIZE; i < MOST_EXCERPTS * SIZE; i++)
        sums[0][i % SIZE] += sums[i / SIZE][i % SIZE];
    memcpy(c.sums[0], sums[0], sizeof sums[0]);
    term->model->spread_neural = sv_spread_factor(&c.sums[0][NEURAL]);
    term->model->spread_exact = sv_spread_factor(&c.sums[0][EXACT]);
    return 0;
}
