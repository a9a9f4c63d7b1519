/* The parts of miost and dynoi against brute force, closed forms, a dense solve and the adjoint identity. */
#include <cblas.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/lapack.h"
#include "base/random.h"
#include "methods/dynoi/propagator.h"
#include "wavelets/interpolation.h"
#include "wavelets/neighbours.h"

enum { NX = 22, NY = 18, STEPS = 7, CELLS = NX * NY, SIZE = STEPS * CELLS, COUNT = 90 };
static const sv_wave_spectrum SPECTRUM = {0.8, 150, 1.5, 3.7, 4, 1, 0.3, 0.1, 5, 1, 0.01};

typedef struct {
    sv_block block;
    sv_pool pool;
    sv_error error;
    double widths[NY], latitudes[NY];
    unsigned char sea[CELLS];
    float mean[CELLS], variance[CELLS], scale[CELLS];
    sv_observation observations[COUNT];
} scene;

static void randomise(uint64_t key, size_t count, float *field)
{
    for (size_t i = 0; i < count; i++)
        field[i] = (float)sv_random_normal(key, i);
}

static int set_up(void **state)
{
    scene *s = *state = test_calloc(1, sizeof *s);
    for (int i = 0; i < CELLS; i++) {
        s->widths[i / NX] = 12;
        s->latitudes[i / NX] = 40;
        s->sea[i] = i % NX > 2 || i / NX > 2;
        s->scale[i] = 0.1F + 0.005F * (float)(i % NX);
        s->variance[i] = s->scale[i] * s->scale[i];
    }
    for (int i = 0; i < COUNT; i++) {
        int step = i * STEPS / COUNT, x = (int)(sv_random_uniform(1, i) * (NX - 1)), y = i % NY;
        s->observations[i] =
            (sv_observation){(float)x + 0.25F, (float)y,  (float)step, 0.1F * sinf((float)(x + y) / 3), 0.01F,
                             .step = step,     y * NX + x};
    }
    s->block = (sv_block){NX,
                          NY,
                          STEPS,
                          12,
                          15,
                          1,
                          s->widths,
                          s->latitudes,
                          s->sea,
                          1,
                          s->mean,
                          s->variance,
                          .count = COUNT,
                          s->observations,
                          .grid_nx = NX};
    return 0;
}

static int tear_down(void **state)
{
    sv_pool_free(&((scene *)*state)->pool);
    test_free(*state);
    return 0;
}

static double square_between(const sv_spot *a, const sv_spot *b)
{
    return pow(a->at[0] - b->at[0], 2) + pow(a->at[1] - b->at[1], 2) + pow(a->at[2] - b->at[2], 2);
}

/* The sites are on a lattice, so that many distances are equal. */
static void no_earlier_site_is_nearer_than_a_neighbour(void **state)
{
    enum { SITES = 500 };
    static int nearest[SITES][SV_NEIGHBOURS];
    sv_spot sites[SITES], shuffled[SITES];
    for (int i = 0; i < SITES; i++) {
        sites[i].index = i;
        for (int axis = 0; axis < 3; axis++)
            sites[i].at[axis] = (float)floor(9 * sv_random_uniform(axis, i));
    }
    memcpy(shuffled, sites, sizeof sites);
    assert_int_equal(sv_earlier_neighbours(shuffled, SITES, nearest[0], &((scene *)*state)->error), 0);
    for (int i = 0; i < SITES; i++) {
        bool taken[SITES] = {0};
        double furthest = 0;
        for (int k = 0; k < SV_MIN(i, SV_NEIGHBOURS); k++) {
            int j = nearest[i][k];
            assert_true(j < i && !taken[j] && square_between(&sites[i], &sites[j]) >= furthest);
            taken[j] = true;
            furthest = square_between(&sites[i], &sites[j]);
        }
        for (int j = 0; j < i; j++)
            assert_true(taken[j] || square_between(&sites[i], &sites[j]) >= furthest);
    }
}

