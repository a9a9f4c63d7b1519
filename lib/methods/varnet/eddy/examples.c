#include "methods/varnet/eddy/examples.h"

#include <math.h>
#include <string.h>
#include <zlib.h>

#include "assim/blocks/waters.h"
#include "assim/learned.h"
#include "assim/outputs.h"
#include "assim/withhold.h"

/* Examples are longer than a map's blocks, since halos would take most of the memory. */
static const double DAYS = 240;
/* A scene and its errors take about so many bytes for each cell and step of the stream. */
static const double BYTES = 16;

/* One block of a stream, on its way to an example. */
typedef struct {
    sv_pool pool;
    sv_piece pieces[SV_AXES];
    sv_block block;
    double level;
    const float *covariate, *truth;
    float *guess;
    long count;
    sv_observation *withheld;
    sv_example *example;
} draft;

typedef struct {
    sv_examples *examples;
    sv_block_reader reader;
    const sv_blocks *qg;
    sv_range train, valid;
    draft *drafts;
} loader;

static int add_withheld(draft *d, sv_observation observation, sv_error *error)
{
    if (!(d->withheld = sv_pool_grow(&d->pool, d->withheld, (size_t)d->count, sizeof observation)))
        return sv_fail_memory(error);
    d->withheld[d->count++] = observation;
    return 0;
}

/* The observations that the draft's block lacks. Both lists are in one order. */
static int read_fold(const loader *l, draft *d, sv_error *error)
{
    const sv_piece *time = &d->pieces[SV_TIME];
    const sv_observation *kept = d->block.observations;
    sv_block whole;
    double level;
    if (sv_block_read(&l->reader, d->pieces, time->first + time->count - 1, -1, &whole, &level, &d->pool,
                      error))
        return -1;
    for (long i = 0, k = 0; i < whole.count; i++) {
        sv_observation o = whole.observations[i];
        o.value += (float)(level - d->level);
        if (k < d->block.count && kept[k].step == o.step && kept[k].cell == o.cell)
            k++;
        else if (add_withheld(d, o, error))
            return -1;
    }
    return 0;
}

static int read_points(const loader *l, draft *d, sv_error *error)
{
    static const char *const names[] = {"points_x", "points_y", "points_time", "points_value", "points_sd"};
    enum { VALUE = SV_AXES, SD, COLUMNS };
    sv_stage *stage = l->reader.series->stage;
    const sv_axis *axes[] = {&stage->in.x, &stage->in.y, &stage->in.time};
    for (int step = 0; step < d->block.steps; step++) {
        const sv_frame *frame = sv_stage_frame(stage, d->pieces[SV_TIME].first + step, error);
        const sv_array *columns[COLUMNS];
        for (int k = 0; frame && k < COLUMNS; k++)
            if (!(columns[k] = sv_frame_find(frame, names[k])) || columns[k]->count != columns[0]->count)
                return sv_fail(error,
                               "has no truth, and no %s for each point; make them with obs-mask --withhold",
                               names[k]);
        if (!frame)
            return -1;
        for (size_t i = 0; i < columns[0]->count; i++) {
            double row[COLUMNS];
            bool within = true;
            for (int k = 0; k < COLUMNS; k++)
                sv_array_get(columns[k], i, 1, &row[k]);
            for (int axis = 0; axis < SV_AXES; axis++) {
                row[axis] = sv_axis_locate(axes[axis], row[axis]) - (double)d->pieces[axis].first;
                within &= row[axis] >= 0 && row[axis] <= d->pieces[axis].count - 1;
            }
            if (!within || !isfinite(row[VALUE] + row[SD]))
                continue;
            const sv_observation point = {
                (float)row[SV_EAST],
                (float)row[SV_NORTH],
                (float)row[SV_TIME],
                (float)(row[VALUE] - d->level),
                (float)row[SD],
                .step = step,
                .cell = (int)(lround(row[SV_NORTH]) * d->block.nx + lround(row[SV_EAST]))};
            if (add_withheld(d, point, error))
                return -1;
        }
    }
    return 0;
}

/* Without a solver, the stream has the guess, and points unless it has a truth. */
static int read_draft(const loader *l, draft *d, int fold, sv_error *error)
{
    sv_series *series = l->reader.series;
    const long last = d->pieces[SV_TIME].first + d->pieces[SV_TIME].count - 1;
    if (sv_block_read(&l->reader, d->pieces, last, fold, &d->block, &d->level, &d->pool, error) ||
        sv_eddy_read_covariate(series, d->pieces, last, &d->covariate, &d->pool, error))
        return -1;
    if (!l->qg &&
        !(d->guess = sv_block_anomaly(&l->reader, d->pieces, d->level, "estimate", &d->pool, error)))
        return -1;
    if (sv_series_has(series, "truth"))
        return (d->truth = sv_block_anomaly(&l->reader, d->pieces, d->level, "truth", &d->pool, error)) ? 0
                                                                                                        : -1;
    return l->qg ? read_fold(l, d, error) : read_points(l, d, error);
}

