#include "methods/fit/tune.h"

#include <math.h>
#include <string.h>

#include "base/random.h"

enum { SIDE = 64, STEPS = 28, BATCH = 2 };
static const double RATE = 0.2, MOMENTUM = 0.7, MEMORY = 0.95;
static const double DEPARTURE_RATE = 0.05,
                    PULL = 0.1; /* the pull draws departures back to where they started */

typedef struct {
    const sv_form *form;
    double *u, *start, *safe; /* the last is where the cases last succeeded */
    double *low, *high, *gradient, *momentum;
    double squares[SV_FORM_CONSTANTS + SV_FORM_FIELDS]; /* the knots of a field share one */
    sv_fit_validation cases[BATCH];
} tuner;

static int place(int centre, int length, int whole)
{
    return SV_MAX(0, SV_MIN(centre - length / 2, whole - length));
}

static sv_fit_patch random_patch(const sv_domain *domain, sv_range period, sv_random *random)
{
    long cell, steps = SV_MIN(STEPS, sv_range_length(period));
    do
        cell = sv_random_below(random, (long)sv_domain_cells(domain));
    while (!domain->sea[cell]);
    sv_box box = {0, 0, SV_MIN(SIDE, domain->nx), SV_MIN(SIDE, domain->ny)};
    box.x = place((int)(cell % domain->nx), box.nx, domain->nx);
    box.y = place((int)(cell / domain->nx), box.ny, domain->ny);
    long first = period.first + sv_random_below(random, sv_range_length(period) - steps + 1);
    return (sv_fit_patch){box, {first, first + steps - 1}};
}

static int run_case(void *context, long index, int worker, sv_error *error)
{
    (void)worker;
    tuner *t = context;
    memset(t->cases[index].gradient, 0, (size_t)sv_form_count(t->form) * sizeof(double));
    return sv_fit_validation_run(&t->cases[index], t->form, t->u, error);
}

/* Squared error cannot tell how large the errors are, so the map of the variance stays the likelihood's; so
 * does the noise, which only sets a ratio to the variance, when it was fitted. */
static bool is_free(const sv_fit_tuning *tuning, const sv_form *form, int group)
{
    if (group >= SV_FORM_CONSTANTS)
        return tuning->varying && group != SV_FORM_CONSTANTS + SV_FORM_SD;
    return group == SV_FORM_NUGGET ? form->data->has_truth : group != SV_FORM_OBS_SCALE;
}

static void update(tuner *t, const sv_fit_tuning *tuning, int number, double rate)
{
    int knots = sv_form_knots(t->form);
    for (int group = 0; group < SV_COUNT(t->squares); group++) {
        bool field = group >= SV_FORM_CONSTANTS;
        int first = field ? SV_FORM_CONSTANTS + (group - SV_FORM_CONSTANTS) * knots : group;
        int end = first + (field ? knots : 1);
        /* Adam, with one second moment for a whole group. */
        double square = 0;
        for (int i = first; i < end; i++)
            square += t->gradient[i] * t->gradient[i] / (end - first);
        t->squares[group] += (1 - MEMORY) * (square - t->squares[group]);
        double size = sqrt(t->squares[group] / (1 - pow(MEMORY, number + 1)));
        for (int i = first; is_free(tuning, t->form, group) && size > 0 && i < end; i++) {
            t->momentum[i] += (1 - MOMENTUM) * (t->gradient[i] - t->momentum[i]);
            double move =
                fmax(-3, fmin(t->momentum[i] / size, 3)) + (field ? PULL * (t->u[i] - t->start[i]) : 0);
            t->u[i] =
                fmax(t->low[i], fmin(t->u[i] - rate * (field ? DEPARTURE_RATE : RATE) * move, t->high[i]));
        }
    }
}

static int descend(tuner *t, const sv_fit_tuning *tuning, sv_team *team)
{
    int count = sv_form_count(t->form), made = 0;
    size_t bytes = (size_t)count * sizeof(double);
    sv_random random = {.key = sv_random_key(tuning->seed, "tuning", tuning->varying, tuning->round)};
    double began = sv_clock(), typical = 0, caution = 1;
    for (int number = 0; number < tuning->updates && sv_clock() < tuning->deadline; number++) {
        double progress =
            fmax((double)number / tuning->updates, (sv_clock() - began) / (tuning->deadline - began));
        /* Map random patches. If that fails, go back and halve the rate. */
        for (int k = 0; k < BATCH; k++) {
            t->cases[k].patch = random_patch(&t->form->data->domain, tuning->period, &random);
            t->cases[k].fold = (int)sv_random_below(&random, SV_FOLDS);
        }
        sv_error ignored;
        if (sv_team_try(team, BATCH, run_case, t, &ignored)) {
            memcpy(t->u, t->safe, bytes);
            memset(t->momentum, 0, bytes);
            caution /= 2;
            continue;
        }
        memcpy(t->safe, t->u, bytes);
        /* The gradient of their squared error, over its running mean. */
        double squares = 0;
        for (int k = 0; k < BATCH; k++)
            squares += t->cases[k].squares;
        if (!(squares > 0))
            continue;
        typical += (squares - typical) / SV_MIN(made + 1, 20);
        memset(t->gradient, 0, bytes);
        sv_form_penalty(t->form, t->u, t->gradient);
        for (int k = 0; k < BATCH; k++)
            for (int i = 0; i < count; i++)
                t->gradient[i] += t->cases[k].gradient[i] / typical;
        update(t, tuning, made++, caution * (1 + cos(M_PI * fmin(progress, 1))) / 2);
    }
    memcpy(t->u, t->safe, bytes);
    return made;
}

int sv_fit_tune(const sv_fit_tuning *tuning, const sv_form *form, double *u, sv_team *team, sv_error *error)
{
    sv_pool pool = {0};
    size_t count = (size_t)sv_form_count(form);
    tuner t = {.form = form, .u = u};
    double **vectors[] = {&t.low, &t.high, &t.gradient, &t.momentum};
    for (int i = 0; i < SV_COUNT(vectors); i++)
        *vectors[i] = SV_NEW(&pool, double, count);
    t.start = sv_pool_copy(&pool, u, count, sizeof *u);
    t.safe = sv_pool_copy(&pool, u, count, sizeof *u);
    for (int k = 0; k < BATCH; k++)
        t.cases[k] = (sv_fit_validation){.tolerance = 1e-2, .gradient = SV_NEW(&pool, double, count)};
    if (!pool.failed)
        sv_form_bounds(form, t.low, t.high);
    int made = pool.failed ? sv_fail_memory(error) : descend(&t, tuning, team);
    sv_pool_free(&pool);
    return made;
}
