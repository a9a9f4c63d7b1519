#include "solver/lesson.h"

#include <math.h>
#include <string.h>

#include "nn/adam.h"
#include "solver/engine.h"
#include "solver/guess.h"

/* Solves in training need not be as close as those of a map: their error is far below a gradient's noise. */
static const double TOLERANCE = 0.02;
/* Of one patch's gradient in each step: about four times the usual one. */
static const double MOST_NORMS[2] = {1, 8};
enum { WARM_UP_PATCHES = 16, SCATTERED_PATCHES = 96, MOST_PATCHES = 1024, SUM_PARTS = 16 };
enum { LOSS, SQUARED_ERROR, EXTRA, FIGURES };

typedef struct {
    sv_patch patch;
    sv_engine learning, judging;
} worker;

struct sv_lesson {
    sv_pool pool;
    sv_model *model;
    int step, batch, worker_count;
    const sv_picker *picker;
    const sv_peers *peers;
    sv_team *team; /* that shares out patches */
    sv_networks networks;
    sv_node **outputs; /* the figures, then the gradient of each weight */
    worker *workers;
    size_t size;
    sv_real *gradients; /* [this peer's patches][size] */
    /* The job in hand: */
    sv_sample first;
    bool learns;
    double figures[MOST_PATCHES][FIGURES];
};

static long own_share(const sv_lesson *lesson, long count)
{
    return (count - lesson->peers->rank + lesson->peers->count - 1) / lesson->peers->count;
}

static int init_worker(sv_lesson *lesson, worker *w, sv_team *team, sv_error *error)
{
    const sv_design *design = &lesson->model->design;
    int counts[2] = {FIGURES, FIGURES};
    sv_node *const *outputs[2] = {0};
    outputs[lesson->step] = lesson->outputs;
    if (sv_patch_init(&w->patch, sv_steps_read(design), lesson->picker->crop, true, sv_reads_theta(design),
                      error) ||
        sv_engine_init(&w->judging, &lesson->networks, counts, outputs, TOLERANCE, team, error))
        return -1;
    counts[lesson->step] += lesson->model->weights[lesson->step].count;
    return sv_engine_init(&w->learning, &lesson->networks, counts, outputs, TOLERANCE, team, error);
}

static int init(sv_lesson *lesson, sv_team *team, sv_error *error)
{
    const sv_step1 *first = &lesson->networks.first;
    const sv_step2 *second = &lesson->networks.second;
    const sv_weights *weights = &lesson->model->weights[lesson->step];
    sv_networks_build(&lesson->networks, lesson->model, lesson->step + 1, lesson->picker->crop,
                      lesson->picker->source->origin);
    long share = SV_MAX(own_share(lesson, lesson->batch), 1);
    /* With fewer patches than threads, the threads share each operation instead. */
    lesson->team = share >= sv_team_size(team) || lesson->step == 1 ? team : NULL;
    lesson->worker_count = sv_team_size(lesson->team);
    lesson->size = sv_weights_size(weights);
    lesson->outputs =
        (sv_node **)sv_pool_alloc(&lesson->pool, FIGURES + (size_t)weights->count, sizeof(sv_node *));
    lesson->workers = SV_NEW(&lesson->pool, worker, lesson->worker_count);
    lesson->gradients = SV_NEW(&lesson->pool, sv_real, share * lesson->size);
    if (lesson->pool.failed)
        return sv_fail_memory(error);
    lesson->outputs[LOSS] = lesson->step ? second->loss : first->loss;
    lesson->outputs[SQUARED_ERROR] = lesson->step ? second->squared_error : first->squared_error;
    lesson->outputs[EXTRA] = lesson->step ? second->roughness : NULL;
    sv_weights_gradient(weights, lesson->outputs[LOSS], lesson->outputs + FIGURES);
    for (int i = 0; i < lesson->worker_count; i++)
        if (init_worker(lesson, &lesson->workers[i], lesson->team ? NULL : team, error))
            return -1;
    double bytes =
        (double)lesson->worker_count * (double)sv_plan_bytes(lesson->workers->learning.plans[lesson->step]);
    return sv_memory_check(bytes, "training", "use a smaller --crop or fewer --threads", error);
}

