/* Conjugate gradients on a chain, preconditioned by one symmetric block Gauss-Seidel sweep, over-relaxed.
 *
 * With C C^T the diagonal blocks, C^-1 M C^-T = I + B + B^T. Steps are ordered from both ends to the middle,
 * so that two threads can sweep at once, and B couples a step to those before it in that order. With F = I /
 * w + B, the iteration runs on F^-1 (I + B + B^T) F^-T, whose product with p needs only the two sweeps
 * (Eisenstat):
 *
 *     t = F^-T p,      product = t + F^-1 (p + (1 - 2 / w) t). */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "spde/chain.h"

enum { HALVES = 2, MIDDLE = HALVES, MOST_ITERATIONS = 5000 };

static const double RELAXATION = 1.3; /* w */

typedef struct solver solver;
typedef void visitor(solver *s, int link, int part);

struct solver {
    const sv_chain *chain;
    int width, middle;
    size_t size;           /* of the field of one link */
    double *x, *r, *p, *q; /* r, p and the product q are in the transformed space */
    double *direction;     /* C^-T F^-T p, the move of x */
    double *carry, *spare; /* a field for each half */
    double alpha[SV_BATCH], beta[SV_BATCH];
    struct {
        _Alignas(64) double columns[SV_BATCH];
    } sums[HALVES + 1];
    visitor *visit;
    bool inward;
};

size_t sv_chain_work_size(const sv_prior *prior, int links, int width)
{
    return (4 * (size_t)links + 2 * (size_t)HALVES) * sv_domain_cells(&prior->domain) * (size_t)width;
}

static double *field(const solver *s, double *fields, int link)
{
    return fields + (size_t)link * s->size;
}

/* out -= M(link, neighbour) x, if the chain has that neighbour. */
static void couple(const solver *s, int link, int neighbour, const double *x, double *out)
{
    if (neighbour >= 0 && neighbour < s->chain->count)
        sv_stencil_apply_add(&s->chain->prior->domain, -1,
                             s->chain->links[SV_MAX(link, neighbour)].transition->between,
                             neighbour < link ? SV_PLAIN : SV_TRANSPOSED, s->width, x, out);
}

/* The same for the neighbours that come earlier in the order, whose values are `carry` or among `fields`. */
static void couple_outer(const solver *s, int link, int part, double *fields, double *out)
{
    for (int half = 0; half < HALVES; half++) {
        int neighbour = link + (half ? 1 : -1);
        if ((part == half || part == MIDDLE) && neighbour >= 0 && neighbour < s->chain->count)
            couple(s, link, neighbour, fields ? field(s, fields, neighbour) : field(s, s->carry, half), out);
    }
}

static void couple_inner(const solver *s, int link, int part, double *fields, double *out)
{
    int neighbour = link + (part ? -1 : 1);
    if (part != MIDDLE)
        couple(s, link, neighbour, field(s, fields, neighbour), out);
}

static void half_solve(const solver *s, int link, sv_side side, double *x)
{
    sv_cholesky_solve_half(s->chain->links[link].factor, side, s->width, x);
}

static double *cleared_spare(const solver *s, int part)
{
    return memset(field(s, s->spare, part % HALVES), 0, s->size * sizeof(double));
}

static void add_products(solver *s, int part, const double *restrict a, const double *restrict b)
{
    double *restrict sums = s->sums[part].columns;
    for (size_t i = 0; i < s->size; i += s->width)
        for (int k = 0; k < s->width; k++)
            sums[k] += a[i + k] * b[i + k];
}

/* A plain sweep fits the observations at once, however exact they are, and leaves only the coupling in time.
 */
static void guess(solver *s, int link, int part)
{
    double *x = field(s, s->x, link);
    couple_outer(s, link, part, s->x, x);
    sv_cholesky_solve(s->chain->links[link].factor, s->width, x);
}

static void first_residual(solver *s, int link, int part)
{
    double *r = memset(field(s, s->r, link), 0, s->size * sizeof *r);
    double *carry = field(s, s->carry, part % HALVES);
    couple_inner(s, link, part, s->x, r);
    couple_outer(s, link, part, NULL, r);
    half_solve(s, link, SV_PLAIN, r);
    for (size_t i = 0; i < s->size; i++)
        carry[i] = r[i] *= RELAXATION;
    half_solve(s, link, SV_TRANSPOSED, carry);
    memset(field(s, s->p, link), 0, s->size * sizeof *r);
    add_products(s, part, r, r);
}

