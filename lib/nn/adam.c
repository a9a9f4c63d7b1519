#include "nn/adam.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "nn/orthogonal.h"

static const double FIRST_MEMORY = 0.9, SECOND_MEMORY = 0.99, EPSILON = 1e-8;
/* An orthogonal move has the root mean square that one of Adam's usually has, so that one rate suits both. */
static const double ORTHOGONAL_MEMORY = 0.95, USUAL_MOVE = 0.2;

size_t sv_weights_size(const sv_weights *weights)
{
    size_t size = 0;
    for (int i = 0; i < weights->count; i++)
        size += sv_shape_size(weights->list[i].shape);
    return size;
}

void sv_weights_save(const sv_weights *weights, sv_real *vector)
{
    for (int i = 0; i < weights->count; vector += sv_shape_size(weights->list[i++].shape))
        memcpy(vector, weights->list[i].values, sv_shape_size(weights->list[i].shape) * sizeof *vector);
}

void sv_weights_restore(sv_weights *weights, const sv_real *vector)
{
    for (int i = 0; i < weights->count; vector += sv_shape_size(weights->list[i++].shape))
        memcpy(weights->list[i].values, vector, sv_shape_size(weights->list[i].shape) * sizeof *vector);
}

typedef struct {
    sv_adam *adam;
    sv_weights *weights;
    const sv_real *gradient;
    sv_adam_step step;
} update;

static bool is_kernel(const sv_weight *weight)
{
    return weight->pace == 1 && weight->shape.n[2] > 1;
}

/* Here and below, tiny terms keep the moments of an idle weight from decaying into slow subnormal numbers. */
static void move_each(const update *u, const sv_weight *weight, size_t offset)
{
    double updates = (double)u->adam->updates, rate = u->step.rate * weight->pace;
    double unbias = sqrt(1 - pow(SECOND_MEMORY, updates)) / (1 - pow(FIRST_MEMORY, updates));
    const float length = (float)(rate * unbias),
                keep = (float)(is_kernel(weight) ? 1 - rate * u->step.decay : 1);
    const sv_real *restrict gradient = u->gradient + offset;
    sv_real *restrict mean = u->adam->first + offset, *restrict square = u->adam->second + offset;
    sv_real *restrict values = weight->values;
    for (size_t i = 0, size = sv_shape_size(weight->shape); i < size; i++) {
        sv_real g = gradient[i];
        mean[i] += (float)(1 - FIRST_MEMORY) * (g - mean[i] + 1e-30F);
        square[i] += (float)(1 - SECOND_MEMORY) * (g * g - square[i] + 1e-30F);
        values[i] = keep * values[i] - length * mean[i] / (sqrtf((float)square[i]) + (float)EPSILON);
    }
}

static int move_orthogonally(const update *u, const sv_weight *weight, size_t offset, sv_error *error)
{
    size_t size = sv_shape_size(weight->shape);
    int columns = weight->shape.n[3], rows = (int)(size / (size_t)columns);
    float *move = malloc((size + sv_orthogonal_scratch(rows, columns)) * sizeof *move);
    if (!move)
        return sv_fail_memory(error);
    const float forget = (float)(1 - ORTHOGONAL_MEMORY), keep = (float)(1 - u->step.rate * u->step.decay);
    const float length = (float)(u->step.rate * USUAL_MOVE * sqrt(SV_MAX(rows, columns)));
    sv_real *mean = u->adam->first + offset;
    for (size_t i = 0; i < size; i++) {
        sv_real g = u->gradient[offset + i];
        mean[i] += forget * (g - mean[i] + 1e-15F);
        move[i] = (float)(mean[i] + forget * (g - mean[i])); /* Nesterov's look ahead */
    }
    sv_orthogonalise(rows, columns, move, move + size);
    for (size_t i = 0; i < size; i++)
        weight->values[i] = keep * weight->values[i] - length * move[i];
    free(move);
    return 0;
}

static int move_weight(void *context, long index, int worker, sv_error *error)
{
    const update *u = context;
    const sv_weight *weight = &u->weights->list[index];
    size_t offset = 0;
    (void)worker;
    for (int i = 0; i < index; i++)
        offset += sv_shape_size(u->weights->list[i].shape);
    if (u->step.orthogonal && is_kernel(weight))
        return move_orthogonally(u, weight, offset, error);
    move_each(u, weight, offset);
    return 0;
}

int sv_adam_update(sv_adam *adam, sv_weights *weights, const sv_real *gradient, sv_adam_step step,
                   sv_team *team, sv_error *error)
{
    update u = {.adam = adam, .weights = weights, .gradient = gradient, .step = step};
    bool finite = true;
    for (size_t i = 0; i < adam->size; i++)
        finite &= isfinite(gradient[i]);
    if (!finite)
        return sv_fail(error, "the gradient is not finite");
    adam->updates++;
    return sv_team_try(team, weights->count, move_weight, &u, error);
}
