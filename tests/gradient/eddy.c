/* The networks and the loss of the preset eddies against finite differences, in float64. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/random.h"
#include "methods/varnet/eddy/loss.h"
#include "support/network.h"

static void fill_inputs(sv_plan *plan, const void *source)
{
    const sv_eddy_network *n = source;
    const sv_node *inputs[] = {
        n->features, n->pull, n->weight, n->preconditioners[0], n->preconditioners[1], n->preconditioners[2]};
    for (int k = 0; k < SV_COUNT(inputs); k++)
        for (size_t i = 0; i < sv_shape_size(inputs[k]->shape); i++)
            sv_plan_values(plan, inputs[k])[i] = k < 2 ? sv_random_normal(k, i) : sv_random_uniform(k, i);
}

/* Through every iteration's gradient of the misfit, and the gates, shifts and smoothings. */
static void both_steps_have_the_right_gradient(void **state)
{
    (void)state;
    sv_eddy_model model = {2, 8, .weights.seed = 1};
    sv_eddy_network n;
    fixture t;
    fixture_init(&t);
    sv_eddy_network_build(&n, &model, (sv_volume){{6, 4, 10}});
    t.varied = &model.weights;
    t.set_inputs = fill_inputs;
    t.source = &n;
    sv_node *cost = sv_sum(sv_square(sv_affine(n.correction, 1, 0.5)));
    cost = sv_add(cost, sv_sum(sv_square(sv_affine(n.law, 1, 0.5))));
    assert_true(fixture_gradient_error(&t, cost, 1e-5) < 1e-4);
    fixture_free(&t);
    sv_graph_free(&n.graph);
    sv_weights_free(&model.weights);
}

enum { SIDE = 4, SAMPLES = 60 };

/* Each value of the field whose index leaves one of these remainders, against that sum of the lesson. */
static void compare(fixture *t, sv_node *cost, int field, int first, int last, const double *sum,
                    double factor)
{
    const double step = 1e-6;
    sv_node *gradients[2];
    sv_weights_gradient(&t->weights, cost, gradients);
    const sv_real *gradient = fixture_values(t, gradients[field]);
    const sv_weight *weight = &t->weights.list[field];
    double largest = 0;
    for (size_t i = 0; i < sv_shape_size(weight->shape); i++) {
        if ((int)(i % SV_LAW) < first || (int)(i % SV_LAW) > last)
            continue;
        double sums[2];
        for (int side = 0; side < 2; side++) {
            weight->values[i] += side ? -step : step;
            fixture_values(t, cost);
            sums[side] = *sum;
            weight->values[i] -= side ? -step : step;
        }
        assert_true(fabs(factor * (sums[0] - sums[1]) / (2 * step) - gradient[i]) < 1e-6);
        largest = fmax(largest, fabs(gradient[i]));
    }
    assert_true(largest > 0.01);
}

static void each_term_of_the_loss_has_the_right_gradient(void **state)
{
    (void)state;
    sv_spot samples[SAMPLES];
    sv_random random = {1, 0};
    for (int i = 0; i < SAMPLES; i++) {
        samples[i] = (sv_spot){.error = (float)sv_random_normal(2, i) / 2, .noise = 0.3F};
        for (int axis = 0; axis < SV_AXES; axis++)
            samples[i].at[axis] = (float)((SIDE - 1) * sv_random_next(&random));
    }
    sv_lesson lesson = {SAMPLES, samples, .partner = 1, .stride = 1, .scale = 1};
    fixture t;
    fixture_init(&t);
    t.context = &lesson;
    sv_eddy_network n = {.correction = fixture_tensor(&t, SV_SHAPE(SIDE, SIDE, SIDE, 1), 0, 0.3)};
    n.law = fixture_tensor(&t, SV_SHAPE(SIDE / 2, SIDE, SIDE, SV_LAW), 0, 0.3);
    sv_node *cost = sv_eddy_loss(&n);
    compare(&t, cost, 0, 0, SV_LAW, &lesson.squares, 0.5);
    compare(&t, cost, 1, SV_LAW_RANGE, SV_LAW_SHEAR, &lesson.loss, 1);
    lesson.partner = SAMPLES; /* The sd learns from no pair. */
    compare(&t, cost, 1, SV_LAW_SD, SV_LAW_SD, &lesson.loss, 1);
    fixture_free(&t);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_steps_have_the_right_gradient),
        cmocka_unit_test(each_term_of_the_loss_has_the_right_gradient),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
