/* Calendars, ranges, options, text, random numbers, units and the team. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/axis.h"
#include "base/memory.h"
#include "base/options.h"
#include "base/progress.h"
#include "base/random.h"
#include "base/team.h"
#include "base/text.h"
#include "base/units.h"

static double time_of(sv_calendar calendar, const char *text)
{
    double time, span;
    return sv_parse_date(calendar, text, &time, &span) ? time : NAN;
}

static void gregorian_dates_agree_with_libc(void **state)
{
    (void)state;
    for (long day = -719000; day < 200000; day += 17) {
        struct tm expected;
        gmtime_r(&(time_t){day * 86400}, &expected);
        sv_date date = sv_time_to_date(SV_CALENDAR_PROLEPTIC, (double)day + 0.25);
        assert_int_equal(date.year, expected.tm_year + 1900);
        assert_int_equal(date.month, expected.tm_mon + 1);
        assert_int_equal(date.day, expected.tm_mday);
        assert_true(date.seconds == 21600);
    }
}

static void every_calendar_goes_there_and_back(void **state)
{
    (void)state;
    for (sv_calendar calendar = SV_CALENDAR_STANDARD; calendar <= SV_CALENDAR_360_DAY; calendar++) {
        for (long day = -800000; day < 100000; day += labs(day + 141427) < 50 ? 1 : 23) {
            double time;
            assert_true(sv_date_to_time(calendar, sv_time_to_date(calendar, (double)day), &time));
            assert_true(time == (double)day);
        }
    }
}

static void calendars_have_their_own_days(void **state)
{
    (void)state;
    assert_true(time_of(SV_CALENDAR_STANDARD, "1582-10-15") - time_of(SV_CALENDAR_STANDARD, "1582-10-04") ==
                1);
    assert_true(isnan(time_of(SV_CALENDAR_STANDARD, "1582-10-10")));
    assert_true(isnan(time_of(SV_CALENDAR_STANDARD, "1900-02-29")));
    assert_false(isnan(time_of(SV_CALENDAR_JULIAN, "1900-02-29")));
    assert_true(isnan(time_of(SV_CALENDAR_NOLEAP, "2000-02-29")));
    assert_true(time_of(SV_CALENDAR_ALL_LEAP, "1971-02-29") == 366 + 59);
    assert_true(time_of(SV_CALENDAR_360_DAY, "1971-02-30") == 360 + 59);
    assert_true(isnan(time_of(SV_CALENDAR_360_DAY, "1971-01-31")));
    assert_true(time_of(SV_CALENDAR_STANDARD, "1969-12-31T18:00Z") == -0.25);
    assert_string_equal(sv_format_time(SV_CALENDAR_STANDARD, 1 - 1e-9).text, "1970-01-02");
    assert_string_equal(sv_format_time(SV_CALENDAR_NOLEAP, 365.5).text, "1971-01-01T12:00:00");
}

static void ranges_take_steps_and_dates(void **state)
{
    (void)state;
    const sv_axis twice_daily = {20, 0, 0.5, NULL},
                  listed = sv_axis_through((const double[]){0, 31, 59, 90}, 4, 0);
    const struct {
        const sv_axis *time;
        const char *text;
        long first, last;
        sv_status status;
    } cases[] = {
        {&twice_daily, "..", 0, 19, SV_OK},
        {&twice_daily, "3", 3, 3, SV_OK},
        {&twice_daily, "3..99", 3, 19, SV_OK},
        {&twice_daily, "1970-01-02", 2, 3, SV_OK},
        {&twice_daily, "1960-01-01..1970-01-02T00:00", 0, 2, SV_OK},
        {&twice_daily, "1970-01-02T00:01..7", 3, 7, SV_OK},
        {&listed, "1970-01-02..1970-03-01", 1, 2, SV_OK},
        {&listed, "1970-01-02..1970-01-31", 0, 0, SV_FAILURE},
        {&twice_daily, "20..", 0, 0, SV_FAILURE},
        {&twice_daily, "5..4", 0, 0, SV_FAILURE},
        {&twice_daily, "-1..4", 0, 0, SV_USAGE},
        {&twice_daily, "1970-02-30", 0, 0, SV_USAGE},
        {&twice_daily, "", 0, 0, SV_USAGE},
    };
    for (int i = 0; i < SV_COUNT(cases); i++) {
        sv_range range;
        sv_error error = {0};
        int status = sv_range_parse(cases[i].text, cases[i].time, SV_CALENDAR_STANDARD, &range, &error);
        assert_int_equal(error.status, cases[i].status);
        assert_true(status || (range.first == cases[i].first && range.last == cases[i].last));
    }
}

static void a_step_keeps_its_number_in_any_slice(void **state)
{
    (void)state;
    const sv_axis axes[] = {
        {50, 15614.5, 1, NULL}, {50, 15614 + 1.0 / 48, 1.0 / 24, NULL}, {50, -3, 0.1, NULL}};
    for (int i = 0; i < SV_COUNT(axes); i++) {
        for (long first = 0; first < 49; first++) {
            sv_axis slice = sv_axis_slice(&axes[i], first, 2);
            assert_int_equal(sv_absolute_step(&slice, 1), sv_absolute_step(&axes[i], first + 1));
        }
    }
}

typedef struct {
    bool flag;
    int count, size[2], choice, operands;
    double reals[2];
    const char *text;
    char record[256];
    sv_error error;
} parsed;

static parsed parse(char **words)
{
    static const char *const choices[] = {"a", "b", NULL};
    parsed p = {0};
    const sv_option inner[] = {
        SV_REALS("--v", p.reals, "V1,V2", ""), SV_CHOICE("--pick", &p.choice, choices, ""), {0}};
    const sv_option options[] = {SV_FLAG("--flag", &p.flag, ""),
                                 SV_INTEGER("--count", &p.count, "N", 1, 9, ""),
                                 SV_SIZE("--size", p.size, 1, 99, ""),
                                 SV_TEXT("--text", &p.text, "T", ""),
                                 SV_TABLE(inner, NULL),
                                 {0}};
    char *operands[16];
    int count = 0;
    while (words[count])
        count++;
    FILE *record = fmemopen(p.record, sizeof p.record, "w");
    sv_command command = {.operands = operands, .given = (const sv_option *[16]){0}};
    p.operands =
        sv_options_parse(options, count, words, &command, record, &p.error) ? -1 : command.operand_count;
    fclose(record);
    return p;
}

static void options_are_parsed_and_recorded_for_a_shell(void **state)
{
    (void)state;
    parsed p = parse((char *[]){"tool", "--flag", "--count=3", "-", "--size", "4x5", "--v", "-1,2e3",
                                "--pick", "b", "--text", "it's `x`", "--", "--count", NULL});
    assert_int_equal(p.operands, 2);
    assert_true(p.flag && p.count == 3 && p.size[0] == 4 && p.size[1] == 5 && p.choice == 1);
    assert_true(p.reals[0] == -1 && p.reals[1] == 2000);
    assert_string_equal(
        p.record, " --flag --count=3 - --size 4x5 --v -1,2e3 --pick b --text 'it'\\''s `x`' -- --count");
}

static void wrong_options_are_wrong_calls(void **state)
{
    (void)state;
    char *const wrong[] = {"--cou=3",  "--count=10", "--count=3x", "--count=",  "--count",   "--flag=1",
                           "--size=4", "--size=4x0", "--v=1",      "--v=1,nan", "--v=1,2,3", "--pick=c"};
    for (int i = 0; i < SV_COUNT(wrong); i++) {
        parsed p = parse((char *[]){"tool", wrong[i], NULL});
        assert_int_equal(p.operands, -1);
        assert_int_equal(p.error.status, SV_USAGE);
    }
}

static void numbers_survive_text(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < 2000; i++) {
        double value = ldexp(sv_random_normal(1, i), (int)i - 1000), back;
        assert_true(sv_parse_real(sv_format_real(value).text, &back) && back == value);
    }
    assert_string_equal(sv_format_real(0.1).text, "0.1");
    assert_int_equal(sv_utf8_length("\xe2\x88\x92"), 3);
    assert_int_equal(sv_utf8_length("\xc0\xaf") + sv_utf8_length("\xed\xa0\x80") + sv_utf8_length("\xe2\x88"),
                     0);
}

/* Kolmogorov's distance from the normal law, and the correlations with the next value and the next key. */
static void normal_numbers_are_normal_and_independent(void **state)
{
    (void)state;
    enum { COUNT = 200001, BINS = 200 };
    static double a[COUNT], b[COUNT];
    double bins[BINS] = {0}, lagged = 0, crossed = 0, below = 0;
    const uint64_t key = sv_random_key(1, "prior", 0, 0);
    sv_random_normals(key, COUNT, 1, a);
    sv_random_normals(sv_random_key(1, "prior", 0, 1), COUNT, 1, b);
    for (int i = 0; i < COUNT; i++) {
        assert_true(a[i] == sv_random_normal(key, (uint64_t)i));
        bins[(int)(BINS * erfc(-a[i] / M_SQRT2) / 2)]++;
        lagged += a[i] * a[(i + 1) % COUNT];
        crossed += a[i] * b[i];
    }
    for (int i = 0; i < BINS; i++)
        assert_true(fabs((below += bins[i]) / COUNT - (i + 1.0) / BINS) < 1.95 / sqrt(COUNT));
    assert_true(fabs(lagged) < 4 * sqrt(COUNT) && fabs(crossed) < 4 * sqrt(COUNT));
}

