/* The cost of qg, and its gradient by the adjoint. */
#include <string.h>

#include "methods/qg/problem.h"

void sv_qg_height(const sv_qg_problem *p, const sv_real *v)
{
    const sv_qg_modes *eddies = &p->fields[SV_QG_EDDY_FIELD], *large = &p->fields[SV_QG_LARGE_FIELD];
    size_t cells = p->mesh.cells;
    sv_qg_expand(eddies, v + p->first[SV_QG_EDDY_FIELD]);
    sv_qg_expand(large, v + p->first[SV_QG_LARGE_FIELD]);
    for (int t = 0; t < p->mesh.steps; t++) {
        sv_qg_synthesise(eddies, t, p->eddies + t * cells);
        sv_qg_synthesise(large, t, p->field + t * cells);
        p->mesh.vectors->add(cells, 1, p->eddies + t * cells, p->field + t * cells);
    }
}

static void unknown_mean(const sv_qg_problem *p, const sv_real *v)
{
    sv_qg_expand(&p->fields[SV_QG_MEAN_FIELD], v + p->first[SV_QG_MEAN_FIELD]);
    sv_qg_synthesise(&p->fields[SV_QG_MEAN_FIELD], 0, p->mean);
}

void sv_qg_topography(const sv_qg_problem *p, const sv_real *v)
{
    sv_qg_height(p, v);
    unknown_mean(p, v);
    p->mesh.vectors->add(p->mesh.cells, 1, p->known_mean, p->mean);
}

static sv_qg_flow flow_at(const sv_qg_problem *p, int t)
{
    return (sv_qg_flow){p->psi + t * p->mesh.cells, p->q + t * p->mesh.cells};
}

/* r + r_b, in the problem's `r`. Its `mean` holds the unknown part, and gains the known one. */
static void residual(const sv_qg_problem *p, const sv_real *v)
{
    const sv_qg_modes *deep = &p->fields[SV_QG_DEEP_FIELD];
    bool linear = p->form == SV_QG_LINEARISED;
    p->mesh.vectors->add(p->mesh.cells, linear ? 0 : 1, p->known_mean, p->mean);
    sv_qg_expand(deep, v + p->first[SV_QG_DEEP_FIELD]);
    for (int t = 0; t + 1 < p->mesh.steps; t++) {
        sv_qg_synthesise(deep, t, p->plane);
        p->mesh.kernels->residual(&p->stencil, p->eddies + t * p->mesh.cells, p->mean, flow_at(p, t), linear,
                                  p->plane);
        sv_qg_analyse(&p->residual, t, p->plane);
    }
    sv_qg_collect(&p->residual, p->r);
    p->mesh.vectors->add(p->residual.count, 1, p->residual_noise, p->r);
}

/* Adds the gradient of ½ |r|² to `field` and `mean_pull`, and sets that in the deep flow. */
static void pull_residual(const sv_qg_problem *p, sv_real *gradient)
{
    const sv_qg_modes *deep = &p->fields[SV_QG_DEEP_FIELD];
    sv_qg_expand(&p->residual, p->r);
    for (int t = 0; t + 1 < p->mesh.steps; t++) {
        sv_qg_synthesise(&p->residual, t, p->plane);
        p->mesh.kernels->adjoint(&p->stencil, p->plane, flow_at(p, t), p->field + t * p->mesh.cells,
                                 p->mean_pull);
        sv_qg_analyse(deep, t, p->plane);
    }
    sv_qg_collect(deep, gradient + p->first[SV_QG_DEEP_FIELD]);
}

/* From the gradient in `field` to that in the modes of a height. */
static void pull_height(const sv_qg_problem *p, int which, sv_real *gradient)
{
    for (int t = 0; t < p->mesh.steps; t++)
        sv_qg_analyse(&p->fields[which], t, p->field + t * p->mesh.cells);
    sv_qg_collect(&p->fields[which], gradient + p->first[which]);
}

double sv_qg_cost(void *context, const sv_real *v, sv_real *gradient)
{
    const sv_qg_problem *p = context;
    const sv_qg_modes *mean = &p->fields[SV_QG_MEAN_FIELD];
    size_t offsets = p->first[SV_QG_FIELDS];
    memset(gradient, 0, p->count * sizeof *gradient);
    memset(p->mean_pull, 0, p->mesh.cells * sizeof *p->mean_pull);
    unknown_mean(p, v);
    /* The observations see both heights. */
    sv_qg_height(p, v);
    double cost =
        sv_qg_misfit_pull(&p->misfit, p->field, p->mean, p->mean_pull, v + offsets, gradient + offsets);
    pull_height(p, SV_QG_LARGE_FIELD, gradient);
    /* The dynamics see the eddies. */
    if (p->form != SV_QG_KINEMATIC) {
        residual(p, v);
        cost += p->mesh.vectors->dot(p->residual.count, p->r, p->r) / 2;
        pull_residual(p, gradient);
    }
    pull_height(p, SV_QG_EDDY_FIELD, gradient);
    sv_qg_analyse(mean, 0, p->mean_pull);
    sv_qg_collect(mean, gradient + p->first[SV_QG_MEAN_FIELD]);
    /* The prior, less the constant |v_b|² / 2. */
    p->mesh.vectors->add(p->count, 1, v, gradient);
    p->mesh.vectors->add(p->count, -1, p->prior_noise, gradient);
    return cost + p->mesh.vectors->dot(p->count, v, v) / 2 -
           p->mesh.vectors->dot(p->count, v, p->prior_noise);
}
