/* The factor on an ensemble's spread, against closed forms. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>

#include "assim/calibration.h"
#include "base/random.h"

/* For members of sd 1, and errors whose sd is `usual`, or `rare` one time in ten. */
static double factor_for(double usual, double rare, double noise)
{
    sv_spread_sums sums = {0};
    for (uint64_t i = 0; i < 60000; i++) {
        double members[SV_CALIBRATION_MEMBERS];
        for (uint64_t k = 0; k < SV_CALIBRATION_MEMBERS; k++)
            members[k] = sv_random_normal(k, i);
        double departure =
            (i % 10 ? usual : rare) * sv_random_normal(10, i) + noise * sv_random_normal(11, i);
        sv_spread_add(&sums, 0, departure, noise, members, sv_random_key(0, "test", (int64_t)i, 0));
    }
    return sv_spread_choose(&sums, 0).factor;
}

static void gaussian_errors_give_their_own_sd(void **state)
{
    (void)state;
    assert_float_equal(factor_for(2.5, 2.5, 0), 2.5, 0.04);
    assert_float_equal(factor_for(0.4, 0.4, 0.3), 0.4, 0.012);
    assert_float_equal(sv_spread_choose(&(sv_spread_sums){0}, 1).factor, 1, 0);
}

/* The CRPS of N(0, f^2) is least where the mean of f / hypot(f, sd) over the errors' sd is 1 / sqrt(2). */
static void heavy_tails_give_less_than_their_rms(void **state)
{
    (void)state;
    double least = 1;
    while (0.9 * least / hypot(least, 1) + 0.1 * least / hypot(least, 4) < M_SQRT1_2)
        least += 1e-4;
    assert_float_equal(factor_for(1, 4, 0), sqrt(least * sqrt(0.9 + 0.1 * 16)), 0.02);
}

/* For members of sd 0.1 at half the places and 1 at the others, and errors twice that above a floor. */
static sv_scaling scaling_for(double floor)
{
    const double scale = 4;
    sv_spread_sums sums = {0};
    for (uint64_t i = 0; i < 8000; i++) {
        double sd = i % 2 ? 0.1 : 1, members[SV_CALIBRATION_MEMBERS];
        for (uint64_t k = 0; k < SV_CALIBRATION_MEMBERS; k++)
            members[k] = sd * sv_random_normal(k, i);
        sv_spread_add(&sums, scale, hypot(2 * sd, floor) * sv_random_normal(10, i), 0, members,
                      sv_random_key(0, "test", (int64_t)i, 0));
    }
    return sv_spread_choose(&sums, scale);
}

static void an_error_that_is_everywhere_becomes_the_floor(void **state)
{
    (void)state;
    assert_float_equal(scaling_for(0.75).floor, 0.75, 0.12);
    assert_float_equal(scaling_for(0.75).factor, 2, 0.12);
    assert_true(scaling_for(0).floor < 0.1);
    /* It takes no more than half of the variance. */
    assert_true(scaling_for(1.45).floor < sqrt((2.02 + 1.45 * 1.45) / 2));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gaussian_errors_give_their_own_sd),
        cmocka_unit_test(heavy_tails_give_less_than_their_rms),
        cmocka_unit_test(an_error_that_is_everywhere_becomes_the_floor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