static void uniform_numbers_are_those_of_splitmix64(void **state)
{
    (void)state;
    const uint64_t first_from_zero = 0xe220a8397b1dcdafU;
    assert_true(fabs(sv_random_uniform(0, 0) - ldexp((double)first_from_zero, -64)) < 1e-15);
    assert_int_not_equal(sv_random_key(1, "a", 2, 3), sv_random_key(1, "a", 3, 2));
    assert_int_not_equal(sv_random_key(1, "a", 2, 3), sv_random_key(1, "b", 2, 3));
}

static void units_convert_or_are_refused(void **state)
{
    (void)state;
    sv_conversion c;
    sv_error error;
    assert_int_equal(sv_units_convert("cm", "meters", &c, &error), 0);
    assert_true(fabs(c.scale - 0.01) < 1e-17 && c.offset == 0);
    assert_int_equal(sv_units_convert("degree Celsius", "K", &c, &error), 0);
    assert_true(fabs(c.scale - 1) < 1e-15 && fabs(c.offset - 273.15) < 1e-12);
    assert_int_equal(sv_units_convert("m", "K", &c, &error), -1);
    assert_int_equal(sv_units_convert("m", "no such unit", &c, &error), -1);
    assert_true(sv_units_agree("m/s", "m s-1") && sv_units_agree("psu", "psu") && !sv_units_agree("m", "cm"));
}

