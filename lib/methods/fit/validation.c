#include "methods/fit/validation.h"

#include <math.h>
#include <string.h>

#include "assim/patches.h"
#include "assim/withhold.h"
#include "spde/product.h"

enum {
    RIM = 6,     /* cells along a cut through the grid, which are mapped but not compared */
    ENDS = 6,    /* likewise steps at each end of a patch, or a quarter of them if that is fewer */
    SPIN_UP = 3, /* the start is hardly felt beyond those steps */
};

/* Fields are [link][ny][nx], the hidden steps first. */
typedef struct {
    sv_fit_validation *validation;
    const sv_form *form;
    sv_formed formed;
    sv_analysis *analysis;
    sv_chain chain;
    size_t cells, size;
    double *obs, *sd, *weights, *targets, *x, *work;
} mapping;

static int load_step(mapping *m, long t, size_t offset, sv_error *error)
{
    const sv_fit_data *data = m->form->data;
    const sv_prior *prior = &m->formed.prior;
    sv_box box = m->formed.box;
    if (sv_fit_observations(data, m->form->mean, t, box, m->obs + offset, m->sd + offset, error) ||
        (data->has_truth && sv_fit_truth(data, m->form->mean, t, box, m->targets + offset, error)))
        return -1;
    if (!data->has_truth)
        sv_withhold(data->series, m->validation->fold, t, box, m->obs + offset, m->targets + offset);
    sv_range range = m->validation->patch.range;
    bool central = SV_MIN(t - range.first, range.last - t) >= SV_MIN(ENDS, sv_range_length(range) / 4);
    for (size_t cell = 0, i = offset; cell < m->cells; cell++, i++) {
        double variance = sv_spde_error_variance(&prior->spde, m->sd[i]);
        if (!central || !sv_is_inner(&data->domain, box, RIM, cell))
            m->targets[i] = NAN;
        if (isnan(m->obs[i]))
            continue;
        m->weights[i] = sv_observation_weight(prior, &m->formed.step, cell, variance);
        m->x[i] = m->weights[i] * m->obs[i];
    }
    return sv_chain_append(&m->chain, &m->formed.step, m->weights + offset, t, error);
}

static int load(mapping *m, sv_error *error)
{
    sv_prior *prior = &m->formed.prior;
    sv_range range = m->validation->patch.range;
    prior->spde.spin_up = SPIN_UP;
    int hidden = sv_prior_hidden_steps(prior), links = hidden + (int)sv_range_length(range);
    m->cells = sv_domain_cells(&prior->domain);
    m->size = m->cells * (size_t)links;
    double **fields[] = {&m->obs, &m->sd, &m->weights, &m->targets, &m->x};
    for (int i = 0; i < SV_COUNT(fields); i++)
        *fields[i] = SV_NEW(&prior->pool, double, m->size);
    m->work = SV_NEW(&prior->pool, double, sv_chain_work_size(prior, links, 1));
    if (prior->pool.failed)
        return sv_fail_memory(error);
    if (!(m->analysis = sv_analysis_new(&prior->domain, prior->within, error)))
        return -1;
    m->chain = (sv_chain){.prior = prior, .analysis = m->analysis};
    for (size_t i = 0; i < m->size; i++)
        m->targets[i] = NAN;
    for (long t = range.first; t <= range.last; t++)
        if (load_step(m, t, (size_t)(hidden + t - range.first) * m->cells, error))
            return -1;
    return sv_chain_factor(&m->chain, false, NULL, error);
}

/* Adds the cotangents of D and E in  -(D a - E a_before).(D b - E b_before),  through the second factor. */
static void pull_innovation(mapping *m, int link, const double *a, const double *b)
{
    const sv_domain *domain = &m->formed.prior.domain;
    sv_chain_innovation(&m->chain, link, 1, a, link > 0 ? a - m->cells : NULL, m->work);
    if (link > 0)
        sv_stencil_add_outer(domain, 1, m->work, b - m->cells, m->formed.bar.e);
    sv_stencil_add_outer(domain, -1, m->work, b, m->formed.bar.d);
}

/* With (Q + W) x = W y and l = (Q + W)^-1 2 (x - targets), the squares change by  l.dW (y - x) - l.dQ x. */
static int add_gradient(mapping *m, const double *u, sv_error *error)
{
    const sv_spde *spde = &m->formed.prior.spde;
    double *l = SV_NEW(&m->formed.prior.pool, double, m->size), *gradient = m->validation->gradient;
    if (!l)
        return sv_fail_memory(error);

    /* The adjoint solve for l. */
    for (size_t i = 0; i < m->size; i++)
        l[i] = isnan(m->targets[i]) ? 0 : 2 * (m->x[i] - m->targets[i]);
    if (sv_chain_solve(&m->chain, 1, m->validation->tolerance, l, m->work, NULL, error) < 0)
        return -1;

    /* The term in dQ. */
    for (int link = 0; link < m->chain.count; link++) {
        pull_innovation(m, link, m->x + link * m->cells, l + link * m->cells);
        pull_innovation(m, link, l + link * m->cells, m->x + link * m->cells);
    }

    /* The term in dW. */
    for (size_t i = 0; i < m->size; i++) {
        if (m->weights[i] == 0)
            continue;
        double variance_bar = -l[i] * (m->obs[i] - m->x[i]) * m->weights[i] * m->weights[i];
        gradient[SV_FORM_NUGGET] += 2 * variance_bar * pow(spde->nugget, 2);
        gradient[SV_FORM_OBS_SCALE] += 2 * variance_bar * pow(spde->obs_scale * m->sd[i], 2);
    }
    return sv_formed_pull(&m->formed, m->form, u, gradient, error);
}

int sv_fit_validation_run(sv_fit_validation *validation, const sv_form *form, const double *u,
                          sv_error *error)
{
    mapping m = {.validation = validation, .form = form};
    validation->count = validation->squares = 0;
    bool failed = sv_formed_init(&m.formed, form, u, validation->patch.box, error) || load(&m, error) ||
                  sv_chain_solve(&m.chain, 1, validation->tolerance, m.x, m.work, NULL, error) < 0 ||

                  (validation->gradient && add_gradient(&m, u, error));
    for (size_t i = 0; !failed && i < m.size; i++)
        if (!isnan(m.targets[i])) {
            validation->count++;
            validation->squares += pow(m.x[i] - m.targets[i], 2);
        }
    const size_t mapped = m.cells * (size_t)sv_range_length(validation->patch.range);
    if (!failed && validation->map)
        memcpy(validation->map, m.x + m.size - mapped, mapped * sizeof *m.x);
    sv_chain_free(&m.chain);
    sv_analysis_free(m.analysis);
    sv_formed_free(&m.formed);
    return failed ? -1 : 0;
}
