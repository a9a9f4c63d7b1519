/* The observations in a block of space and time, as anomalies from the background. */
#ifndef SV_METHODS_GAUSS_PATCH_H
#define SV_METHODS_GAUSS_PATCH_H

#include "assim/series.h"
#include "methods/gauss/prior.h"

/* Set the pieces, and leave the rest to sv_patch_read. */
typedef struct {
    sv_piece pieces[SV_AXES];
    double *anomaly;  /* [nt][ny][nx] of the points used; NaN on land and where there is no value */
    double *variance; /* the same: of the errors, and 0 where the stream gives none */
} sv_gauss_patch;

static inline size_t sv_patch_points(const sv_gauss_patch *patch)
{
    return (size_t)patch->pieces[SV_EAST].count * (size_t)patch->pieces[SV_NORTH].count *
           (size_t)patch->pieces[SV_TIME].count;
}

/* Reads the observations with their errors, but for those of `fold` unless that is -1. The arrays belong to
 * `pool`. */
int sv_patch_read(sv_gauss_patch *patch, sv_series *source, int fold, const sv_gauss *prior, sv_pool *pool,
                  sv_error *error);

/* Adds the prior's mean to a field [nt][ny][nx] of the patch's targets. */
void sv_patch_add_mean(const sv_gauss_patch *patch, const sv_header *header, const sv_gauss *prior,
                       double *field);

/* Cuts the grid and `steps` to suit the prior's scales, or refuses patches that `workers` cannot hold. */
int sv_patch_layouts(sv_layout layouts[SV_AXES], const sv_header *header, sv_range steps,
                     const sv_gauss *prior, int workers, sv_pool *pool, sv_error *error);

#endif