static void pools_align_and_refuse_overflow(void **state)
{
    (void)state;
    sv_pool pool = {0};
    sv_error error;
    int *grown = NULL;
    for (int i = 0; i < 100; i++) {
        assert_non_null(grown = sv_pool_grow(&pool, grown, (size_t)i, sizeof *grown));
        assert_int_equal((uintptr_t)grown % 64, 0);
        grown[i] = i;
        assert_int_equal(grown[i / 2], i / 2);
    }
    assert_null(sv_pool_alloc(&pool, SIZE_MAX / 2, 16));
    assert_true(pool.failed);
    sv_pool_free(&pool);
    assert_int_equal(sv_memory_check(1e18, "the job", "use --less", &error), -1);
    assert_non_null(strstr(error.message, "--less"));
}

typedef struct {
    int runs[100];
    atomic_int inside[4], overlaps;
} ledger;

static void count_run(void *context, long index, int worker)
{
    ledger *book = context;
    book->overlaps += book->inside[worker]++;
    book->runs[index]++;
    book->inside[worker]--;
}

static int fail_at_sevens(void *context, long index, int worker, sv_error *error)
{
    (void)context;
    (void)worker;
    return index % 7 == 6 ? sv_fail(error, "task %ld", index) : 0;
}

static void teams_run_each_task_once_and_report_the_first_failure(void **state)
{
    (void)state;
    for (int threads = 1; threads <= 4; threads++) {
        sv_error error;
        ledger book = {0};
        sv_team *team = sv_team_new(threads, &error);
        assert_int_equal(sv_team_size(team), threads);
        for (long count = 0; count <= 100; count++)
            sv_team_run(team, count, count_run, &book);
        for (int i = 0; i < 100; i++)
            assert_int_equal(book.runs[i], 100 - i);
        assert_int_equal(book.overlaps, 0);
        assert_int_equal(sv_team_try(team, 6, fail_at_sevens, NULL, &error), 0);
        assert_int_equal(sv_team_try(team, 100, fail_at_sevens, NULL, &error), -1);
        assert_string_equal(error.message, "task 6");
        sv_team_free(team);
    }
}

