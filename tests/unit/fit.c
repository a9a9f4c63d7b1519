/* The gradients of the four objectives of the method fit, by central differences. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

#include "assim/withhold.h"
#include "base/random.h"
#include "methods/fit/likelihood.h"
#include "methods/fit/marginal.h"
#include "methods/fit/validation.h"
#include "score/scores.h"
#include "spde/covariance.h"
#include "spde/variables.h"

enum { NX = 11, NY = 9, STEPS = 6, KNOTS = 6, COUNT = SV_FORM_CONSTANTS + SV_FORM_FIELDS * KNOTS };
static const sv_range PERIOD = {0, STEPS - 1};

typedef struct {
    sv_stage stage;
    sv_job job;
    sv_fit_data data;
    sv_form form;
    sv_pairs pairs;
    sv_clusters clusters;
    sv_marginal *marginal;
    sv_criterion *criterion;
    sv_error error;
} problem;

static void write_series(const char *path, sv_error *error)
{
    static const char *const names[] = {"truth", "obs", "obs_sd"};
    sv_stage stage = {.path = path, .out.geographic = true};
    sv_axis x = {NX, 0, 1, NULL}, y = {NY, 40, 1, NULL}, time = {STEPS, 0, 0.8, NULL};
    sv_random random = {.key = 1};
    double fields[3][NX * NY];
    for (int cell = 0; cell < NX * NY; cell++)
        fields[0][cell] = cell % 17 > 0;
    assert_false(sv_header_set_axes(&stage.out, &x, &y, &time, error) ||
                 sv_header_declare(&stage.out, "mask", SV_FLOAT32, "y,x", "", "", error) ||
                 sv_stage_put(&stage, 0, "mask", fields[0], error));
    for (int i = 0; i < 3; i++)
        assert_false(sv_header_declare(&stage.out, names[i], SV_FLOAT64, "time,y,x", "", "", error));
    assert_false(sv_stage_begin(&stage, error));
    for (long t = 0; t < STEPS; t++) {
        for (int cell = 0; cell < NX * NY; cell++) {
            fields[0][cell] = sin(0.5 * (cell % NX) + 0.3 * t) + 0.1 * sv_random_next(&random);
            fields[1][cell] = sv_random_next(&random) < 0.15 ? fields[0][cell] : NAN;
            fields[2][cell] = 0.2 * sv_random_next(&random);
        }
        for (int i = 0; i < 3; i++)
            assert_false(sv_stage_put(&stage, t, names[i], fields[i], error));
    }
    assert_false(sv_stage_finish(&stage, error));
    sv_stage_free(&stage);
}

static int set_up(void **state)
{
    problem *p = *state = calloc(1, sizeof *p);
    char path[] = "/tmp/spdevar-fit-XXXXXX";
    close(mkstemp(path));
    write_series(path, &p->error);
    assert_false(sv_stage_open(&p->stage, path, &p->error));
    unlink(path);
    p->job.series.stage = &p->stage;
    p->data = (sv_fit_data){.series = &p->job.series, .has_truth = true};
    p->job.train = p->job.valid = PERIOD;
    assert_false(sv_series_cache(&p->job.series, PERIOD, PERIOD, NULL, &p->error) ||
                 sv_stage_domain(&p->stage, &p->data.domain, &p->job.pool, &p->error) ||
                 sv_folds_deal(&p->job, &p->error) || sv_fit_summarise(&p->data, &p->job, &p->error) ||
                 sv_pairs_choose(&p->pairs, &p->data, PERIOD, STEPS, &p->job.pool, &p->error));
    assert_false(sv_clusters_draw(&p->clusters, &p->data, PERIOD, (sv_clustering){50, 4, 1, 0}, &p->job.pool,
                                  &p->error));
    assert_non_null(p->marginal = sv_marginal_new(50, &p->error));
    return 0;
}

static int tear_down(void **state)
{
    problem *p = *state;
    sv_marginal_free(p->marginal);
    sv_series_free(&p->job.series);
    sv_stage_free(&p->stage);
    sv_pool_free(&p->job.pool);
    free(p);
    return 0;
}

typedef double objective(problem *p, const double *u, double *gradient);

static double of_truth(problem *p, const double *u, double *gradient)
{
    sv_analysis *analysis = NULL;
    double value;
    assert_false(sv_truth_likelihood(&p->pairs, &p->form, u, &analysis, NULL, &value, gradient, &p->error));
    sv_analysis_free(analysis);
    return value + sv_form_penalty(&p->form, u, gradient);
}

static double of_obs(problem *p, const double *u, double *gradient)
{
    double value;
    assert_false(sv_marginal_evaluate(p->marginal, &p->clusters, p->criterion, &p->form, u, NULL, &value,
                                      gradient, &p->error));
    return value;
}

static double of_map(problem *p, const double *u, double *gradient)
{
    sv_fit_validation validation = {
        .patch = {{0, 0, NX, NY}, PERIOD}, .fold = 1, .tolerance = 1e-12, .gradient = gradient};
    assert_false(sv_fit_validation_run(&validation, &p->form, u, &p->error));
    return validation.squares;
}

static void check_gradient(problem *p, objective *f)
{
    static const int families[][2] = {{2, 2}, {4, 0}, {2, 4}};
    const double h = 1e-4;
    for (int family = 0; family < SV_COUNT(families); family++) {
        p->form =
            (sv_form){&p->data, families[family][0], families[family][1], 3, 2, p->data.map, f == of_obs};
        double u[COUNT], moved[COUNT], direction[COUNT], gradient[COUNT] = {0}, unused[COUNT] = {0};
        double slope = 0, difference = 0;
        sv_form_guess(&p->form, u);
        u[SV_FORM_NOISE_LENGTH] = 0; /* a longer range would drown the differences in rounding */
        for (int i = 0; i < COUNT; i++) {
            u[i] += 0.2 * sv_random_normal((uint64_t)family, (uint64_t)i);
            direction[i] = sv_random_normal((uint64_t)family + 10, (uint64_t)i);
        }
        f(p, u, gradient);
        for (int side = -1; side <= 1; side += 2) {
            for (int i = 0; i < COUNT; i++)
                moved[i] = u[i] + side * h * direction[i];
            difference += side * f(p, moved, unused) / (2 * h);
        }
        for (int i = 0; i < COUNT; i++)
            slope += gradient[i] * direction[i];
        if (!(fabs(slope - difference) < 1e-5 * fabs(difference)))
            fail_msg("family %d: the gradient gives %.10g and differences %.10g", family, slope, difference);
    }
}