sv_lesson *sv_lesson_new(sv_model *model, int step, const sv_picker *picker, int batch, sv_team *team,
                         const sv_peers *peers, sv_error *error)
{
    sv_pool pool = {0};
    sv_lesson *lesson = SV_NEW(&pool, sv_lesson, 1);
    if (!lesson) {
        (void)sv_fail_memory(error);
        return NULL;
    }
    *lesson = (sv_lesson){
        .pool = pool, .model = model, .step = step, .batch = batch, .picker = picker, .peers = peers};
    if (init(lesson, team, error) == 0)
        return lesson;
    sv_lesson_free(lesson);
    return NULL;
}

void sv_lesson_free(sv_lesson *lesson)
{
    if (!lesson)
        return;
    for (int i = 0; lesson->workers && i < lesson->worker_count; i++) {
        sv_patch_free(&lesson->workers[i].patch);
        sv_engine_free(&lesson->workers[i].learning);
        sv_engine_free(&lesson->workers[i].judging);
    }
    sv_networks_free(&lesson->networks);
    sv_pool_free(&lesson->pool);
}

static void collect_gradient(const sv_lesson *lesson, const sv_plan *plan, sv_real *gradient)
{
    const sv_weights *weights = &lesson->model->weights[lesson->step];
    for (int i = 0; i < weights->count; i++) {
        const sv_node *node = lesson->outputs[FIGURES + i];
        size_t size = sv_shape_size(weights->list[i].shape);
        if (node)
            memcpy(gradient, sv_plan_values(plan, node), size * sizeof *gradient);
        else
            memset(gradient, 0, size * sizeof *gradient);
        gradient += size;
    }
}

/* A few patches, with wide gaps, have errors many times the usual ones, and would drown the others. */
static void clip(size_t size, double most_norm, sv_real *gradient)
{
    double squares = 0;
    for (size_t i = 0; i < size; i++)
        squares += (double)gradient[i] * gradient[i];
    const sv_real factor = (sv_real)(most_norm / sqrt(squares));
    for (size_t i = 0; i < size && factor < 1; i++)
        gradient[i] *= factor;
}

static int run_patch(void *context, long index, int number, sv_error *error)
{
    sv_lesson *lesson = context;
    worker *w = &lesson->workers[number];
    sv_engine *engine = lesson->learns ? &w->learning : &w->judging;
    sv_sample sample = lesson->first;
    long position = index * lesson->peers->count + lesson->peers->rank;
    sample.number += position;
    if (sv_picker_draw(lesson->picker, sample, &w->patch, error) ||
        sv_engine_run(engine, &w->patch, sv_sample_key(lesson->picker, sample), error))
        return -1;
    const sv_plan *plan = engine->plans[lesson->step];
    for (int i = 0; i < FIGURES; i++)
        lesson->figures[position][i] = lesson->outputs[i] ? *sv_plan_values(plan, lesson->outputs[i]) : 0;
    if (lesson->learns) {
        collect_gradient(lesson, plan, lesson->gradients + index * lesson->size);
        clip(lesson->size, MOST_NORMS[lesson->step], lesson->gradients + index * lesson->size);
    }
    return 0;
}

/* The mean figures of `count` patches from `first` on. */
static int run_patches(sv_lesson *lesson, sv_sample first, int count, bool learns, double means[FIGURES],
                       sv_error *error)
{
    count = SV_MIN(count, MOST_PATCHES);
    lesson->first = first;
    lesson->learns = learns;
    memset(lesson->figures, 0, count * sizeof *lesson->figures);
    for (worker *w = lesson->workers; w < lesson->workers + lesson->worker_count; w++)
        w->learning.prepared[lesson->step] = w->judging.prepared[lesson->step] = false;
    if (sv_team_try(lesson->team, own_share(lesson, count), run_patch, lesson, error))
        return -1;
    sv_peers_sum(lesson->peers, lesson->figures, (size_t)count * FIGURES, sizeof(double));
    for (int i = 0; i < FIGURES; i++) {
        means[i] = 0;
        for (int patch = 0; patch < count; patch++)
            means[i] += lesson->figures[patch][i] / count;
    }
    return 0;
}

static sv_marks marks_of(const sv_lesson *lesson, const double means[FIGURES])
{
    double scale = lesson->step ? lesson->model->anomaly_scale : sv_step1_unit(lesson->model);
    return (sv_marks){means[LOSS], means[SQUARED_ERROR] * scale * scale};
}

