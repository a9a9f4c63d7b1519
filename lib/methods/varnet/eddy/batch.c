#include "methods/varnet/eddy/batch.h"

#include <math.h>
#include <string.h>

#include "base/random.h"

enum { PATCH_DAYS = 32 };
/* A patch's gradient is no longer than this. */
static const double LONGEST = 2;

int sv_eddy_batch_init(sv_eddy_batch *b, int crop, sv_error *error)
{
    const sv_weights *weights = &b->model->weights;
    const int workers = sv_team_size(b->job->team);
    b->size = (sv_volume){{0}};
    for (const sv_example *e = b->examples->list; e < b->examples->list + b->examples->count; e++)
        for (int axis = 0; axis < SV_AXES; axis++) {
            const int most = axis == SV_TIME ? PATCH_DAYS : crop / 2 * 2;
            b->size.n[axis] = SV_MAX(b->size.n[axis], SV_MIN(e->scene.mesh.n[axis], most));
        }
    b->gradients = SV_NEW(&b->pool, sv_node *, weights->count);
    b->plans = SV_NEW(&b->pool, sv_plan *, workers);
    b->samples = SV_NEW(&b->pool, sv_spot, (long)workers * SV_MOST_SAMPLES);
    b->lessons = SV_NEW(&b->pool, sv_lesson, b->count);
    b->vectors = SV_NEW(&b->pool, sv_real, b->count * sv_weights_size(weights));
    if (b->pool.failed)
        return sv_fail_memory(error);
    sv_eddy_network_build(&b->network, b->model, b->size);
    sv_weights_gradient(weights, sv_eddy_loss(&b->network), b->gradients);
    for (int i = 0; i < workers; i++)
        if (!(b->plans[i] = sv_plan_new(&b->network.graph, weights->count, b->gradients, NULL, error)))
            return -1;
    return sv_memory_check((double)sv_plan_bytes(b->plans[0]) * SV_MIN(workers, b->count), "the patches",
                           "lower --crop", error);
}

void sv_eddy_batch_free(sv_eddy_batch *b)
{
    for (int i = 0; b->plans && i < sv_team_size(b->job->team); i++)
        sv_plan_free(b->plans[i]);
    sv_graph_free(&b->network.graph);
    sv_pool_free(&b->pool);
}

static int learn_patch(void *context, long index, int worker, sv_error *error)
{
    const sv_eddy_batch *b = context;
    const sv_weights *weights = &b->model->weights;
    const size_t size = sv_weights_size(weights);
    sv_real *vector = memset(b->vectors + index * size, 0, size * sizeof *vector), *next = vector;
    sv_lesson *lesson = &b->lessons[index];
    sv_plan *plan = b->plans[worker];
    sv_scene_view view = {.size = b->size};
    *lesson = (sv_lesson){.samples = b->samples + (long)worker * SV_MOST_SAMPLES};
    if (index % b->job->peers.count != b->job->peers.rank)
        return 0;
    sv_examples_draw(b->examples, sv_random_key(b->job->seed, "patch", b->update, index), &view, lesson);
    if (sv_eddy_network_feed(&b->network, plan, &view, error) || sv_plan_prepare(plan, lesson, error) ||
        sv_plan_run(plan, lesson, error))
        return -1;
    for (int i = 0; i < weights->count; next += sv_shape_size(weights->list[i++].shape))
        if (b->gradients[i])
            memcpy(next, sv_plan_values(plan, b->gradients[i]),
                   sv_shape_size(weights->list[i].shape) * sizeof *next);
    double squares = 0;
    for (size_t i = 0; i < size; i++)
        squares += vector[i] * vector[i];
    const sv_real factor = (sv_real)(LONGEST / fmax(sqrt(squares), LONGEST) / b->count);
    for (size_t i = 0; i < size; i++)
        vector[i] *= factor;
    return 0;
}

const sv_real *sv_eddy_batch_gradient(sv_eddy_batch *b, long update, sv_lesson *total, sv_error *error)
{
    const size_t size = sv_weights_size(&b->model->weights);
    b->update = update;
    if (sv_team_try(b->job->team, b->count, learn_patch, b, error))
        return NULL;
    for (size_t k = 0; k < (size_t)b->count; k++) {
        for (size_t i = 0; k > 0 && i < size; i++)
            b->vectors[i] += b->vectors[k * size + i];
        total->count += b->lessons[k].count;
        total->loss += b->lessons[k].loss;
        total->squares += b->lessons[k].squares;
        total->squares_before += b->lessons[k].squares_before;
    }
    sv_peers_sum(&b->job->peers, b->vectors, size, sizeof *b->vectors);
    return b->vectors;
}