static void wavelets_have_their_variance_and_nearly_the_tables_covariance(void **state)
{
    scene *s = *state;
    sv_wavelets w = sv_wavelets_new(&SPECTRUM, &s->block, s->scale, &s->pool);
    sv_band_covariance c = sv_band_covariance_new(&SPECTRUM, &s->block, &s->pool);
    enum { X = 9, Y = 7, T = 2 };
    float field[SIZE] = {[T * CELLS + Y * NX + X] = 1};
    sv_wavelets_convolve(&w, field);
    assert_float_equal(field[T * CELLS + Y * NX + X] / s->variance[X], SPECTRUM.signal + SPECTRUM.large,
                       1e-5);
    for (int i = 0; i < SIZE; i++) {
        int x = i % NX, y = i % CELLS / NX;
        long column = lround(c.per_root * sqrt(hypot(12 * (x - X), 15 * (y - Y))));
        assert_float_equal(field[i] / s->scale[X] / s->scale[x],
                           c.table[labs(i / CELLS - T) * SV_DISTANCES + column], 0.05);
    }
}

static void conjugate_gradients_give_the_dense_solves_map(void **state)
{
    scene *s = *state;
    static float columns[COUNT][SIZE];
    static double matrix[COUNT][COUNT];
    double weights[COUNT];
    float map[SIZE];
    sv_interpolation oi;
    assert_int_equal(sv_interpolation_init(&oi, &s->block, &s->pool, &s->error), 0);
    oi.spectrum = SPECTRUM;
    assert_int_equal(sv_interpolation_prepare(&oi, &s->pool, &s->error), 0);
    sv_interpolation_solve(&oi, NULL, 1e-5, map);
    for (int i = 0; i < COUNT; i++) {
        const sv_observation *o = &s->observations[i];
        columns[i][o->step * CELLS + o->cell] = 0.75F;
        columns[i][o->step * CELLS + o->cell + 1] = 0.25F;
        sv_wavelets_convolve(&oi.wavelets, columns[i]);
        for (int j = 0; j < COUNT; j++) {
            const float *at = columns[i] + (long)s->observations[j].step * CELLS + s->observations[j].cell;
            matrix[i][j] = 0.75 * at[0] + 0.25 * at[1] + (i == j ? 1e-4 + 0.01 * s->variance[o->cell] : 0);
        }
        weights[i] = o->value;
    }
    int n = COUNT, info;
    dpotrf_("L", &n, matrix[0], &n, &info, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, n, matrix[0], n, weights, 1);
    cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasNonUnit, n, matrix[0], n, weights, 1);
    for (int cell = 0; cell < SIZE; cell++) {
        double sum = 0;
        for (int i = 0; i < COUNT; i++)
            sum += weights[i] * columns[i][cell];
        assert_float_equal(map[cell], sum, 2e-5);
    }
}

/* The wavelets' covariance, plus that of wide waves of which the preconditioner knows nothing. */
static void convolve_with_wide_scales(void *context, float *field)
{
    enum { WAVES = 24 };
    sv_interpolation *oi = context;
    float wave[SIZE], wide[SIZE] = {0};
    for (int k = 0; k < WAVES; k++) {
        const int along[] = {k % 4, k / 4 % 3, k / 12};
        for (int i = 0; i < SIZE; i++) {
            const int at[] = {i % NX, i / NX % NY, i / CELLS};
            wave[i] = (float)(cos(M_PI * along[0] * at[0] / NX) * cos(M_PI * along[1] * at[1] / NY) *
                              cos(M_PI * along[2] * at[2] / STEPS));
        }
        cblas_saxpy(SIZE, powf(0.8F, (float)k) * cblas_sdot(SIZE, wave, 1, field, 1), wave, 1, wide, 1);
    }
    sv_wavelets_convolve(&oi->wavelets, field);
    cblas_saxpy(SIZE, 1, wide, 1, field, 1);
}

static void a_solve_that_stops_early_has_the_wide_scales_right(void **state)
{
    scene *s = *state;
    float exact[SIZE], map[SIZE];
    sv_interpolation oi;
    assert_int_equal(sv_interpolation_init(&oi, &s->block, &s->pool, &s->error), 0);
    oi.spectrum = SPECTRUM;
    assert_int_equal(sv_interpolation_prepare(&oi, &s->pool, &s->error), 0);
    oi.convolve = convolve_with_wide_scales;
    oi.context = &oi;
    sv_interpolation_solve(&oi, NULL, 1e-6, exact);
    for (int k = 0; k < 8; k++) {
        double tolerance = 0.5 / (1 << k);
        sv_interpolation_solve(&oi, NULL, tolerance, map);
        cblas_saxpy(SIZE, -1, exact, 1, map, 1);
        /* The last iterate of conjugate gradients is off by up to 1.35 times the tolerance. */
        assert_true(cblas_snrm2(SIZE, map, 1) < 0.7 * tolerance * cblas_snrm2(SIZE, exact, 1));
    }
}