static int count_and_fail(void *context, long index, int worker, sv_error *error)
{
    count_run(context, index, worker);
    return fail_at_sevens(NULL, index, worker, error);
}

static void errands_run_once_beside_jobs_or_are_withdrawn(void **state)
{
    (void)state;
    for (int threads = 0; threads <= 4; threads++) {
        sv_error error = {0};
        ledger book = {0}, other = {0};
        sv_errand errands[40];
        sv_team *team = threads ? sv_team_new(threads, &error) : NULL;
        for (int i = 0; i < SV_COUNT(errands); i++) {
            errands[i] = (sv_errand){count_and_fail, &book, .index = i};
            sv_team_post(team, &errands[i]);
            sv_team_run(team, i % 5, count_run, &other);
        }
        for (int i = 29; i >= 0; i--) {
            assert_int_equal(sv_team_await(team, &errands[i], &error), -(i % 7 == 6));
            assert_int_equal(book.runs[i], 1);
        }
        assert_string_equal(error.message, "task 6");
        for (int i = 30; i < SV_COUNT(errands); i++)
            sv_team_withdraw(team, &errands[i]);
        const ledger before = book;
        sv_team_free(team);
        assert_memory_equal(before.runs, book.runs, sizeof book.runs);
        assert_true(book.overlaps == 0 && other.runs[0] == 32 && book.runs[39] <= (threads > 1));
    }
}

static int share_runs(void *context, long count, int worker, sv_error *error)
{
    (void)worker;
    return sv_team_share(((void **)context)[0], count, count_and_fail, ((void **)context)[1], error);
}

static void an_errand_shares_its_tasks_and_reports_the_first_failure(void **state)
{
    (void)state;
    for (int threads = 0; threads <= 4; threads++)
        for (long count = 6; count <= 20; count += 14) {
            sv_error error = {0};
            ledger book = {0};
            sv_team *team = threads ? sv_team_new(threads, &error) : NULL;
            sv_errand errand = {share_runs, (void *[]){team, &book}, .index = count};
            sv_team_post(team, &errand);
            assert_int_equal(sv_team_await(team, &errand, &error), -(count > 6));
            assert_string_equal(error.message, count > 6 ? "task 6" : "");
            for (int i = 0; i < 6; i++)
                assert_int_equal(book.runs[i], 1);
            sv_team_free(team);
        }
}

static double seconds_now;

static double made_up_clock(void)
{
    return seconds_now;
}

/* All that a job says if it waits a minute for its input, and then does its work in hundredths. Each takes
 * `early` seconds in the first half and `late` in the second, and the output all comes at the end. */