static void likelihood_of_truth(void **state)
{
    check_gradient(*state, of_truth);
}

static void criteria_of_observations(void **state)
{
    problem *p = *state;
    p->criterion = sv_criterion_likelihood;
    check_gradient(p, of_obs);
    p->criterion = sv_criterion_withheld;
    check_gradient(p, of_obs);
}

/* Two steps of one value each: each is predicted as the other times their covariance over its variance. */
static void withheld_error_of_a_pair(void **state)
{
    problem *p = *state;
    sv_cluster pair = {2, (sv_point[]){{.at = {0, 0, 0}}, {.at = {0, 0, 1}}}};
    double *work = SV_NEW(&p->job.pool, double, sv_criterion_work_size(2));
    double errors[2], variances[2];
    assert_false(
        sv_withheld_errors(&pair, (double[]){1, 3}, (double[]){2, 1, 0, 4}, work, errors, variances));
    assert_float_equal(errors[0], 1 - 3.0 / 4, 1e-6);
    assert_float_equal(errors[1], 3 - 1.0 / 2, 1e-6);
    assert_float_equal(variances[0], 2 - 1.0 / 4, 1e-6);
    assert_float_equal(variances[1], 4 - 1.0 / 2, 1e-6);
    assert_float_equal(sv_criterion_withheld(&pair, (double[]){1, 3}, (double[]){2, 1, 0, 4}, work),
                       sv_gaussian_crps(0.25, sqrt(1.75)) + sv_gaussian_crps(2.5, sqrt(3.5)) +
                           (sv_gaussian_crps(1, sqrt(2)) + sv_gaussian_crps(3, 2)) / 4,
                       1e-6);
}

/* Without diffusion each cell is alone: x(t) = (x(t-1) + s r(t)) / K, summed here term by term. */
static void covariance_of_noise_with_a_memory(void **state)
{
    problem *p = *state;
    const double k = 1.25, memory = 0.6, theta[SV_THETA_COUNT] = {[SV_THETA_KAPPA] = 0.5, [SV_THETA_TAU] = 1};
    const sv_domain domain = {.ny = 1, .dx = (double[]){1}, .dy = (double[]){1}, .dt = 1};
    double *table = SV_NEW(&p->job.pool, double, SV_TABLE_SIZE);
    sv_tabulator *tabulator = sv_tabulator_new(&p->error);
    sv_tabulate(tabulator, &domain, &(sv_spde){.alpha = 2, .noise_memory = memory}, theta, SV_LAGS, table);
    sv_tabulator_free(tabulator);
    for (int lag = 0; lag < SV_LAGS; lag += 3) {
        double expected = 0;
        for (int i = 0; i < 150; i++)
            for (int j = 0; j < 150; j++)
                expected += pow(k, -i - j - 2) * pow(memory, abs(lag + j - i));
        assert_float_equal(table[sv_table_index(lag, 0, 0)], expected, 1e-5);
    }
}

static void error_against_truth_and_withheld_observations(void **state)
{
    problem *p = *state;
    check_gradient(p, of_map);
    p->data.has_truth = false;
    check_gradient(p, of_map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(likelihood_of_truth),
        cmocka_unit_test(criteria_of_observations),
        cmocka_unit_test(withheld_error_of_a_pair),
        cmocka_unit_test(covariance_of_noise_with_a_memory),
        cmocka_unit_test(error_against_truth_and_withheld_observations),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
