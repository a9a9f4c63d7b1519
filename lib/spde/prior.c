#include "spde/prior.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "spde/shores.h"

int sv_prior_set_patterns(sv_prior *prior, const sv_pattern *d, const sv_pattern *e, sv_error *error)
{
    sv_pool *pool = &prior->pool;
    prior->d = d;
    prior->e = e;
    sv_pattern *within = sv_pattern_union(sv_pattern_product(d, SV_TRANSPOSED, d, pool),
                                          sv_pattern_product(e, SV_TRANSPOSED, e, pool), pool);
    prior->between = sv_pattern_product(d, SV_TRANSPOSED, e, pool);
    prior->band = (sv_band){1, {within, prior->between}};
    if (prior->spde.noise_memory > 0) {
        within = sv_pattern_union(within, prior->between, pool);
        within = sv_pattern_union(within, sv_pattern_product(e, SV_TRANSPOSED, d, pool), pool);
        prior->band = (sv_band){2, {within, within, prior->between}};
    }
    prior->within = within;
    return pool->failed ? sv_fail_memory(error) : 0;
}

static bool absorbs(const sv_prior *prior, size_t cell)
{
    return prior->spde.shores == SV_SHORES_ABSORBING && prior->domain.sea[cell];
}

/* C = (noise_kappa^2 - Laplacian)^(noise_alpha/2), with the five points of the Laplacian only. */
static int make_colour(sv_prior *prior, sv_error *error)
{
    static const sv_offset cross[] = {{0, -1}, {-1, 0}, {0, 0}, {1, 0}, {0, 1}};
    const sv_domain *domain = &prior->domain;
    size_t cells = sv_domain_cells(domain);
    sv_pool scratch = {0};
    sv_pattern *five = sv_pattern_new(&scratch);
    for (int i = 0; five && i < SV_COUNT(cross); i++)
        sv_pattern_add(five, cross[i]);
    double *coefficients = SV_NEW(&scratch, double, SV_COEFFICIENT_COUNT *cells);
    sv_stencil full = sv_stencil_new(domain, prior->op.a, &scratch),
               base = sv_stencil_new(domain, five, &scratch);
    prior->colour = sv_stencil_new(domain, sv_pattern_square(0, &prior->pool), &prior->pool);
    bool failed = scratch.failed || prior->pool.failed;

    /* C starts as the identity, and its base is the operator A with H = I and no advection. */
    for (size_t cell = 0; !failed && cell < cells; cell++) {
        prior->colour.planes[cell] = domain->sea[cell];
        coefficients[SV_COEFFICIENT_KAPPA2 * cells + cell] = pow(prior->spde.noise_kappa, 2);
        if (prior->spde.noise_alpha > 0 && absorbs(prior, cell))
            coefficients[SV_COEFFICIENT_KAPPA2 * cells + cell] +=
                sv_shore_noise_damping(domain, &prior->spde, cell);
        coefficients[SV_COEFFICIENT_H11 * cells + cell] = coefficients[SV_COEFFICIENT_H22 * cells + cell] = 1;
    }
    if (!failed && prior->spde.noise_alpha > 0) {
        sv_operator_assemble(&prior->op, coefficients, full.planes);
        sv_stencil_add(domain, 1, full, base);
    }

    /* Raise it to the power, beside its derivative in noise_kappa^2. */
    for (int power = 0; !failed && power < prior->spde.noise_alpha; power += 2) {
        const sv_pattern *wider = sv_pattern_product(five, SV_PLAIN, prior->colour.pattern, &prior->pool);
        sv_stencil product = sv_stencil_new(domain, wider, &prior->pool);
        prior->colour_slope = sv_stencil_new(domain, prior->colour.pattern, &prior->pool);
        if ((failed = prior->pool.failed))
            break;
        sv_stencil_add_product(domain, 1, base, SV_PLAIN, prior->colour, SV_PLAIN, product);
        sv_stencil_add(domain, power / 2.0 + 1, prior->colour, prior->colour_slope);
        prior->colour = product;
    }
    sv_pool_free(&scratch);
    return failed ? sv_fail_memory(error) : 0;
}

int sv_prior_init(sv_prior *prior, const sv_domain *domain, const sv_spde *spde, sv_error *error)
{
    sv_box all = {0, 0, domain->nx, domain->ny};
    if (sv_domain_crop(&prior->domain, domain, all, &prior->pool, error))
        return -1;
    prior->spde = *spde;
    prior->domain.edges = spde->edges;
    if (sv_operator_init(&prior->op, &prior->domain, spde->alpha, spde->scheme, &prior->pool, error) ||
        make_colour(prior, error))
        return -1;
    const sv_pattern *e = prior->colour.pattern;
    return sv_prior_set_patterns(prior, sv_pattern_product(e, SV_PLAIN, prior->op.k, &prior->pool), e, error);
}

