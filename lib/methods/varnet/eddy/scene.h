/* A block and its first guess, in units of the local eddies (docs/neural.md).
 *
 * The mesh has cells that follow the deformation radius, steps of a day, and the pole ahead along y. Heights
 * are measured by the eddies' own sd, and errors by a unit that also follows the guess's misfits. */
#ifndef SV_METHODS_VARNET_EDDY_SCENE_H
#define SV_METHODS_VARNET_EDDY_SCENE_H

#include "assim/blocks/block.h"
#include "methods/varnet/eddy/volume.h"

/* The fields [ny][nx] of a scene. */
enum {
    SV_SCENE_SEA,
    SV_SCENE_SD,       /* of the eddies, in m */
    SV_SCENE_UNIT,     /* of errors and corrections, in m */
    SV_SCENE_MISFIT,   /* the root mean square of the guess's misfits, in m */
    SV_SCENE_PACE,     /* cells in a day, of the flow under a slope of one sd in a cell */
    SV_SCENE_MEAN,     /* the height's mean over time, in m */
    SV_SCENE_LATITUDE, /* its size, in right angles */
    SV_SCENE_PLANES
};

/* Start from {0}, and free the pool. Fields are [days][ny][nx]; each of those lengths is even. */
typedef struct {
    sv_pool pool;
    sv_volume mesh;
    sv_placing at[SV_AXES]; /* in the block */
    double cell;            /* km */
    sv_real *planes[SV_SCENE_PLANES];
    sv_real *height;    /* the guess with any mdt, in m */
    sv_real *eddies;    /* that, less its wide part, in their sd */
    sv_real *weight;    /* Hᵀ R⁻¹ 1 */
    sv_real *pull;      /* Hᵀ R⁻¹ (y − H guess), in the unit */
    sv_real *covariate; /* its eddies, in their sd and with the height's sign; NaN in gaps. May be NULL */
    sv_real *link;      /* its local correlation with `eddies` */
} sv_scene;

/* `guess` is an anomaly as a block solver gives it. `covariate` has the same shape, or is NULL. */
int sv_scene_init(sv_scene *scene, const sv_block *block, const float *guess, const float *covariate,
                  sv_error *error);

/* A field of the block on the mesh, times `scale`; NaN on land and in its gaps. NULL if the pool has failed.
 */
sv_real *sv_scene_take(const sv_scene *scene, const sv_block *block, const float *field, double scale,
                       sv_pool *pool);

/* A place on the mesh, with an error of the guess there and the noise of that. */
typedef struct {
    float at[SV_AXES], error, noise;
} sv_spot;

/* That of an observation, in m. */
sv_spot sv_scene_spot(const sv_scene *scene, const sv_block *block, const float *guess,
                      const sv_observation *observation);

/* Linear interpolation to a place: the nodes around it, and their weights. */
enum { SV_AROUND = 8 };
typedef struct {
    size_t nodes[SV_AROUND];
    sv_real weights[SV_AROUND];
} sv_around;
sv_around sv_volume_around(sv_volume volume, const float at[SV_AXES]);

/* The wide part of a field, which the eddies lack, is its mean under this. */
#define SV_WIDE ((sv_blur){5, 0})

/* The last part of sv_scene_init (covariate.c). */
int sv_scene_add_covariate(sv_scene *scene, const sv_block *block, const float *covariate, sv_error *error);

#endif