static void average_part(void *context, long part, int number)
{
    const sv_lesson *lesson = context;
    size_t first = lesson->size * part / SUM_PARTS, end = lesson->size * (part + 1) / SUM_PARTS;
    long share = own_share(lesson, lesson->batch);
    sv_real *sum = lesson->gradients, factor = (sv_real)1 / (sv_real)lesson->batch;
    (void)number;
    for (long k = 1; k < share; k++)
        for (size_t i = first; i < end; i++)
            sum[i] += sum[k * lesson->size + i];
    for (size_t i = first; i < end; i++)
        sum[i] = share > 0 ? sum[i] * factor : 0;
}

sv_real *sv_lesson_gradient(sv_lesson *lesson, long number, sv_marks *marks, sv_error *error)
{
    double means[FIGURES];
    if (run_patches(lesson, (sv_sample){lesson->step, false, number * lesson->batch}, lesson->batch, true,
                    means, error))
        return NULL;
    *marks = marks_of(lesson, means);
    sv_team_run(lesson->team, SUM_PARTS, average_part, lesson);
    sv_peers_sum(lesson->peers, lesson->gradients, lesson->size, sizeof(sv_real));
    return lesson->gradients;
}

int sv_lesson_validate(sv_lesson *lesson, int count, sv_marks *marks, sv_error *error)
{
    double means[FIGURES];
    if (run_patches(lesson, (sv_sample){lesson->step, true, 0}, count, false, means, error))
        return -1;
    *marks = marks_of(lesson, means);
    return 0;
}

/* The root mean square of truth - background, on patches that every peer draws alike. */
static int measure_anomalies(sv_lesson *lesson, sv_error *error)
{
    worker *w = lesson->workers;
    const double *truth = w->patch.truth + (size_t)(w->patch.steps / 2) * w->patch.cells;
    const double *background = w->patch.background + (truth - w->patch.truth);
    double squares = 0, count = 0;
    for (long i = 0; i < WARM_UP_PATCHES; i++) {
        if (sv_picker_draw(lesson->picker, (sv_sample){1, false, -1 - i}, &w->patch, error) ||
            sv_engine_background(&w->judging, &w->patch, error))
            return -1;
        for (size_t cell = 0; cell < w->patch.cells; cell++) {
            squares += isnan(truth[cell]) ? 0 : pow(truth[cell] - background[cell], 2);
            count += !isnan(truth[cell]);
        }
    }
    if (squares > 0)
        lesson->model->anomaly_scale = sqrt(squares / count);
    return 0;
}

static int tune_guess(sv_lesson *lesson, bool nugget_only, sv_error *error)
{
    sv_patch patches[SCATTERED_PATCHES] = {0};
    int count = lesson->model->coverage < 1 ? SCATTERED_PATCHES : WARM_UP_PATCHES, status = 0;
    sv_picker picker = *lesson->picker;
    picker.truncated = 0;
    for (int i = 0; i < count && !status; i++)
        status = sv_patch_init(&patches[i], lesson->workers->patch.steps, picker.crop, true, true, error) ||
                 sv_picker_draw(&picker, (sv_sample){0, false, -1 - i}, &patches[i], error);
    status = status ? -1 : sv_guess_tune(lesson->model, nugget_only, count, patches, lesson->team, error);
    for (int i = 0; i < count; i++)
        sv_patch_free(&patches[i]);
    return status;
}

int sv_lesson_warm_up(sv_lesson *lesson, bool fresh, sv_error *error)
{
    bool guesses = lesson->step == 0 && lesson->model->design.update == SV_UPDATE_GUIDED;
    if (guesses && (fresh || !lesson->picker->has_truth))
        return tune_guess(lesson, !fresh, error);
    if (lesson->step == 0 || !fresh)
        return 0;
    double means[FIGURES];
    sv_weight *theta = sv_weights_find(&lesson->model->weights[1], "step2_theta");
    if (sv_has_step1(&lesson->model->design) && measure_anomalies(lesson, error))
        return -1;
    if (!theta || !lesson->outputs[EXTRA] || sv_reads_theta(&lesson->model->design))
        return 0;
    if (run_patches(lesson, (sv_sample){1, false, -WARM_UP_PATCHES}, WARM_UP_PATCHES, false, means, error))
        return -1;
    /* The likelihood is greatest where the whitened innovations have the variance 1. */
    if (means[EXTRA] > 0)
        theta->values[SV_LOG_TAU] += (sv_real)(log(means[EXTRA]) / 2);
    return 0;
}