static char *words_of_job(double early, double late, bool on_terminal)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    sv_progress progress = {
        .terminal = on_terminal ? out : NULL, .label = "job", .log = out, .clock = made_up_clock};
    sv_progress_expect(&progress, 7.5e9);
    seconds_now = 60;
    for (int done = 0; done <= 100; done++) {
        sv_progress_count(&progress, done / 100.0);
        sv_progress_show(&progress, 0.001);
        seconds_now += done < 50 ? early : late;
    }
    fclose(out);
    return text;
}

static void a_long_job_foretells_its_cost(void **state)
{
    (void)state;
    char *brief = words_of_job(0.3, 0.3, false), *steady = words_of_job(6, 6, false);
    char *slowing = words_of_job(6, 60, false), *watched = words_of_job(6, 6, true);
    assert_string_equal(brief, "");
    assert_string_equal(steady, "job: this will take about 11 minutes in all, and 7.5 GB of memory\n");
    assert_non_null(strstr(slowing, "memory\njob: this will take about 18 minutes"));
    assert_non_null(strstr(watched, "job: 25 %, 7:30 left"));
    assert_null(strstr(watched, "job: 0 %"));
    free(brief);
    free(steady);
    free(slowing);
    free(watched);
}

static void a_log_gets_a_line_each_time_that_the_time_doubles(void **state)
{
    (void)state;
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    sv_progress progress = {.lines = out, .label = "job", .clock = made_up_clock};
    for (int second = 0; second <= 100; second++) {
        seconds_now = second;
        sv_progress_show(&progress, second / 100.0);
    }
    sv_progress_clear(&progress);
    progress = (sv_progress){.lines = out, .label = "solve", .clock = made_up_clock};
    sv_progress_tick(&progress);
    sv_progress trial = {.whole = &progress};
    sv_progress_count(&trial, 0);
    seconds_now = 150;
    sv_progress_count(&trial, 0.5);
    seconds_now = 200;
    sv_progress_tick(&progress);
    seconds_now = 400;
    sv_progress_tick(&progress);
    /* A stage that has spent a year on next to no work is waiting for another. */
    progress = (sv_progress){.lines = out, .piped = true, .label = "idle", .clock = made_up_clock};
    sv_progress_show(&progress, 0);
    seconds_now = 3e7;
    sv_progress_show(&progress, 0.5);
    fclose(out);
    assert_string_equal(text, "job: 10 %, 1:30 left\njob: 20 %, 1:20 left\njob: 40 %, 1:00 left\n"
                              "job: 80 %, 0:20 left\n"
                              "solve: 1:40 so far\nsolve: 25 %, 1:40 left\nsolve: 25 %, 6:40 so far\n");
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gregorian_dates_agree_with_libc),
        cmocka_unit_test(every_calendar_goes_there_and_back),
        cmocka_unit_test(calendars_have_their_own_days),
        cmocka_unit_test(ranges_take_steps_and_dates),
        cmocka_unit_test(a_step_keeps_its_number_in_any_slice),
        cmocka_unit_test(options_are_parsed_and_recorded_for_a_shell),
        cmocka_unit_test(wrong_options_are_wrong_calls),
        cmocka_unit_test(numbers_survive_text),
        cmocka_unit_test(normal_numbers_are_normal_and_independent),
        cmocka_unit_test(uniform_numbers_are_those_of_splitmix64),
        cmocka_unit_test(units_convert_or_are_refused),
        cmocka_unit_test(pools_align_and_refuse_overflow),
        cmocka_unit_test(a_long_job_foretells_its_cost),
        cmocka_unit_test(a_log_gets_a_line_each_time_that_the_time_doubles),
        cmocka_unit_test(teams_run_each_task_once_and_report_the_first_failure),
        cmocka_unit_test(errands_run_once_beside_jobs_or_are_withdrawn),
        cmocka_unit_test(an_errand_shares_its_tasks_and_reports_the_first_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
