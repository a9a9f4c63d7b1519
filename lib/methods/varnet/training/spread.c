#include "methods/varnet/training/spread.h"

#include <math.h>
#include <stdlib.h>

#include "assim/calibration.h"
#include "base/random.h"
#include "methods/varnet/map.h"
#include "posterior/exact.h"

/* Excerpts are about this large, if the budget allows. Cells within RIM of a cut, and steps within MARGIN,
 * are mapped but not compared: they lack observations that a whole map has. */
enum { SIDE = 96, LEAST_SIDE = 40, STEPS = 20, RIM = 8, MARGIN = 4, MOST_EXCERPTS = 64, WITHHELD_EVERY = 5 };
/* The map of qg draws on observations from further in time. */
enum { QG_MARGIN = 6 };
/* So many values of the field are enough for a factor to within a few per cent. */
static const double ENOUGH = 6e5;
/* With fewer, the factor is chance, so the calibration goes on beyond its time. */
static const double LEAST_VALUES = 300;
/* Roughly what a cell and step of an excerpt takes on one core. */
static const double SECONDS_PER_VALUE = 2e-4;

enum { NEURAL, EXACT, CONDITIONINGS };

typedef struct {
    const sv_phase *phase;
    const sv_source *source;
    double scale; /* of the floors */
    long first_excerpt;
    sv_spread_sums (*sums)[CONDITIONINGS]; /* [MOST_EXCERPTS] */
} calibration;

typedef struct {
    const calibration *c;
    sv_stage stage;
    sv_box box;
    sv_range range, scored;
    sv_dynamic_map dynamic;
    size_t cells;
    double *target, *target_sd; /* [steps][ny][nx]; NaN where nothing is compared */
    double *field;              /* [1 + SV_CALIBRATION_MEMBERS][ny][nx] */
    size_t *stack;              /* [ny][nx] */
} excerpt;

static double observed_share(const sv_phase *phase)
{
    return phase->model->coverage / SV_WITHHELD_SHARE;
}

static bool withholds_from_images(const sv_phase *phase)
{
    return !phase->sampler->has_truth && !phase->model->qg.solver &&
           observed_share(phase) >= SV_IMAGE_COVERAGE;
}

static int affordable_side(const sv_phase *phase)
{
    double seconds = 60 * phase->job->minutes * (phase->span[1] - phase->span[0]);
    double side = sqrt(seconds / SECONDS_PER_VALUE / (STEPS + sv_steps_read(&phase->model->config)));
    /* Withheld passes are too few in a small excerpt. */
    return isnan(side) || !phase->sampler->has_truth ? SIDE : (int)fmax(LEAST_SIDE, fmin(side, SIDE));
}

static void choose(excerpt *e, long number)
{
    const sv_patch_sampler *sampler = e->c->phase->sampler;
    const sv_domain *domain = &e->c->source->domain;
    sv_random random = {sv_random_key(sampler->seed, "calibration", number, 0), 0};

    /* A box. */
    int side = affordable_side(e->c->phase);
    sv_box size = {.nx = domain->nx > side * 5 / 4 ? side : domain->nx,
                   .ny = domain->ny > side * 5 / 4 ? side : domain->ny};
    e->box = sv_random_box(domain, size, &random);
    e->cells = (size_t)size.nx * (size_t)size.ny;

    /* Steps of the validation period, with the margins that their windows read. */
    long length = sampler->valid.last - sampler->valid.first + 1,
         margin = sv_steps_read(&e->c->source->model->config) / 2;
    long steps = SV_MIN(length, SV_MAX(STEPS, 2 * margin));
    e->scored.first = sampler->valid.first + sv_random_below(&random, length - steps + 1);
    e->scored.last = e->scored.first + steps - 1;
    e->range = (sv_range){SV_MAX(e->scored.first - margin, 0),
                          SV_MIN(e->scored.last + margin, e->c->source->stage->in.time.count - 1)};
    /* The steps beside the period have no observations, unless they are the training period's. */
    if (sampler->train.last + 1 != sampler->valid.first)
        e->range.first = SV_MAX(e->range.first, sampler->valid.first);
    if (sampler->valid.last + 1 != sampler->train.first)
        e->range.last = SV_MIN(e->range.last, sampler->valid.last);
    long spared = SV_MIN(e->c->phase->model->qg.solver ? QG_MARGIN : MARGIN, (steps - 1) / 3);
    e->scored = (sv_range){SV_MAX(e->scored.first, e->range.first + spared),
                           SV_MIN(e->scored.last, e->range.last - spared)};
    /* A few images are too few, so those beside them are compared too. Each is mapped mostly from itself. */
    if (withholds_from_images(e->c->phase) && length < STEPS)
        e->scored = e->range;
}