static void a_draw_has_unit_amplitudes_and_is_shared_with_the_next_block(void **state)
{
    scene *s = *state;
    float fields[2][SIZE], ones[CELLS];
    for (int i = 0; i < CELLS; i++)
        ones[i] = 1;
    sv_wave_spectrum spectrum = SPECTRUM;
    for (int k = 0; k < 2; k++) {
        s->block.first_step = 100 + 3 * k;
        s->block.first_x = 5L * k;
        spectrum.lifetime *= 1.1;
        sv_wavelets w = sv_wavelets_new(&spectrum, &s->block, ones, &s->pool);
        sv_wavelets_draw(&w, 1, 0);
        assert_float_equal(cblas_snrm2((int)w.size, w.amplitudes, 1) / sqrt((double)w.size), 1, 0.01);
        sv_wavelets_sum(&w, fields[k]);
    }
    double differences = 0, squares = 0;
    for (int i = 0; i < SIZE - 3 * CELLS; i++)
        if (i % NX < NX - 5) {
            differences += pow(fields[0][i + 3 * CELLS + 5] - fields[1][i], 2);
            squares += 2 * pow(fields[1][i], 2);
        }
    assert_true(differences < 0.2 * squares);
}

static void the_propagators_transpose_is_its_adjoint(void **state)
{
    scene *s = *state;
    sv_block_layer dynamics;
    sv_propagator p;
    float guess[SIZE], u[SIZE], v[SIZE], lu[SIZE], ltv[SIZE];
    for (int i = 0; i < SIZE; i++)
        guess[i] = 0.2F * sinf((float)(i % NX) / 3 + (float)i / 150);
    assert_false(sv_block_layer_init(&dynamics, &s->block, (sv_block_layer_settings){20, 1, 0, 5, 0.7},
                                     &s->pool, &s->error) ||
                 sv_propagator_init(&p, &dynamics, 8, 0.5, &s->pool, &s->error) ||
                 sv_propagator_linearise(&p, guess, &s->error));
    randomise(1, SIZE, u);
    randomise(2, SIZE, v);
    sv_propagator_apply(&p, false, memcpy(lu, u, sizeof u));
    sv_propagator_apply(&p, true, memcpy(ltv, v, sizeof v));
    double forward = cblas_dsdot(SIZE, lu, 1, v, 1);
    assert_float_equal(cblas_dsdot(SIZE, u, 1, ltv, 1), forward, 1e-3);
    assert_true(fabs(forward - cblas_dsdot(SIZE, u, 1, v, 1)) > 1);
}

static void the_models_grid_keeps_a_slope_to_the_rim_and_back(void **state)
{
    scene *s = *state;
    sv_block_layer d;
    float slope[CELLS], back[CELLS] = {0}, height[4 * CELLS];
    for (int y = 0; y < NY; y++)
        for (int x = 0; x < NX; x++)
            slope[y * NX + x] = (float)(x - 2 * y);
    s->block.metres = 0.01;
    assert_int_equal(
        sv_block_layer_init(&d, &s->block, (sv_block_layer_settings){20, 1, 0, 0, 0}, &s->pool, &s->error),
        0);
    sv_block_layer_height(&d, slope, height);
    assert_float_equal(height[0], 0.01 * SV_LAYER_RIM * (2 * 20.0 / 15 - 20.0 / 12), 1e-6);
    sv_resample(&d.up, 100, height, back);
    for (int i = 0; i < CELLS; i++)
        assert_float_equal(back[i], slope[i], 1e-4);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(no_earlier_site_is_nearer_than_a_neighbour),
        TEST(wavelets_have_their_variance_and_nearly_the_tables_covariance),
        TEST(conjugate_gradients_give_the_dense_solves_map),
        TEST(a_solve_that_stops_early_has_the_wide_scales_right),
        TEST(a_draw_has_unit_amplitudes_and_is_shared_with_the_next_block),
        TEST(the_propagators_transpose_is_its_adjoint),
        TEST(the_models_grid_keeps_a_slope_to_the_rim_and_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