void sv_prior_free(sv_prior *prior)
{
    sv_pool_free(&prior->pool);
    *prior = (sv_prior){0};
}

sv_transition sv_transition_new(const sv_prior *prior, sv_pool *pool)
{
    return (sv_transition){sv_stencil_new(&prior->domain, prior->d, pool),
                           sv_stencil_new(&prior->domain, prior->e, pool),
                           sv_stencil_new(&prior->domain, prior->between, pool)};
}

int sv_prior_operator(const sv_prior *prior, const double *theta, double *a, sv_error *error)
{
    const size_t cells = sv_domain_cells(&prior->domain);
    double *coefficients = calloc(cells * SV_COEFFICIENT_COUNT, sizeof *coefficients);
    if (!coefficients)
        return sv_fail_memory(error);
    sv_theta_coefficients(cells, theta, coefficients);
    for (size_t cell = 0; cell < cells; cell++)
        if (absorbs(prior, cell))
            coefficients[SV_COEFFICIENT_KAPPA2 * cells + cell] +=
                sv_shore_damping(&prior->domain, &prior->spde, cell, theta + cell, cells, 1);
    sv_operator_assemble(&prior->op, coefficients, a);
    free(coefficients);
    return 0;
}

/* What D and E are made from, besides C. */
typedef struct {
    sv_pool pool;
    sv_stencil a, k, whiten; /* the last is 1 / s */
} parts;

static int make_parts(const sv_prior *prior, const double *theta, parts *p, sv_error *error)
{
    const sv_domain *domain = &prior->domain;
    size_t cells = sv_domain_cells(domain);
    p->a = sv_stencil_new(domain, prior->op.a, &p->pool);
    p->k = sv_stencil_new(domain, prior->op.k, &p->pool);
    p->whiten = sv_stencil_new(domain, sv_pattern_square(0, &p->pool), &p->pool);
    if (p->pool.failed)
        return sv_fail_memory(error);

    /* theta to A to K. */
    if (sv_prior_operator(prior, theta, p->a.planes, error))
        return -1;
    sv_operator_step(&prior->op, p->a.planes, p->k.planes);

    /* A step's noise has the standard deviation s = tau sqrt(dt / area). */
    for (size_t cell = 0; cell < cells; cell++) {
        double area = domain->dx[cell / domain->nx] * domain->dy[cell / domain->nx];
        if (domain->sea[cell])
            p->whiten.planes[cell] = sqrt(area / domain->dt) / theta[SV_THETA_TAU * cells + cell];
    }
    return 0;
}

int sv_transition_build(const sv_prior *prior, const double *theta, sv_transition *step, sv_error *error)
{
    const sv_domain *domain = &prior->domain;
    parts p = {0};
    int status = make_parts(prior, theta, &p, error);
    if (!status) {
        /* E = C / s, and D = E K. */
        sv_stencil_clear(domain, step->e);
        sv_stencil_add_product(domain, 1, prior->colour, SV_PLAIN, p.whiten, SV_PLAIN, step->e);
        sv_stencil_clear(domain, step->d);
        sv_stencil_add_product(domain, 1, step->e, SV_PLAIN, p.k, SV_PLAIN, step->d);
        sv_transition_couple(prior, step);
    }
    sv_pool_free(&p.pool);
    return status;
}

