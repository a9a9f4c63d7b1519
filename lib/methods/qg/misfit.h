/* The observations' term of qg's cost, ½ dᵀ R⁻¹ d, with d = H x + the mission's offset − y. R holds each
 * value's own error, and one that a pass shares. A slope sees the unknown mean topography too, and no offset.
 * All is in metres and km. */
#ifndef SV_METHODS_QG_MISFIT_H
#define SV_METHODS_QG_MISFIT_H

#include "assim/method.h"
#include "methods/qg/mesh.h"

typedef struct {
    const sv_qg_mesh *mesh;
    long count, total; /* of the values, and with the slopes after them */
    struct sv_qg_datum *data;
    double precision, slope_precision; /* the sums over each */

    int missions; /* that have an offset; 0 if there is only one */
    long passes;
    double pass_sd;
    double *pass_weights, *pass_sums; /* [passes + 1]; the last is for the values that have none */
} sv_qg_misfit;

/* The prior sd of a mission's offset. Offsets are given in this unit. */
#define SV_QG_OFFSET_SD 0.02

typedef struct {
    double noise, slope_noise; /* are added to each one's own error */
    double pass_sd;
    double mdt; /* the share of the block's that is in the flow */
} sv_qg_errors;

/* The arrays belong to `pool`. */
sv_qg_misfit sv_qg_misfit_new(const sv_qg_mesh *mesh, sv_qg_errors errors, sv_pool *pool);

/* Returns the term, overwrites `field` and `gradient` [missions] with its gradient, and adds that in `mean`
 * to `mean_pull`. Those two are [2][ny][nx], of which the second plane is zero. */
double sv_qg_misfit_pull(const sv_qg_misfit *misfit, sv_real *field, const sv_real *mean, sv_real *mean_pull,
                         const sv_real *offsets, sv_real *gradient);

/* Replaces y with a draw of its errors. */
void sv_qg_misfit_draw(const sv_qg_misfit *misfit, uint64_t seed, int member);

#endif
