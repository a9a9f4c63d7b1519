#include "nn/adam.h"

#include <math.h>
#include <string.h>

static const double FIRST_MEMORY = 0.9, SECOND_MEMORY = 0.99, EPSILON = 1e-8;

enum { PARTS = 16 };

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
    double scale, squares[PARTS];
} update;

static void measure_part(void *context, long part, int worker)
{
    update *u = context;
    size_t size = u->adam->size, first = size * part / PARTS, end = size * (part + 1) / PARTS;
    double squares = 0;
    (void)worker;
    for (size_t i = first; i < end; i++)
        squares += (double)u->gradient[i] * u->gradient[i];
    u->squares[part] = squares;
}

static void move_values(const update *u, const sv_weight *weight, size_t offset, size_t first, size_t end)
{
    double updates = (double)u->adam->updates, rate = u->step.rate * weight->pace;
    double unbias = sqrt(1 - pow(SECOND_MEMORY, updates)) / (1 - pow(FIRST_MEMORY, updates));
    bool is_kernel = weight->pace == 1 && weight->shape.n[2] > 1;
    const float length = (float)(rate * unbias), keep = (float)(is_kernel ? 1 - rate * u->step.decay : 1);
    const float scale = (float)u->scale;
    const sv_real *restrict gradient = u->gradient + offset;
    sv_real *restrict mean = u->adam->first + offset, *restrict square = u->adam->second + offset;
    sv_real *restrict values = weight->values;
    for (size_t i = first; i < end; i++) {
        /* The tiny terms keep the moments of an idle weight from decaying into slow subnormal numbers. */
        sv_real g = gradient[i] * scale;
        mean[i] += (float)(1 - FIRST_MEMORY) * (g - mean[i] + 1e-30F);
        square[i] += (float)(1 - SECOND_MEMORY) * (g * g - square[i] + 1e-30F);
        values[i] = keep * values[i] - length * mean[i] / (sqrtf((float)square[i]) + (float)EPSILON);
    }
}

static void move_part(void *context, long part, int worker)
{
    const update *u = context;
    size_t offset = 0;
    (void)worker;
    for (int i = 0; i < u->weights->count; i++) {
        size_t size = sv_shape_size(u->weights->list[i].shape);
        move_values(u, &u->weights->list[i], offset, size * part / PARTS, size * (part + 1) / PARTS);
        offset += size;
    }
}

int sv_adam_update(sv_adam *adam, sv_weights *weights, const sv_real *gradient, sv_adam_step step,
                   sv_team *team, sv_error *error)
{
    update u = {.adam = adam, .weights = weights, .gradient = gradient, .step = step};
    sv_team_run(team, PARTS, measure_part, &u);
    double squares = 0;
    for (int part = 0; part < PARTS; part++)
        squares += u.squares[part];
    if (!isfinite(squares))
        return sv_fail(error, "the gradient is not finite");
    u.scale = fmin(1, step.most_norm / sqrt(squares));
    adam->updates++;
    sv_team_run(team, PARTS, move_part, &u);
    return 0;
}