static bool holds(sv_range range, long t)
{
    return t >= range.first && t <= range.last;
}

static void take_errors(draft *d)
{
    sv_example *e = d->example;
    sv_scene *scene = &e->scene;
    const size_t cells = sv_volume_cells(scene->mesh);
    const sv_real *unit = scene->planes[SV_SCENE_UNIT];
    float *errors = d->truth ? SV_NEW(&d->pool, float, sv_block_size(&d->block)) : NULL;
    for (size_t i = 0; errors && i < sv_block_size(&d->block); i++)
        errors[i] = d->truth[i] - d->guess[i];
    e->errors = errors ? sv_scene_take(scene, &d->block, errors, d->block.metres, &scene->pool) : NULL;
    for (size_t i = 0; e->errors && i < sv_volume_size(scene->mesh); i++)
        e->errors[i] /= unit[i % cells];

    e->samples = SV_NEW(&scene->pool, sv_spot, d->count + 1);
    for (long i = 0; e->samples && i < d->count; i++) {
        sv_spot sample = sv_scene_spot(scene, &d->block, d->guess, &d->withheld[i]);
        bool within = isfinite(sample.error);
        for (int axis = 0; axis < SV_AXES; axis++)
            within &= sample.at[axis] >= e->low[axis] && sample.at[axis] <= e->high[axis];
        const float per_unit = 1 / (float)unit[sv_volume_around(scene->mesh, sample.at).nodes[0] % cells];
        sample.error *= per_unit;
        sample.noise *= per_unit;
        if (within)
            e->samples[e->count++] = sample;
    }
}

static int finish_draft(void *context, long index, int worker, sv_error *error)
{
    const loader *l = context;
    draft *d = &l->drafts[index];
    sv_example *e = d->example;
    (void)worker;
    if (l->qg && !(d->guess = SV_NEW(&d->pool, float, sv_block_size(&d->block))))
        return sv_fail_memory(error);
    if ((l->qg && sv_block_solve(l->qg->solver, l->qg->values, &d->block, d->guess, error)) ||
        sv_scene_init(&e->scene, &d->block, d->guess, d->covariate, error))
        return -1;
    sv_eddy_targets(&e->scene, d->pieces, e->low, e->high);
    e->uses = SV_NEW(&e->scene.pool, unsigned char, e->scene.mesh.n[SV_TIME]);
    for (long day = (long)ceilf(e->low[SV_TIME]); e->uses && day <= (long)e->high[SV_TIME]; day++) {
        const long t = d->pieces[SV_TIME].first + lround((double)day * e->scene.at[SV_TIME].stride);
        if (holds(l->valid, t))
            e->uses[day] = SV_FOR_VALIDATION;
        else if (holds(l->train, t))
            e->uses[day] = SV_FOR_TRAINING;
    }
    take_errors(d);
    return d->pool.failed || e->scene.pool.failed ? sv_fail_memory(error) : 0;
}

/* Drafts are read in turn, and finished by the team. */
static int load_blocks(loader *l, const sv_layout layouts[SV_AXES], int folds, sv_team *team, sv_error *error)
{
    sv_examples *all = l->examples;
    const long blocks = layouts[SV_EAST].count * layouts[SV_NORTH].count * layouts[SV_TIME].count;
    for (long next = 0; next < blocks * folds;) {
        int count = 0;
        for (; count < sv_team_size(team) && next < blocks * folds; next++) {
            draft *d = &l->drafts[count];
            sv_pool_free(&d->pool);
            *d = (draft){0};
            sv_pieces_at(layouts, next / folds, d->pieces);
            if (read_draft(l, d, folds > 1 ? (int)(next % folds) : -1, error))
                return -1;
            if (d->block.count == 0)
                continue;
            if (!(all->list = sv_pool_grow(&all->pool, all->list, (size_t)all->count, sizeof *all->list)))
                return sv_fail_memory(error);
            all->list[all->count++] = (sv_example){.stream = all->streams};
            all->checksum = crc32_z(all->checksum, (const Bytef *)d->block.observations,
                                    (size_t)d->block.count * sizeof *d->block.observations);
            count++;
        }
        for (int i = 0; i < count; i++)
            l->drafts[i].example = &all->list[all->count - count + i];
        if (sv_team_try(team, count, finish_draft, l, error))
            return -1;
    }
    return 0;
}

