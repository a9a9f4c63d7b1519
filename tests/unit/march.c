/* The step by polynomials, against the product of the prior's own matrices. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/random.h"
#include "spde/march.h"

enum { NX = 36, NY = 15, CELLS = NX * NY };

/* Solves K x = b on a belt with an island, under a rough theta whose drift is `drift` times the fastest that
 * is safe. Returns the rms of K x − b over that of b, or NAN if the march refuses. */
static double residual(double east, double dt, double kappa, double drift)
{
    sv_pool pool = {0};
    sv_error error;
    sv_domain domain;
    sv_prior prior = {0};
    sv_spde spde = sv_spde_defaults;
    sv_random random = {7, 0};
    spde.shores = SV_SHORES_ABSORBING;
    assert_int_equal(sv_domain_init(&domain, &(sv_axis){NX, 0, east, NULL}, &(sv_axis){NY, -70, 10, NULL},
                                    true, dt, &pool, &error),
                     0);
    double theta[SV_THETA_COUNT][CELLS], b[CELLS], x[CELLS], left[CELLS], right[CELLS];
    for (int cell = 0; cell < CELLS; cell++) {
        const double gamma = 0.5 + sv_random_next(&random), angle = 0.1 * cell;
        const double own[] = {kappa,      1,         drift * 2 * kappa * sqrt(gamma), 0, gamma, 0.8,
                              cos(angle), sin(angle)};
        for (int k = 0; k < SV_THETA_COUNT; k++)
            theta[k][cell] = own[k];
        domain.sea[cell] = cell % NX > 3 || cell / NX != 7;
        b[cell] = domain.sea[cell] * sv_random_normal(3, (uint64_t)cell);
    }
    assert_int_equal(sv_prior_init(&prior, &domain, &spde, &error), 0);
    sv_march march = sv_march_new(&prior, &pool);
    sv_real *field = SV_NEW(&pool, sv_real, 3 * march.size);
    for (int cell = 0; cell < CELLS; cell++)
        field[sv_march_row(&march, cell / NX) + cell % NX] = (sv_real)b[cell];
    assert_int_equal(sv_march_set(&march, *theta, &error), 0);
    const bool refused = sv_march_solve(&march, field, field + march.size, &error);
    for (int cell = 0; cell < CELLS; cell++)
        x[cell] = field[sv_march_row(&march, cell / NX) + cell % NX];

    /* D = E K */
    sv_transition step = sv_transition_new(&prior, &pool);
    assert_int_equal(sv_transition_build(&prior, *theta, &step, &error), 0);
    sv_stencil_apply(&prior.domain, step.d, SV_PLAIN, 1, x, left);
    sv_stencil_apply(&prior.domain, step.e, SV_PLAIN, 1, b, right);
    double misses = 0, squares = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        misses += pow(left[cell] - right[cell], 2);
        squares += right[cell] * right[cell];
        assert_true(refused || domain.sea[cell] || x[cell] == 0);
    }
    sv_prior_free(&prior);
    sv_pool_free(&pool);
    return refused ? NAN : sqrt(misses / squares);
}

static void it_solves_a_step_in_a_box_and_round_the_globe(void **state)
{
    (void)state;
    assert_true(residual(9, 1, 0.45, 0.3) < 0.01);
    assert_true(residual(10, 1, 0.45, 0.3) < 0.01);
    assert_true(residual(10, 3, 0.45, 0.3) < 0.03);
    assert_true(residual(10, 1, 1.5, 0) < 0.01);
}

static void it_bears_the_fastest_drift_that_is_safe_and_refuses_a_wild_one(void **state)
{
    (void)state;
    assert_true(residual(10, 1, 0.7, 1) < 0.01);
    assert_true(isnan(residual(10, 1, 0.7, 30)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_solves_a_step_in_a_box_and_round_the_globe),
        cmocka_unit_test(it_bears_the_fastest_drift_that_is_safe_and_refuses_a_wild_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
