/* A part of a scene as the networks see it. One of their voxels is a cell for two days. */
#ifndef SV_METHODS_VARNET_EDDY_VIEW_H
#define SV_METHODS_VARNET_EDDY_VIEW_H

#include <stdint.h>

#include "methods/varnet/eddy/scene.h"

/* Two mirrors keep quasi-geostrophy: north to south with a change of sign, and east to west together with
 * time. An image is a sum of these. The real sea keeps neither quite, so the networks are told which they
 * see. */
enum { SV_IMAGE_NORTH = 1, SV_IMAGE_EAST = 2, SV_IMAGES = 4 };

/* Training spoils the covariate as users' are spoilt. */
typedef struct {
    bool dropped;
    int lag;       /* it is that of so many days later, round the scene */
    double clouds; /* about this share is hidden */
    double noise;  /* in its sd, */
    sv_blur grain; /* and the scales of that */
    sv_blur blur;  /* it is smoothed by this, as an analysis is */
    uint64_t key;
} sv_spoiling;

/* It may reach beyond the scene, where all is land. */
typedef struct {
    const sv_scene *scene;
    int first[SV_AXES];
    sv_volume size; /* even along each axis */
    int image;
    sv_spoiling spoiling;
} sv_scene_view;

static inline bool sv_image_mirrors(int image, int axis)
{
    return image & (axis == SV_NORTH ? SV_IMAGE_NORTH : SV_IMAGE_EAST);
}

static inline sv_real sv_image_sign(int image)
{
    return image & SV_IMAGE_NORTH ? -1 : 1;
}

/* Where a place of the scene lies in the view. */
static inline float sv_view_place(const sv_scene_view *view, int axis, float place)
{
    place -= (float)view->first[axis];
    return sv_image_mirrors(view->image, axis) ? (float)view->size.n[axis] - 1 - place : place;
}

/* The gradient of the misfit is seen as it is, and smoothed by these; each over the weight smoothed alike. */
enum { SV_GRADIENT_SCALES = 3, SV_EDDY_FEATURES = 36 };
extern const sv_blur sv_gradient_blurs[SV_GRADIENT_SCALES];

/* The inputs of the networks. All but the first are [days][ny][nx]. */
typedef struct {
    sv_real *features; /* [days / 2][ny][nx][SV_EDDY_FEATURES] */
    sv_real *weight, *pull;
    sv_real *preconditioners[SV_GRADIENT_SCALES];
} sv_eddy_inputs;

int sv_view_fill(const sv_scene_view *view, const sv_eddy_inputs *inputs, sv_error *error);

#endif
