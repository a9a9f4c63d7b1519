#include "optim/large_lbfgs.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "optim/vectors.h"

enum { MEMORY = 5, MOST_TRIES = 12 };

typedef struct {
    const sv_large_lbfgs *search;
    const sv_vectors *vectors;
    sv_real *moves, *changes; /* [MEMORY][count]: of v, and of the gradient */
    double curvatures[MEMORY], scale;
    int stored;
    sv_real *v, *gradient, *direction, *trial, *trial_gradient;
} state;

static sv_real *of_age(const state *s, sv_real *pairs, int age)
{
    return pairs + age % MEMORY * s->search->count;
}

/* The two-loop recursion, in which each pass over the direction also makes the next dot product. Returns the
 * slope along it. */
static double choose_direction(const state *s)
{
    const size_t n = s->search->count;
    const int oldest = SV_MAX(s->stored - MEMORY, 0), newest = s->stored - 1;
    const sv_vectors *v = s->vectors;
    double weights[MEMORY] = {0};
    sv_real *d = memcpy(s->direction, s->gradient, n * sizeof *d);
    double product = s->stored ? v->dot(n, of_age(s, s->moves, newest), d) : 0;
    for (int age = newest; age >= oldest; age--) {
        weights[age % MEMORY] = product / s->curvatures[age % MEMORY];
        product = v->add_and_dot(n, -weights[age % MEMORY], of_age(s, s->changes, age), d,
                                 age > oldest ? of_age(s, s->moves, age - 1) : d);
    }
    const sv_real scale = (sv_real)-s->scale, *metric = s->search->metric;
    for (size_t i = 0; i < n; i++)
        d[i] *= scale * metric[i];
    product = v->dot(n, s->stored ? of_age(s, s->changes, oldest) : s->gradient, d);
    for (int age = oldest; age <= newest; age++)
        product = v->add_and_dot(n, -weights[age % MEMORY] - product / s->curvatures[age % MEMORY],
                                 of_age(s, s->moves, age), d,
                                 age < newest ? of_age(s, s->changes, age + 1) : s->gradient);
    return product;
}

/* Backtracks to the lowest point of a parabola until the value falls enough. Returns it, or INFINITY. */
static double step_along(const state *s, double value, double slope)
{
    double step = 1;
    for (int try = 0; try < MOST_TRIES && slope < 0; try++) {
        s->vectors->combine(s->search->count, s->v, step, s->direction, s->trial);
        double reached = s->search->objective(s->search->context, s->trial, s->trial_gradient);
        if (reached <= value + 1e-4 * step * slope)
            return reached;
        step *= fmin(fmax(-slope * step / (2 * (reached - value - slope * step)), 0.1), 0.5);
    }
    return INFINITY;
}

/* On a quadratic, one gradient along the direction gives its lowest point, and the gradient there. */
static double step_exactly(const state *s, double value, double slope)
{
    const size_t n = s->search->count;
    const sv_vectors *v = s->vectors;
    v->combine(n, s->v, 1, s->direction, s->trial);
    s->search->objective(s->search->context, s->trial, s->trial_gradient);
    const double step = -slope / v->add_and_dot(n, -1, s->gradient, s->trial_gradient, s->direction);
    v->combine(n, s->v, step, s->direction, s->trial);
    v->combine(n, s->gradient, step, s->trial_gradient, s->trial_gradient);
    return step > 0 ? value + step * slope / 2 : INFINITY;
}

static void swap(sv_real **a, sv_real **b)
{
    sv_real *first = *a;
    *a = *b;
    *b = first;
}

/* Moves to the trial. A pair without positive curvature clears the memory. */
static void accept(state *s)
{
    const size_t n = s->search->count;
    const sv_vectors *v = s->vectors;
    sv_real *move = of_age(s, s->moves, s->stored), *change = of_age(s, s->changes, s->stored),
            *weighted = s->direction;
    v->combine(n, s->trial, -1, s->v, move);
    v->combine(n, s->trial_gradient, -1, s->gradient, change);
    v->multiply(n, s->search->metric, change, weighted);
    swap(&s->v, &s->trial);
    swap(&s->gradient, &s->trial_gradient);
    const double curvature = s->curvatures[s->stored % MEMORY] = v->dot(n, move, change);
    s->stored = curvature > 0 ? s->stored + 1 : 0;
    s->scale = s->stored ? curvature / v->dot(n, weighted, change) : s->scale;
}

int sv_large_lbfgs_minimise(const sv_large_lbfgs *search, sv_real *v, sv_error *error)
{
    const size_t n = search->count;
    sv_pool pool = {0};
    state s = {search,
               sv_vectors_best(),
               SV_NEW(&pool, sv_real, MEMORY * n),
               SV_NEW(&pool, sv_real, MEMORY * n),
               .scale = 0.1,
               .v = v};
    sv_real **arrays[] = {&s.gradient, &s.direction, &s.trial, &s.trial_gradient};
    for (int i = 0; i < SV_COUNT(arrays); i++)
        *arrays[i] = SV_NEW(&pool, sv_real, n);
    if (pool.failed) {
        sv_pool_free(&pool);
        return sv_fail_memory(error);
    }
    double value = search->objective(search->context, v, s.gradient), earlier[MEMORY] = {0};
    int iteration = 0;
    for (; iteration < search->iterations && isfinite(value); iteration++) {
        if (iteration >= 2 * MEMORY &&
            earlier[iteration % MEMORY] - value < MEMORY * search->tolerance * fabs(value))
            break;
        earlier[iteration % MEMORY] = value;
        value = (search->quadratic ? step_exactly : step_along)(&s, value, choose_direction(&s));
        if (isfinite(value))
            accept(&s);
        else
            search->objective(search->context, s.v, s.gradient);
    }
    memmove(v, s.v, n * sizeof *v);
    sv_pool_free(&pool);
    return iteration;
}
