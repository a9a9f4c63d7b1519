#include "methods/varnet/training/minibatch.h"

#include <math.h>
#include <string.h>

#include "base/object.h"
#include "methods/varnet/error_model.h"
#include "methods/varnet/first_guess.h"
#include "methods/varnet/forward.h"
#include "methods/varnet/training/update.h"

/* Solves in training need not be as close as those of a map: their error is far below a gradient's noise. */
static const double TOLERANCE = 0.02;
/* Of one patch's gradient in each step: about four times the usual one. */
static const double MOST_NORMS[2] = {1, 8};
enum { WARM_UP_PATCHES = 16, SCATTERED_PATCHES = 96, MOST_PATCHES = 1024, SUM_PARTS = 16 };
enum { LOSS, SQUARED_ERROR, EXTRA, FIGURES };

typedef struct {
    sv_patch patch;
    sv_forward learning, validating;
} worker;

struct sv_minibatch {
    sv_pool pool;
    sv_varnet *model;
    int step, batch, worker_count;
    const sv_patch_sampler *sampler;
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

static long own_share(const sv_minibatch *minibatch, long count)
{
    return (count - minibatch->peers->rank + minibatch->peers->count - 1) / minibatch->peers->count;
}

static int init_worker(sv_minibatch *minibatch, worker *w, sv_team *team, sv_error *error)
{
    const sv_config *config = &minibatch->model->config;
    int counts[2] = {FIGURES, FIGURES};
    sv_node *const *outputs[2] = {0};
    outputs[minibatch->step] = minibatch->outputs;
    if (sv_patch_init(&w->patch, sv_steps_read(config), minibatch->sampler->crop, true,
                      sv_reads_theta(config), error) ||
        sv_forward_init(&w->validating, &minibatch->networks, counts, outputs, TOLERANCE, team, error))
        return -1;
    counts[minibatch->step] += minibatch->model->weights[minibatch->step].count;
    return sv_forward_init(&w->learning, &minibatch->networks, counts, outputs, TOLERANCE, team, error);
}

static int init(sv_minibatch *minibatch, sv_team *team, sv_error *error)
{
    const sv_step1 *first = &minibatch->networks.first;
    const sv_step2 *second = &minibatch->networks.second;
    const sv_weights *weights = &minibatch->model->weights[minibatch->step];
    sv_networks_build(&minibatch->networks, minibatch->model, minibatch->step + 1, minibatch->sampler->crop,
                      minibatch->sampler->source->origin);
    long share = SV_MAX(own_share(minibatch, minibatch->batch), 1);
    /* With fewer patches than threads, the threads share each operation instead. */
    minibatch->team = share >= sv_team_size(team) || minibatch->step == 1 ? team : NULL;
    minibatch->worker_count = sv_team_size(minibatch->team);
    minibatch->size = sv_weights_size(weights);
    minibatch->outputs =
        (sv_node **)sv_pool_alloc(&minibatch->pool, FIGURES + (size_t)weights->count, sizeof(sv_node *));
    minibatch->workers = SV_NEW(&minibatch->pool, worker, minibatch->worker_count);
    minibatch->gradients = SV_NEW(&minibatch->pool, sv_real, share * minibatch->size);
    if (minibatch->pool.failed)
        return sv_fail_memory(error);
    minibatch->outputs[LOSS] = minibatch->step ? second->loss : first->loss;
    minibatch->outputs[SQUARED_ERROR] = minibatch->step ? second->squared_error : first->squared_error;
    minibatch->outputs[EXTRA] = minibatch->step ? second->roughness : NULL;
    sv_weights_gradient(weights, minibatch->outputs[LOSS], minibatch->outputs + FIGURES);
    for (int i = 0; i < minibatch->worker_count; i++)
        if (init_worker(minibatch, &minibatch->workers[i], minibatch->team ? NULL : team, error))
            return -1;
    double bytes = (double)minibatch->worker_count *
                   (double)sv_plan_bytes(minibatch->workers->learning.plans[minibatch->step]);
    return sv_memory_check(bytes, "training", "use a smaller --crop or fewer --threads", error);
}

sv_minibatch *sv_minibatch_new(sv_varnet *model, int step, const sv_patch_sampler *sampler, int batch,
                               sv_team *team, const sv_peers *peers, sv_error *error)
{
    sv_minibatch *minibatch = sv_object_new(sizeof *minibatch, error);
    if (!minibatch)
        return NULL;
    *minibatch = (sv_minibatch){minibatch->pool, .model = model,     .step = step,
                                .batch = batch,  .sampler = sampler, .peers = peers};
    if (init(minibatch, team, error) == 0)
        return minibatch;
    sv_minibatch_free(minibatch);
    return NULL;
}

void sv_minibatch_free(sv_minibatch *minibatch)
{
    if (!minibatch)
        return;
    for (int i = 0; minibatch->workers && i < minibatch->worker_count; i++) {
        sv_patch_free(&minibatch->workers[i].patch);
        sv_forward_free(&minibatch->workers[i].learning);
        sv_forward_free(&minibatch->workers[i].validating);
    }
    sv_networks_free(&minibatch->networks);
    sv_pool_free(&minibatch->pool);
}

static void collect_gradient(const sv_minibatch *minibatch, const sv_plan *plan, sv_real *gradient)
{
    const sv_weights *weights = &minibatch->model->weights[minibatch->step];
    for (int i = 0; i < weights->count; i++) {
        const sv_node *node = minibatch->outputs[FIGURES + i];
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
    sv_minibatch *minibatch = context;
    worker *w = &minibatch->workers[number];
    sv_forward *forward = minibatch->learns ? &w->learning : &w->validating;
    sv_sample sample = minibatch->first;
    long position = index * minibatch->peers->count + minibatch->peers->rank;
    sample.number += position;
    if (sv_patch_sampler_draw(minibatch->sampler, sample, &w->patch, error) ||
        sv_forward_run(forward, &w->patch, sv_sample_key(minibatch->sampler, sample), error))
        return -1;
    const sv_plan *plan = forward->plans[minibatch->step];
    for (int i = 0; i < FIGURES; i++)
        minibatch->figures[position][i] =
            minibatch->outputs[i] ? *sv_plan_values(plan, minibatch->outputs[i]) : 0;
    if (minibatch->learns) {
        collect_gradient(minibatch, plan, minibatch->gradients + index * minibatch->size);
        clip(minibatch->size, MOST_NORMS[minibatch->step], minibatch->gradients + index * minibatch->size);
    }
    return 0;
}

/* The mean figures of `count` patches from `first` on. */
static int run_patches(sv_minibatch *minibatch, sv_sample first, int count, bool learns,
                       double means[FIGURES], sv_error *error)
{
    count = SV_MIN(count, MOST_PATCHES);
    minibatch->first = first;
    minibatch->learns = learns;
    memset(minibatch->figures, 0, count * sizeof *minibatch->figures);
    for (worker *w = minibatch->workers; w < minibatch->workers + minibatch->worker_count; w++)
        w->learning.prepared[minibatch->step] = w->validating.prepared[minibatch->step] = false;
    if (sv_team_try(minibatch->team, own_share(minibatch, count), run_patch, minibatch, error))
        return -1;
    sv_peers_sum(minibatch->peers, minibatch->figures, (size_t)count * FIGURES, sizeof(double));
    for (int i = 0; i < FIGURES; i++) {
        means[i] = 0;
        for (int patch = 0; patch < count; patch++)
            means[i] += minibatch->figures[patch][i] / count;
    }
    return 0;
}

static sv_losses losses_of(const sv_minibatch *minibatch, const double means[FIGURES])
{
    double scale = minibatch->step ? minibatch->model->anomaly_scale : sv_step1_unit(minibatch->model);
    return (sv_losses){means[LOSS], .squared_error = means[SQUARED_ERROR] * scale * scale};
}

static void average_part(void *context, long part, int number)
{
    const sv_minibatch *minibatch = context;
    size_t first = minibatch->size * part / SUM_PARTS, end = minibatch->size * (part + 1) / SUM_PARTS;
    long share = own_share(minibatch, minibatch->batch);
    sv_real *sum = minibatch->gradients, factor = (sv_real)1 / (sv_real)minibatch->batch;
    (void)number;
    for (long k = 1; k < share; k++)
        for (size_t i = first; i < end; i++)
            sum[i] += sum[k * minibatch->size + i];
    for (size_t i = first; i < end; i++)
        sum[i] = share > 0 ? sum[i] * factor : 0;
}

sv_real *sv_minibatch_gradient(sv_minibatch *minibatch, long number, sv_losses *losses, sv_error *error)
{
    double means[FIGURES];
    if (run_patches(minibatch, (sv_sample){minibatch->step, false, number * minibatch->batch},
                    minibatch->batch, true, means, error))
        return NULL;
    *losses = losses_of(minibatch, means);
    sv_team_run(minibatch->team, SUM_PARTS, average_part, minibatch);
    sv_peers_sum(minibatch->peers, minibatch->gradients, minibatch->size, sizeof(sv_real));
    return minibatch->gradients;
}

int sv_minibatch_validate(sv_minibatch *minibatch, int count, sv_losses *losses, sv_error *error)
{
    double means[FIGURES];
    if (run_patches(minibatch, (sv_sample){minibatch->step, true, 0}, count, false, means, error))
        return -1;
    *losses = losses_of(minibatch, means);
    count = SV_MIN(count, MOST_PATCHES);
    for (int patch = 0; patch < count; patch++)
        losses->parts.parts[patch % SV_LOSS_PARTS] += minibatch->figures[patch][LOSS] / count;
    return 0;
}

/* The root mean square of truth - background, on patches that every peer draws alike. `sample` may be NULL.
 */
static int measure_anomalies(sv_minibatch *minibatch, sv_error_sample *sample, sv_error *error)
{
    worker *w = minibatch->workers;
    const double *truth = w->patch.truth + (size_t)(w->patch.steps / 2) * w->patch.cells;
    const double *background = w->patch.background + (truth - w->patch.truth);
    double squares = 0, count = 0;
    long patches = !sample                          ? WARM_UP_PATCHES
                   : minibatch->model->coverage < 1 ? SCATTERED_PATCHES
                                                    : SCATTERED_PATCHES / 2;
    for (long i = 0; i < patches; i++) {
        if (sv_patch_sampler_draw(minibatch->sampler, (sv_sample){1, false, -1 - i}, &w->patch, error) ||
            sv_forward_background(&w->validating, &w->patch, error))
            return -1;
        for (size_t cell = 0; cell < w->patch.cells; cell++) {
            squares += isnan(truth[cell]) ? 0 : pow(truth[cell] - background[cell], 2);
            count += !isnan(truth[cell]);
        }
        if (sample)
            sv_error_sample_add(sample, minibatch->model, &w->patch);
    }
    if (squares > 0)
        minibatch->model->anomaly_scale = sqrt(squares / count);
    return 0;
}

static int study_errors(sv_minibatch *minibatch, sv_error *error)
{
    sv_error_sample sample = {0};
    bool follows = sv_follows_flow(&minibatch->model->config);
    bool failed = measure_anomalies(minibatch, follows ? &sample : NULL, error) ||
                  sv_error_fit(&sample, minibatch->model, error);
    if (follows)
        sv_step2_start_as_errors(minibatch->model);
    sv_pool_free(&sample.pool);
    return -failed;
}

static int tune_first_guess(sv_minibatch *minibatch, bool fresh, sv_error *error)
{
    sv_patch patches[SCATTERED_PATCHES] = {0};
    int count = minibatch->model->coverage < 1 ? SCATTERED_PATCHES : WARM_UP_PATCHES, status = 0;
    /* Beside qg, the kriging gives only units and a comparison. */
    count /= minibatch->model->qg.solver ? 3 : 1;
    sv_patch_sampler sampler = *minibatch->sampler;
    sampler.truncated = 0;
    for (int i = 0; i < count && !status; i++)
        status =
            sv_patch_init(&patches[i], minibatch->workers->patch.steps, sampler.crop, true, true, error) ||
            sv_patch_sampler_draw(&sampler, (sv_sample){0, false, -1 - i}, &patches[i], error);
    status = status ? -1
                    : sv_first_guess_tune(minibatch->model, fresh, sampler.may_drop_qg, count, patches,
                                          minibatch->team, error);
    for (int i = 0; i < count; i++)
        sv_patch_free(&patches[i]);
    return status;
}

int sv_minibatch_warm_up(sv_minibatch *minibatch, bool fresh, sv_error *error)
{
    bool guesses = minibatch->step == 0 && minibatch->model->config.update == SV_UPDATE_GUIDED;
    if (guesses && (fresh || !minibatch->sampler->has_truth))
        return tune_first_guess(minibatch, fresh, error);
    if (minibatch->step == 0 || !fresh)
        return 0;
    double means[FIGURES];
    sv_weight *theta = sv_weights_find(&minibatch->model->weights[1], "step2_theta");
    if (sv_has_step1(&minibatch->model->config) && study_errors(minibatch, error))
        return -1;
    if (!theta || !minibatch->outputs[EXTRA] || sv_reads_theta(&minibatch->model->config))
        return 0;
    if (run_patches(minibatch, (sv_sample){1, false, -WARM_UP_PATCHES}, WARM_UP_PATCHES, false, means, error))
        return -1;
    /* The likelihood is greatest where the whitened innovations have the variance 1. */
    if (means[EXTRA] > 0)
        theta->values[SV_LOG_TAU] += (sv_real)(log(means[EXTRA]) / 2);
    return 0;
}
