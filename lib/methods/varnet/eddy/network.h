/* The two steps, on a view of a scene.
 *
 * Step 1 finds the correction x of the first guess. Each iteration turns the gradient of the misfit
 *
 *     ½ (y − H guess − H x)ᵀ R⁻¹ (y − H guess − H x)
 *
 * into an update of a hidden state, and that into an update of x. The guess has already paid for its prior,
 * and what that prior lacks is learned. Step 2 reads the last gradient too, and gives the law of the error
 * that remains. */
#ifndef SV_METHODS_VARNET_EDDY_NETWORK_H
#define SV_METHODS_VARNET_EDDY_NETWORK_H

#include "methods/varnet/eddy/model.h"
#include "methods/varnet/eddy/view.h"
#include "nn/plan.h"

/* The law at a voxel. Errors a distance d and a time t apart have the correlation
 *
 *     (1 + r) exp(−r − |t| / time),      r = SV_E_FOLDING |d − drift t| / range,
 *
 * where |d| is measured by the inverse of [s + stretch, shear; shear, s − stretch], whose determinant is 1.
 * So it is 1 / e at that range and at that time. The first three are logarithms, about the unit and these
 * usual values. */
enum {
    SV_LAW_SD,
    SV_LAW_RANGE,
    SV_LAW_TIME,
    SV_LAW_EAST,
    SV_LAW_NORTH,
    SV_LAW_STRETCH,
    SV_LAW_SHEAR,
    SV_LAW
};
#define SV_E_FOLDING 2.146
#define SV_USUAL_RANGE 2.5 /* cells */
#define SV_USUAL_TIME 4.0  /* days */

typedef struct {
    sv_graph graph;
    sv_node *features, *weight, *pull, *preconditioners[SV_GRADIENT_SCALES];
    sv_node *correction; /* [days][ny][nx][1], in the unit */
    sv_node *law;        /* [days / 2][ny][nx][SV_LAW] */
} sv_eddy_network;

/* It adds any weights that the model lacks, unless those are sealed. */
void sv_eddy_network_build(sv_eddy_network *network, sv_eddy_model *model, sv_volume size);

int sv_eddy_network_feed(const sv_eddy_network *network, const sv_plan *plan, const sv_scene_view *view,
                         sv_error *error);

/* The correction and then the law, as fields of the whole scene that belong to `pool`. They are the mean over
 * the first `images`, within `low` .. `high`, and zero far from there. Idle threads of the team help. */
enum { SV_EDDY_FIELDS = 1 + SV_LAW };
sv_real *sv_eddy_solve(sv_eddy_model *model, const sv_scene *scene, const float low[SV_AXES],
                       const float high[SV_AXES], int images, sv_team *team, sv_pool *pool, sv_error *error);

#endif
