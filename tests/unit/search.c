/* The search along one variable at a time, against minima in closed form. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/random.h"
#include "optim/loss.h"
#include "optim/search.h"

/* 1 + x^2 + 2 y^2 + coupling x y, about (0.8, -1.3). It is not a number where x is above `cliff`. */
typedef struct {
    double coupling, cliff;
    int calls, most_calls, status; /* the status is that of a call beyond the most */
    const sv_search *search;
} bowl;

static int height(void *context, const double *point, double *value, sv_error *error)
{
    bowl *b = context;
    double x = point[0] - 0.8, y = point[1] + 1.3;
    for (int i = 0; i < 2; i++)
        assert_true(point[i] >= b->search->low[i] && point[i] <= b->search->high[i]);
    if (++b->calls > b->most_calls)
        return b->status < 0 ? sv_fail(error, "broken") : 1;
    *value = point[0] > b->cliff ? NAN : 1 + x * x + 2 * y * y + b->coupling * x * y;
    return 0;
}

static void set_up(bowl *b, sv_search *search)
{
    *search = (sv_search){2, height, b, {-5, -5}, {5, 5}, .step = 0.5};
    *b = (bowl){.cliff = INFINITY, .most_calls = 1000, .search = search};
}

static void sweep_to(const sv_search *search, int status, double x, double y)
{
    double point[2] = {0}, value = NAN;
    sv_error error;
    assert_int_equal(sv_coordinate_sweep(search, point, &value, &error), status);
    assert_true(fabs(point[0] - x) < 1e-12 && fabs(point[1] - y) < 1e-12);
    assert_true(fabs(value - (1 + pow(x - 0.8, 2) + 2 * pow(y + 1.3, 2))) < 1e-12);
}

static void one_sweep_solves_a_separable_quadratic(void **state)
{
    bowl b;
    sv_search search;
    set_up(&b, &search);
    (void)state;
    sweep_to(&search, 0, 0.8, -1.3);
}

static void sweeps_on_a_coupled_quadratic_are_gauss_seidel(void **state)
{
    bowl b;
    sv_search search;
    set_up(&b, &search);
    double point[2] = {0}, value = NAN, x, y = 1.3;
    sv_error error;
    (void)state;
    b.coupling = 1;
    for (int sweep = 0; sweep < 4; sweep++) {
        assert_int_equal(sv_coordinate_sweep(&search, point, &value, &error), 0);
        x = -y / 2;
        y = -x / 4;
        assert_true(fabs(point[0] - 0.8 - x) < 1e-9 && fabs(point[1] + 1.3 - y) < 1e-9);
    }
}

static void bounds_hold_and_equal_ones_fix_a_variable(void **state)
{
    bowl b;
    sv_search search;
    set_up(&b, &search);
    (void)state;
    search.high[0] = 0.3;
    search.low[1] = search.high[1] = 0;
    sweep_to(&search, 0, 0.3, 0);
}

/* Of the value 5.02 at the start, x can gain 0.64 and y 3.38. */
static void a_slight_gain_moves_nothing(void **state)
{
    bowl b;
    sv_search search;
    set_up(&b, &search);
    (void)state;
    search.tolerance = 0.2;
    sweep_to(&search, 0, 0, -1.5);
}

static void a_value_that_is_no_number_is_passed_over(void **state)
{
    bowl b;
    sv_search search;
    set_up(&b, &search);
    (void)state;
    b.cliff = 0.6;
    sweep_to(&search, 0, 0.5, -1.3);
}

static void a_search_that_is_ended_keeps_its_best(void **state)
{
    (void)state;
    for (int status = -1; status <= 1; status += 2) {
        bowl b;
        sv_search search;
        set_up(&b, &search);
        b.most_calls = 2;
        b.status = status;
        sweep_to(&search, status, 0.5, 0);
        assert_int_equal(b.calls, 3);
    }
}

static void an_impatient_sweep_ends_if_its_first_variable_stays(void **state)
{
    bowl b;
    sv_search search;
    set_up(&b, &search);
    (void)state;
    search.patience = 1;
    sweep_to(&search, 0, 0.8, -1.3);
    search.tolerance = 0.2;
    sweep_to(&search, 0, 0, 0);
    search.low[0] = search.high[0] = 0;
    sweep_to(&search, 0, 0, -1.5);
}

/* Parts differ tenfold in size, and each candidate's differ from that by 1 %. */
static int count_clear_leads(double gain)
{
    int clear = 0;
    for (int trial = 0; trial < 2000; trial++) {
        sv_loss loss, rival;
        double noise[2][SV_LOSS_PARTS];
        sv_random_normals(sv_random_key(1, "parts", trial, 0), 2 * SV_LOSS_PARTS, 1, *noise);
        for (int i = 0; i < SV_LOSS_PARTS; i++) {
            rival.parts[i] = (1 + i % 10) * (1 + 0.01 * noise[0][i]);
            loss.parts[i] = (1 + i % 10) * (1 + 0.01 * noise[1][i] - gain);
        }
        clear += sv_loss_lead(&loss, &rival) > SV_CLEAR_LEAD;
    }
    return clear;
}

static void chance_is_seldom_a_clear_lead_and_a_small_steady_gain_is(void **state)
{
    (void)state;
    assert_in_range(count_clear_leads(0), 30, 90);
    assert_in_range(count_clear_leads(0.015), 1980, 2000);
    assert_true(sv_loss_lead(&(sv_loss){{NAN}}, &(sv_loss){{1}}) == -INFINITY);
    assert_true(sv_loss_lead(&(sv_loss){{1}}, &(sv_loss){{INFINITY}}) == INFINITY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_sweep_solves_a_separable_quadratic),
        cmocka_unit_test(sweeps_on_a_coupled_quadratic_are_gauss_seidel),
        cmocka_unit_test(bounds_hold_and_equal_ones_fix_a_variable),
        cmocka_unit_test(a_slight_gain_moves_nothing),
        cmocka_unit_test(a_value_that_is_no_number_is_passed_over),
        cmocka_unit_test(a_search_that_is_ended_keeps_its_best),
        cmocka_unit_test(an_impatient_sweep_ends_if_its_first_variable_stays),
        cmocka_unit_test(chance_is_seldom_a_clear_lead_and_a_small_steady_gain_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
