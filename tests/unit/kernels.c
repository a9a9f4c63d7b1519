/* Each fast kernel against its plain form or its formula, in float32, for every instruction set here. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "nn/convolver.h"
#include "support/network.h"

/* Ragged tiles and channels, several blocks, panels, chunks and parts, and images smaller than a tile. */
static const sv_convolution_shape LAYERS[] = {
    {1, 1, 1, 1, 1, 3},     {2, 7, 10, 9, 5, 3},     {1, 30, 37, 21, 83, 3}, {3, 41, 38, 4, 17, 3},
    {1, 9, 8, 150, 70, 3},  {1, 5, 4, 140, 160, 3},  {2, 33, 35, 7, 3, 1},   {1, 9, 6, 3, 4, 5},
    {1, 29, 23, 67, 70, 3}, {1, 17, 35, 135, 40, 3}, {1, 19, 21, 37, 83, 1}};

static size_t at(sv_shape shape, long a, long b, long c, long d)
{
    return (size_t)(((a * shape.n[1] + b) * shape.n[2] + c) * shape.n[3] + d);
}

/* Both products by their definition: the convolution in out[0], the kernel's gradient in out[1]. */
static void by_definition(fixture *t, sv_node *x, sv_node *kernel, sv_node *g, sv_node *out[2])
{
    const sv_real *xs = fixture_values(t, x), *ks = fixture_values(t, kernel), *gs = fixture_values(t, g);
    sv_real *y = SV_NEW(&t->graph.pool, sv_real, sv_shape_size(g->shape));
    sv_real *w = SV_NEW(&t->graph.pool, sv_real, sv_shape_size(kernel->shape));
    const int *n = x->shape.n, size = kernel->shape.n[0], channels = kernel->shape.n[3];
    for (long pixel = 0; pixel < (long)n[0] * n[1] * n[2]; pixel++) {
        for (int tap = 0; tap < size * size; tap++) {
            long row = pixel / n[2] % n[1] + tap / size - size / 2,
                 column = pixel % n[2] + tap % size - size / 2;
            for (int c = 0; c < n[3] && row >= 0 && row < n[1] && column >= 0 && column < n[2]; c++) {
                sv_real value = xs[at(x->shape, pixel / n[2] / n[1], row, column, c)];
                for (int k = 0; k < channels; k++) {
                    y[pixel * channels + k] += value * ks[at(kernel->shape, 0, tap, c, k)];
                    w[at(kernel->shape, 0, tap, c, k)] += value * gs[pixel * channels + k];
                }
            }
        }
    }
    out[0] = sv_external(&t->graph, g->shape, y);
    out[1] = sv_external(&t->graph, kernel->shape, w);
}

static void convolutions_match_their_definition(void **state)
{
    (void)state;
    for (int i = 0; i < SV_COUNT(LAYERS); i++) {
        for (int isa = -1; isa <= (int)sv_isa_best(); isa++) {
            sv_convolution_shape l = LAYERS[i];
            fixture t;
            fixture_init(&t);
            t.graph.plain = isa < 0;
            t.graph.isa = (sv_isa)SV_MAX(isa, 0);
            sv_node *x = fixture_tensor(&t, SV_SHAPE(l.batch, l.ny, l.nx, l.in), 0, 1);
            sv_node *g = fixture_tensor(&t, SV_SHAPE(l.batch, l.ny, l.nx, l.out), 0, 1);
            sv_node *kernel = fixture_tensor(&t, SV_SHAPE(l.size, l.size, l.in, l.out), 0, 1);
            sv_node *bias = fixture_tensor(&t, SV_SHAPE(1, 1, 1, l.out), 0, 1), *exact[2];
            by_definition(&t, x, kernel, g, exact);
            assert_true(fixture_distance(&t, sv_convolve(x, kernel, bias), sv_add(exact[0], bias)) < 2e-5);
            assert_true(fixture_distance(&t, sv_correlate(x, g, l.size), exact[1]) < 2e-5);
            fixture_free(&t);
        }
    }
}

static double sigmoid(double x)
{
    return 1 / (1 + exp(-x));
}

static double silu(double x)
{
    return x * sigmoid(x);
}