int sv_transition_adjoint(const sv_prior *prior, const double *theta, const sv_transition *step,
                          sv_transition *step_bar, sv_prior_bar *bar, sv_error *error)
{
    const sv_domain *domain = &prior->domain;
    size_t cells = sv_domain_cells(domain);
    parts p = {0};
    sv_stencil a_bar = sv_stencil_new(domain, prior->op.a, &p.pool);
    sv_stencil k_bar = sv_stencil_new(domain, prior->op.k, &p.pool);
    int status = make_parts(prior, theta, &p, error);
    if (!status) {
        /* Back through D = E K: to the coefficients by K, and to E. */
        sv_stencil_add_product(domain, 1, step->e, SV_TRANSPOSED, step_bar->d, SV_PLAIN, k_bar);
        sv_operator_step_adjoint(&prior->op, p.a.planes, k_bar.planes, a_bar.planes);
        sv_operator_assemble_adjoint(&prior->op, a_bar.planes, bar->coefficients);
        sv_stencil_add_product(domain, 1, step_bar->d, SV_PLAIN, p.k, SV_TRANSPOSED, step_bar->e);
        /* Back through E = C / s: to noise_kappa^2 by C, and to log tau by s. */
        sv_stencil diagonal = {p.whiten.pattern, bar->log_tau};
        sv_stencil_clear(domain, diagonal);
        if (prior->spde.noise_alpha > 0)
            sv_stencil_add_product(domain, 1, prior->colour_slope, SV_TRANSPOSED, step_bar->e, SV_PLAIN,
                                   diagonal);
        bar->noise_kappa2 = 0;
        for (size_t cell = 0; cell < cells; cell++)
            bar->noise_kappa2 += diagonal.planes[cell] * p.whiten.planes[cell];
        sv_stencil_clear(domain, diagonal);
        sv_stencil_add_product(domain, -1, step->e, SV_TRANSPOSED, step_bar->e, SV_PLAIN, diagonal);
    }
    sv_pool_free(&p.pool);
    return status;
}

void sv_transition_couple(const sv_prior *prior, sv_transition *step)
{
    sv_stencil_clear(&prior->domain, step->between);
    sv_stencil_add_product(&prior->domain, -1, step->d, SV_TRANSPOSED, step->e, SV_PLAIN, step->between);
}

void sv_prior_block(const sv_prior *prior, const sv_transition *step, const sv_transition *next,
                    bool is_first, double *block)
{
    sv_stencil sum = {prior->within, block};
    sv_stencil_clear(&prior->domain, sum);
    sv_stencil_add_gram(&prior->domain, 1, step->d, sum);
    if (is_first && prior->spde.start == SV_START_STATIONARY)
        sv_stencil_add_gram(&prior->domain, -1, step->e, sum);
    if (next)
        sv_stencil_add_gram(&prior->domain, 1, next->e, sum);
}

double sv_noise_diagonal(const sv_prior *prior, bool is_first, bool is_last)
{
    double square = prior->spde.noise_memory * prior->spde.noise_memory;
    return (1 + square * (!is_last - is_first)) / (1 - square);
}

double sv_noise_coupling(const sv_prior *prior)
{
    return -prior->spde.noise_memory / (1 - prior->spde.noise_memory * prior->spde.noise_memory);
}

/* x(t) is in the innovations t and t + 1, by D(t) and -E(t+1). */
void sv_prior_row(const sv_prior *prior, const sv_row *row, int lag, double *block)
{
    const sv_domain *domain = &prior->domain;
    const sv_transition *before = row->before, *step = row->step, *next = row->next;
    sv_stencil sum = {prior->band.patterns[lag], block};
    double own = sv_noise_diagonal(prior, row->is_first, !next), coupling = sv_noise_coupling(prior);
    if (lag == 0 && coupling == 0) {
        sv_prior_block(prior, step, next, row->is_first, block);
        return;
    }
    sv_stencil_clear(domain, sum);
    if (lag == 0)
        sv_stencil_add_gram(domain, own, step->d, sum);
    if (lag == 0 && next) {
        sv_stencil_add_gram(domain, sv_noise_diagonal(prior, false, row->next_is_last), next->e, sum);
        sv_stencil_add_product(domain, -coupling, step->d, SV_TRANSPOSED, next->e, SV_PLAIN, sum);
        sv_stencil_add_product(domain, -coupling, next->e, SV_TRANSPOSED, step->d, SV_PLAIN, sum);
    }
    if (lag == 1)
        sv_stencil_add(domain, own, step->between, sum);
    if (lag == 1 && coupling != 0 && before)
        sv_stencil_add_product(domain, coupling, step->d, SV_TRANSPOSED, before->d, SV_PLAIN, sum);
    if (lag == 1 && coupling != 0 && next)
        sv_stencil_add_product(domain, coupling, next->e, SV_TRANSPOSED, step->e, SV_PLAIN, sum);
    if (lag == 2 && before)
        sv_stencil_add_product(domain, -coupling, step->d, SV_TRANSPOSED, before->e, SV_PLAIN, sum);
}

int sv_prior_explain(sv_error *error)
{
    if (!strstr(error->message, "definite"))
        return -1;
    return sv_fail(error,
                   "the prior's precision is not positive definite in double precision: its range is too "
                   "long for this grid, or its start is wrongly stationary; raise kappa, lower gamma, beta "
                   "or alpha, or take --start free");
}