/* Moves some of the observations in the excerpt's `field` to the targets of its step t. */
static int move_to_targets(excerpt *e, long t, long number, sv_error *error)
{
    const sv_patch_sampler *sampler = e->c->phase->sampler;
    const long step = e->range.first + t;
    double *target = e->target + t * e->cells;

    /* The map of qg has gone without one fold of the passes. */
    const sv_series series = {.stage = &e->stage};
    if (e->dynamic.maps)
        return sv_block_withhold(&series, t, e->range.first, sv_series_grid(&series), e->dynamic.maps->fold,
                                 e->field, target, error);

    /* Between clouds, most groups of touching cells are specks, which are far easier to fill than a gap. */
    const sv_images images = {e->c->source->series,
                              sampler->train,
                              sampler->valid,
                              observed_share(e->c->phase),
                              sampler->seed + (uint64_t)number,
                              (int)(number % SV_IMAGE_FOLDS)};
    if (withholds_from_images(e->c->phase))
        return sv_withhold_from_image(&images, step, e->box, e->field, target, e->field + e->cells, error);
    const sv_withholding how = {SV_WITHHOLD_PASSES, .folds = WITHHELD_EVERY, .stack = e->stack};
    sv_withhold(&how, step + number, e->box, e->field, target);
    return 0;
}

static int withhold(excerpt *e, long t, long number, sv_error *error)
{
    return -(sv_stage_get(&e->stage, t, "obs", e->field, error) ||
             sv_stage_get(&e->stage, t, "obs_sd", e->target_sd + t * e->cells, error) ||
             move_to_targets(e, t, number, error) || sv_stage_put(&e->stage, t, "obs", e->field, error));
}

static int set_targets(excerpt *e, long number, sv_error *error)
{
    for (long t = 0; t < e->stage.in.time.count; t++) {
        long step = e->range.first + t;
        bool scored = step >= e->scored.first && step <= e->scored.last;
        double *target = e->target + t * e->cells;
        if (scored && (e->c->phase->sampler->has_truth ? sv_stage_get(&e->stage, t, "truth", target, error)
                                                       : withhold(e, t, number, error)))
            return -1;
        for (size_t cell = 0; cell < e->cells; cell++)
            target[cell] =
                scored && sv_is_inner(&e->c->source->domain, e->box, RIM, cell) ? target[cell] : NAN;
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
            double members[SV_CALIBRATION_MEMBERS];
            for (int k = 0; k < SV_CALIBRATION_MEMBERS; k++)
                members[k] = e->field[(k + 1) * e->cells + cell] - e->field[cell];
            sv_spread_add(sums, e->c->scale, e->target[i] - e->field[cell], e->target_sd[i], members,
                          sv_random_key(0, "calibration noise", e->range.first + t, (int64_t)cell));
        }
    }
    return 0;
}

static int compare(excerpt *e, long number, sv_spread_sums sums[CONDITIONINGS], sv_error *error)
{
    sv_varnet *model = e->c->phase->model;
    sv_series series = {&e->stage, .unguarded = true};
    const sv_windows windows = {SIDE * 5 / 4, sv_members_hop(model->config.second.window)};
    const sv_members members = {e->c->phase->sampler->seed + (uint64_t)number, 0, SV_CALIBRATION_MEMBERS};
    sv_exact exact = SV_EXACT_DEFAULTS;
    exact.learned = true;
    exact.tolerance = 2e-3;
    sv_dynamics *dynamics = e->c->phase->sampler->dynamics;
    if (model->qg.solver)
        e->dynamic =
            (sv_dynamic_map){&dynamics->maps[number % dynamics->count], e->range.first, e->box.x, e->box.y};
    return -(set_targets(e, number, error) ||
             sv_neural_map(&series, model, windows, -1, e->dynamic, NULL, error) ||
             sv_stage_rewind(&e->stage, error) ||
             sv_neural_members(&series, model, windows, members, (sv_scaling){1, 0}, NULL, error) ||
             add_targets(e, &sums[NEURAL], error) ||
             sv_exact_condsim(&series, &exact, members, NULL, NULL, error) ||
             add_targets(e, &sums[EXACT], error));
}