/* p = r + beta p, and t = F^-T p, which waits in q. */
static void sweep_outward(solver *s, int link, int part)
{
    double *restrict p = field(s, s->p, link), *restrict t = field(s, s->q, link);
    double *restrict move = memset(field(s, s->direction, link), 0, s->size * sizeof *p);
    const double *restrict r = field(s, s->r, link), *restrict beta = s->beta;
    couple_inner(s, link, part, s->direction, move);
    if (part != MIDDLE)
        half_solve(s, link, SV_PLAIN, move);
    for (size_t first = 0; first < s->size; first += s->width)
        for (size_t k = 0, i = first; k < (size_t)s->width; k++, i++) {
            p[i] = r[i] + beta[k] * p[i];
            t[i] = move[i] = RELAXATION * (p[i] + move[i]);
        }
    half_solve(s, link, SV_TRANSPOSED, move);
}

static void sweep_inward(solver *s, int link, int part)
{
    double *restrict q = field(s, s->q, link), *restrict coupled = cleared_spare(s, part);
    const double *restrict p = field(s, s->p, link);
    couple_outer(s, link, part, NULL, coupled);
    half_solve(s, link, SV_PLAIN, coupled);
    double *carry = field(s, s->carry, part % HALVES);
    for (size_t i = 0; i < s->size; i++) {
        carry[i] = RELAXATION * (p[i] + coupled[i]) + (RELAXATION - 2) * q[i];
        q[i] += carry[i];
    }
    add_products(s, part, p, q);
    if (part != MIDDLE)
        half_solve(s, link, SV_TRANSPOSED, carry);
}

static void update(solver *s, int link, int part)
{
    double *restrict x = field(s, s->x, link), *restrict r = field(s, s->r, link);
    const double *restrict q = field(s, s->q, link), *restrict move = field(s, s->direction, link);
    const double *restrict alpha = s->alpha;
    for (size_t first = 0; first < s->size; first += s->width)
        for (size_t k = 0, i = first; k < (size_t)s->width; k++, i++) {
            x[i] += alpha[k] * move[i];
            r[i] -= alpha[k] * q[i];
        }
    add_products(s, part, r, r);
}

static void visit_half(void *context, long half, int worker)
{
    (void)worker;
    solver *s = context;
    int length = half ? s->chain->count - 1 - s->middle : s->middle;
    for (int i = 0; i < length; i++) {
        int distance = s->inward ? length - i : i + 1;
        s->visit(s, s->middle + (half ? distance : -distance), (int)half);
    }
}

/* Visits every link, and sets `sums` to what the visits have added up. */
static void pass(solver *s, visitor *visit, bool inward, sv_team *team, double *sums)
{
    s->visit = visit;
    s->inward = inward;
    memset(s->sums, 0, sizeof s->sums);
    if (!inward)
        visit(s, s->middle, MIDDLE);
    sv_team_run(team, HALVES, visit_half, s);
    if (inward)
        visit(s, s->middle, MIDDLE);
    for (int k = 0; sums && k < s->width; k++)
        sums[k] = s->sums[0].columns[k] + s->sums[1].columns[k] + s->sums[MIDDLE].columns[k];
}

int sv_chain_solve(const sv_chain *chain, int width, double tolerance, double *x, double *work, sv_team *team,
                   sv_error *error)
{
    size_t size = sv_domain_cells(&chain->prior->domain) * (size_t)width, all = size * (size_t)chain->count;
    solver s = {.chain = chain,
                .width = width,
                .middle = chain->count / 2,
                .size = size,
                .x = x,
                .r = work,
                .p = work + all,
                .q = work + 2 * all,
                .direction = work + 3 * all,
                .carry = work + 4 * all,
                .spare = work + 4 * all + HALVES * size};
    double first[SV_BATCH] = {0}, now[SV_BATCH] = {0}, curvature[SV_BATCH] = {0}, next[SV_BATCH] = {0};
    pass(&s, guess, true, team, NULL);
    pass(&s, first_residual, true, team, first);
    memcpy(now, first, (size_t)width * sizeof *now);
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        /* A column that is done stands still, so that it does not depend on the others. */
        bool active[SV_BATCH], any = false;
        for (int k = 0; k < width; k++)
            any |= active[k] = !(now[k] <= tolerance * tolerance * first[k] && isfinite(now[k]));
        if (!any)
            return iteration;
        pass(&s, sweep_outward, false, team, NULL);
        pass(&s, sweep_inward, true, team, curvature);
        for (int k = 0; k < width; k++) {
            if (active[k] && !(curvature[k] > 0 && isfinite(curvature[k]))) {
                (void)sv_fail(error, "the matrix is not positive definite");
                return sv_prior_explain(error);
            }
            s.alpha[k] = active[k] ? now[k] / curvature[k] : 0;
        }
        pass(&s, update, true, team, next);
        for (int k = 0; k < width; k++) {
            s.beta[k] = active[k] ? next[k] / now[k] : 0;
            now[k] = next[k];
        }
    }
    return sv_fail(error,
                   "the solve has not converged after %d iterations; raise --tolerance or kappa, or take a "
                   "--window",
                   MOST_ITERATIONS);
}
