/* The variational problem of one block (docs/qg.md). The control v is white, and
 *
 *     cost(v) = ½ |v − v_b|² + the observations' misfit + ½ |r + r_b|²,
 *
 * where r holds the whitened modes of the residual of quasi-geostrophy. v_b and r_b are zero for the map, and
 * noise for a member. Heights are in metres, lengths in km and times in days.
 */
#ifndef SV_METHODS_QG_PROBLEM_H
#define SV_METHODS_QG_PROBLEM_H

#include <math.h>

#include "methods/qg/misfit.h"
#include "methods/qg/modes.h"

/* The fields that v holds, before the missions' offsets. */
enum {
    SV_QG_EDDY_FIELD,  /* the height that obeys the dynamics */
    SV_QG_LARGE_FIELD, /* the height that does not: wide, as from heat and wind */
    SV_QG_DEEP_FIELD,  /* the stream function of a flow that carries the eddies and has no height */
    SV_QG_MEAN_FIELD,  /* the mean topography, where the stream gives none */
    SV_QG_FIELDS
};

/* Start from {0}, and free the pool. It points into itself, and so is never copied. */
typedef struct {
    sv_pool pool;
    sv_qg_mesh mesh;
    sv_qg_misfit misfit;
    sv_qg_stencil stencil;
    sv_qg_modes fields[SV_QG_FIELDS], residual;
    size_t first[SV_QG_FIELDS + 1], count; /* where each field starts in v, and the offsets; and its length */
    sv_real *known_mean;                   /* [ny][nx]: the part of η that is given */
    bool has_mean;                         /* which varies, so that no other is sought */
    double length, sd;                     /* of the eddies */
    double radius;                         /* of deformation, in the middle row */

    enum { SV_QG_KINEMATIC, SV_QG_NONLINEAR, SV_QG_LINEARISED } form; /* the first leaves r out */
    sv_real *prior_noise, *residual_noise;                            /* v_b and r_b */

    /* As the last cost left them. A linearised problem keeps the flow. */
    sv_real *eddies, *psi, *q;              /* [steps][ny][nx] */
    sv_real *mean;                          /* [ny][nx], and a plane of zeros */
    sv_real *field, *r, *plane, *mean_pull; /* scratch */
} sv_qg_problem;

/* `values` are those of methods/qg/settings.h. */
int sv_qg_problem_init(sv_qg_problem *problem, const double *values, const sv_block *block, sv_error *error);

/* The same problem on larger cells and longer steps, with the first of its modes. */
int sv_qg_problem_coarsen(sv_qg_problem *problem, const sv_qg_problem *finer, const double *values,
                          sv_error *error);

/* The control of one of those two, from that of the other. */
void sv_qg_problem_transfer(const sv_qg_problem *from, const sv_real *v, const sv_qg_problem *to,
                            sv_real *out);

/* Gives the eddies and the residual more variance where the last cost's flow is fast. */
int sv_qg_follow_flow(sv_qg_problem *problem, sv_error *error);

/* Takes the flow, and the variances that follow it, from another problem on the same block, which must
 * outlive it. */
void sv_qg_borrow_flow(sv_qg_problem *problem, const sv_qg_problem *lender);

/* A factor [steps][ny][nx] on the members: the last cost's flow's energy to that power, with a mean square
 * of 1. */
const sv_real *sv_qg_emphasis(sv_qg_problem *problem, double power, sv_error *error);

/* The weight of the residual's mode: that of the height's tendency, ρ / (k² + 1 / L²), which is white. */
static inline double sv_qg_tendency_weight(const sv_qg_problem *problem, double k2)
{
    return 1 / (k2 + pow(problem->radius, -2));
}

/* Returns the cost, and sets its gradient. `context` is the problem. */
double sv_qg_cost(void *context, const sv_real *v, sv_real *gradient);

/* The height of v, in the problem's `field`. */
void sv_qg_height(const sv_qg_problem *problem, const sv_real *v);

/* Leaves `eddies` and `mean` as the cost of v would. */
void sv_qg_topography(const sv_qg_problem *problem, const sv_real *v);

#endif