static int run_excerpt(void *context, long index, int worker, sv_error *error)
{
    calibration *c = context;
    const sv_peers *peers = &c->phase->job->peers;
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
    e.field = SV_NEW(&pool, double, (1 + SV_CALIBRATION_MEMBERS) * e.cells);
    e.stack = SV_NEW(&pool, size_t, e.cells);
    int status = pool.failed ? sv_fail_memory(error)
                             : sv_series_excerpt(c->source->series, e.range, e.box, &e.stage, error);
    if (!status)
        status = compare(&e, number, c->sums[number], error);
    sv_stage_free(&e.stage);
    sv_pool_free(&pool);
    return status;
}

static long excerpt_count(const calibration *c)
{
    const sv_patch_sampler *sampler = c->phase->sampler;
    excerpt e = {.c = c};
    choose(&e, 0);
    double values = (double)(sampler->valid.last - sampler->valid.first + 1) *
                    (double)sv_domain_sea_cells(&c->source->domain);
    values = fmin(values, ENOUGH) * (sampler->has_truth ? 1 : WITHHELD_EVERY);
    return (long)fmin(ceil(values / (double)e.cells / (double)(e.range.last - e.range.first + 1)),
                      MOST_EXCERPTS);
}

static double values_compared(const calibration *c)
{
    double count = 0;
    for (int i = 0; i < MOST_EXCERPTS; i++)
        count += c->sums[i][NEURAL].count;
    sv_peers_sum(&c->phase->job->peers, &count, 1, sizeof count);
    return count;
}

static int calibrate(calibration *c, sv_error *error)
{
    const sv_phase *phase = c->phase;
    const sv_peers *peers = &phase->job->peers;
    /* A round is the same for all peers, whatever their threads. Another starts if it can end in time. */
    long count = excerpt_count(c),
         round = peers->count > 1 ? 2L * peers->count : sv_team_size(phase->job->team);
    for (double start = sv_phase_clock(phase), end = start; c->first_excerpt < count;
         c->first_excerpt += round) {
        /* The values in one gap err together, so images need every fold. */
        bool enough = values_compared(c) >= LEAST_VALUES &&
                      (!withholds_from_images(phase) || c->first_excerpt >= SV_IMAGE_FOLDS);
        if (enough && 2 * end - start > phase->deadline)
            break;
        if (sv_team_try(phase->job->team, SV_MIN(round, count - c->first_excerpt), run_excerpt, c, error))
            return sv_fail_within(error, "calibrating the spread");
        start = end;
        end = sv_phase_clock(phase);
        sv_progress_show(phase->job->series.stage->progress,
                         phase->span[0] +
                             (1 - phase->span[0]) * (double)(c->first_excerpt + 1) / (double)count);
    }
    /* The excerpts are added in one order, however they were shared out. */
    sv_peers_sum(peers, c->sums, MOST_EXCERPTS * sizeof *c->sums / sizeof(double), sizeof(double));
    for (int i = 1; i < MOST_EXCERPTS; i++)
        for (int k = 0; k < CONDITIONINGS; k++)
            sv_spread_join(&c->sums[0][k], &c->sums[i][k]);
    phase->model->spread_neural = sv_spread_choose(&c->sums[0][NEURAL], c->scale);
    phase->model->spread_exact = sv_spread_choose(&c->sums[0][EXACT], c->scale);
    return 0;
}

int sv_calibrate(const sv_phase *phase, sv_error *error)
{
    /* The paper's starts keep the paper's members, which have no floor. */
    calibration c = {phase, phase->sampler->source,
                     .scale = sv_follows_flow(&phase->model->config) ? phase->model->scale : 0};
    c.sums = calloc(MOST_EXCERPTS, sizeof *c.sums);
    int status = c.sums ? calibrate(&c, error) : sv_fail_memory(error);
    free(c.sums);
    return status;
}
