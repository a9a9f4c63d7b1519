/* The patches that a model is trained and validated on. Each is a function of the seed and of its number. */
#ifndef SV_METHODS_VARNET_TRAINING_SAMPLER_H
#define SV_METHODS_VARNET_TRAINING_SAMPLER_H

#include "assim/patches.h"
#include "assim/withhold.h"
#include "methods/varnet/source.h"

/* The symmetries that multiply the training data (patch.h). All: each axis alone, and a random amplitude. */
enum { SV_AUGMENT_NONE, SV_AUGMENT_GEOSTROPHIC, SV_AUGMENT_ALL };

typedef struct {
    const sv_source *source; /* with a cache */
    bool has_truth;          /* or else some observations are withheld, and stand for it */
    sv_range train, valid;
    sv_box crop; /* the size of a patch */
    uint64_t seed;
    int augment;
    double truncated;      /* the share of the windows whose observations stop early, as in near-real time */
    sv_dynamics *dynamics; /* of both periods, while the model's first guess is qg */
    bool may_drop_qg;      /* if kriging does better */
} sv_patch_sampler;

typedef struct {
    int step;        /* of the solver: 0 or 1 */
    bool validation; /* the patch is as the series has it, and from the validation period */
    long number;
} sv_sample;

uint64_t sv_sample_key(const sv_patch_sampler *sampler, sv_sample sample);

/* Fills a patch of the crop's size, that has room for the truth. */
int sv_patch_sampler_draw(const sv_patch_sampler *sampler, sv_sample sample, sv_patch *patch,
                          sv_error *error);

/* How many patches it takes to hold each sea cell and step of a period once. */
double sv_patch_sampler_cover(const sv_patch_sampler *sampler, sv_range period);

#endif