static void functions_match_the_math_library(void **state)
{
    static const struct {
        sv_node *(*fast)(sv_node *);
        double (*exact)(double);
    } functions[] = {{sv_sigmoid, sigmoid}, {sv_tanh, tanh}, {sv_silu, silu}, {sv_exp, exp}};
    (void)state;
    for (int isa = 0; isa <= (int)sv_isa_best(); isa++) {
        fixture t;
        fixture_init(&t);
        t.graph.isa = (sv_isa)isa;
        sv_node *x = fixture_tensor(&t, SV_SHAPE(1, 1, 1, 4001), 0, 10);
        t.weights.list[0].values[0] = NAN;
        const sv_real *xs = fixture_values(&t, x);
        for (int f = 0; f < SV_COUNT(functions); f++) {
            const sv_real *ys = fixture_values(&t, functions[f].fast(x));
            assert_true(isnan(ys[0]));
            for (int i = 1; i < x->shape.n[3]; i++) {
                double exact = functions[f].exact(xs[i]);
                assert_true(fabs(ys[i] - exact) < 5e-7 * (fabs(exact) + (functions[f].exact != exp)));
            }
        }
        fixture_free(&t);
    }
}

static void fused_lstm_matches_the_plain_one(void **state)
{
    (void)state;
    for (int isa = 0; isa <= (int)sv_isa_best(); isa++) {
        fixture t;
        fixture_init(&t);
        t.graph.isa = (sv_isa)isa;
        sv_node *in[2] = {fixture_tensor(&t, SV_SHAPE(2, 5, 3, 84), 0, 3),
                          fixture_tensor(&t, SV_SHAPE(2, 5, 3, 21), 0, 1)};
        sv_node *seeds[2] = {fixture_tensor(&t, in[1]->shape, 0, 1), fixture_tensor(&t, in[1]->shape, 0, 1)};
        sv_node *results[2][4];
        for (int plain = 0; plain < 2; plain++) {
            t.graph.plain = plain;
            sv_lstm_state next = sv_lstm(in[0], in[1]);
            results[plain][0] = next.h;
            results[plain][1] = next.c;
            sv_pull(2, results[plain], seeds, 2, in, results[plain] + 2);
        }
        for (int i = 0; i < 4; i++)
            assert_true(fixture_distance(&t, results[0][i], results[1][i]) < 2e-6);
        fixture_free(&t);
    }
}

static void rearrangements_put_each_value_in_its_place(void **state)
{
    fixture t;
    (void)state;
    fixture_init(&t);
    sv_node *x = fixture_tensor(&t, SV_SHAPE(2, 4, 6, 3), 0, 1);
    sv_node *swapped = sv_swap_axes(x, SV_IMAGE, SV_CHANNEL), *stacked = sv_space_to_depth(x, 2);
    sv_node *pooled = sv_pool_mean(x), *padded = sv_pad(sv_slice(x, SV_X, 2, 3), SV_Y, 1, 7);
    const sv_real *xs = fixture_values(&t, x);
    sv_real value = xs[at(x->shape, 1, 3, 4, 2)], block = 0;
    for (int i = 0; i < 4; i++)
        block += xs[at(x->shape, 1, 2 + i / 2, 4 + i % 2, 2)] / 4;
    assert_true(fixture_values(&t, swapped)[at(swapped->shape, 2, 3, 4, 1)] == value);
    assert_true(fixture_values(&t, stacked)[at(stacked->shape, 1, 1, 2, (1 * 2 + 0) * 3 + 2)] == value);
    assert_true(fixture_values(&t, padded)[at(padded->shape, 1, 4, 2, 2)] == value);
    assert_true(fixture_values(&t, padded)[at(padded->shape, 1, 0, 2, 2)] == 0);
    assert_float_equal(fixture_values(&t, pooled)[at(pooled->shape, 1, 1, 2, 2)], block, 1e-6);
    assert_true(fixture_distance(&t, sv_depth_to_space(stacked, 2), x) == 0);
    assert_true(fixture_distance(&t, sv_pool_mean(sv_upsample(x)), x) < 1e-6);
    fixture_free(&t);
}

static void long_sums_are_complete(void **state)
{
    fixture t;
    (void)state;
    fixture_init(&t);
    sv_node *x = fixture_tensor(&t, SV_SHAPE(1, 150, 130, 5), 1, 1);
    const sv_real *xs = fixture_values(&t, x), *sums = fixture_values(&t, sv_sum_to(x, SV_SHAPE(1, 1, 1, 5)));
    double exact[5] = {0}, total = 0;
    for (size_t i = 0; i < sv_shape_size(x->shape); i++)
        exact[i % 5] += xs[i];
    for (int c = 0; c < 5; c++) {
        assert_true(fabs(sums[c] / exact[c] - 1) < 1e-5);
        total += exact[c];
    }
    assert_true(fabs(*fixture_values(&t, sv_sum(x)) / total - 1) < 1e-6);
    fixture_free(&t);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(convolutions_match_their_definition),
        cmocka_unit_test(functions_match_the_math_library),
        cmocka_unit_test(fused_lstm_matches_the_plain_one),
        cmocka_unit_test(rearrangements_put_each_value_in_its_place),
        cmocka_unit_test(long_sums_are_complete),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
