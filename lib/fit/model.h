/* A fitted prior as a model: a stream with no steps that holds theta, `background` and the attributes spde_*.
 */
#ifndef SV_FIT_MODEL_H
#define SV_FIT_MODEL_H

#include "fit/fit.h"

/* Fills an empty header and frame; `series` is the header of the stream that was fitted. */
int sv_fitted_store(const sv_fitted *fitted, const sv_header *series, sv_header *model, sv_frame *statics,
                    sv_error *error);

/* The model's spread factor. */
int sv_fitted_spread(const sv_header *model, double *spread, sv_error *error);

/* Gives the model's prior and background to a stage that has not begun. `box` is where its grid lies in the
 * model's, or NULL if it is no part of it, which only a model that is the same everywhere allows. */
int sv_fitted_apply(const sv_header *model, const sv_frame *statics, const sv_box *box, sv_stage *stage,
                    sv_error *error);

/* Sets `*map` to the model's spread_map on the stage's grid, in `pool`, if it has one. */
int sv_fitted_spread_map(const sv_header *model, const sv_frame *statics, const sv_box *box, sv_stage *stage,
                         sv_pool *pool, const double **map, sv_error *error);

#endif