static int load_stream(loader *l, const sv_job *job, sv_error *error)
{
    const sv_header *in = &l->reader.series->stage->in;
    const sv_range both = {SV_MIN(l->train.first, l->valid.first), SV_MAX(l->train.last, l->valid.last)};
    const int folds = l->qg && !sv_series_has(l->reader.series, "truth") ? SV_FOLDS : 1;
    sv_block_solver longer = *l->reader.solver;
    sv_block_reader cutter = l->reader;
    sv_layout layouts[SV_AXES];
    sv_pool pool = {0};
    l->reader.ignores_land = !l->qg;
    longer.time.core = DAYS;
    cutter.solver = &longer;
    sv_block_layouts(&cutter, both, layouts, &pool);
    l->drafts = SV_NEW(&pool, draft, sv_team_size(job->team));
    const bool failed =
        (!sv_series_has(l->reader.series, "truth") &&
         sv_learned_add(&job->model->header, in, l->train, error)) ||
        (pool.failed && sv_fail_memory(error)) ||
        sv_memory_check(BYTES * folds * (double)sv_header_cells(in) * (double)sv_range_length(both),
                        "the examples", "take a shorter --train", error) ||
        load_blocks(l, layouts, folds, job->team, error);
    for (int i = 0; l->drafts && i < sv_team_size(job->team); i++)
        sv_pool_free(&l->drafts[i].pool);
    sv_pool_free(&pool);
    l->examples->streams++;
    return -failed;
}

static int require_guess(const sv_stage *stage, sv_error *error)
{
    const char *method = sv_header_get(&stage->in, SV_METHOD_ATTRIBUTE);
    if (!method || strcmp(method, "qg") != 0)
        return sv_fail(error, "is no map of qg; make it with infer --method qg");
    return sv_stage_require(stage, "estimate", "make it with infer --method qg", error) ? 0 : -1;
}

static int load_file(sv_examples *examples, const sv_job *job, const sv_block_solver *solver,
                     const char *path, sv_error *error)
{
    const sv_axis *dates = &job->series.stage->in.time;
    sv_stage stage = {0};
    sv_series series = {.stage = &stage, .unguarded = true};
    sv_pool pool = {0};
    loader l = {.examples = examples};
    if (sv_stage_open(&stage, path, error)) {
        sv_stage_free(&stage);
        return -1;
    }
    const sv_axis *time = &stage.in.time;
    l.train = (sv_range){0, time->count - 1};
    l.valid = (sv_range){time->count, -1};
    for (long t = 0; t < time->count; t++)
        if (holds(job->valid, lround(sv_axis_locate(dates, sv_axis_at(time, t)))))
            l.valid = (sv_range){SV_MIN(l.valid.first, t), t};
    const bool failed = require_guess(&stage, error) ||
                        sv_eddy_reader_init(&l.reader, &series, solver, &pool, error) ||
                        sv_series_hold(&series, l.train.last, error) || load_stream(&l, job, error);
    sv_series_free(&series);
    sv_stage_free(&stage);
    sv_pool_free(&pool);
    return failed ? sv_fail_within(error, "%s", path) : 0;
}

/* The cells and days at sea that an example has for training. */
static double room(const sv_example *e)
{
    const long nx = e->scene.mesh.n[SV_EAST];
    double cells = 0, days = 0;
    for (long y = (long)e->low[SV_NORTH]; y <= (long)e->high[SV_NORTH]; y++)
        for (long x = (long)e->low[SV_EAST]; x <= (long)e->high[SV_EAST]; x++)
            cells += e->scene.planes[SV_SCENE_SEA][y * nx + x];
    for (int day = 0; day < e->scene.mesh.n[SV_TIME]; day++)
        days += e->uses[day] == SV_FOR_TRAINING;
    return e->errors || e->count > 0 ? cells * days : 0;
}

/* A stream gets patches in proportion to the root of its room, so that a large one does not drown the others.
 */
static int share_out(sv_examples *examples, sv_error *error)
{
    sv_example *const end = examples->list + examples->count;
    double *rooms = SV_NEW(&examples->pool, double, examples->streams), total = 0;
    if (!rooms)
        return sv_fail_memory(error);
    for (sv_example *e = examples->list; e < end; e++)
        rooms[e->stream] += room(e);
    for (sv_example *e = examples->list; e < end; e++)
        e->chance = total += room(e) / sqrt(rooms[e->stream] + 1);
    for (sv_example *e = examples->list; e < end; e++)
        e->chance /= total;
    return total > 0 ? 0 : sv_fail(error, "--train has no observation to learn from; take a longer one");
}

int sv_examples_load(sv_examples *examples, sv_job *job, const sv_block_reader *reader, const sv_blocks *qg,
                     const char *files, sv_error *error)
{
    loader l = {examples, *reader, qg, job->train, job->valid, NULL};
    char *rest = sv_pool_text(&examples->pool, files ? files : "");
    if (!rest)
        return sv_fail_memory(error);
    examples->checksum = sv_cache_checksum(job->series.cache);
    if ((!sv_series_has(&job->series, "truth") && sv_folds_deal(job, error)) || load_stream(&l, job, error))
        return -1;
    while (rest && *rest)
        if (load_file(examples, job, qg->solver, strsep(&rest, ","), error))
            return -1;
    return share_out(examples, error);
}

void sv_examples_free(sv_examples *examples)
{
    for (int i = 0; examples->list && i < examples->count; i++)
        sv_pool_free(&examples->list[i].scene.pool);
    sv_pool_free(&examples->pool);
}
