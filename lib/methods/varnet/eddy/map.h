/* Maps sea level with such a model: qg solves each block, and the two steps correct it. */
#ifndef SV_METHODS_VARNET_EDDY_MAP_H
#define SV_METHODS_VARNET_EDDY_MAP_H

#include "assim/blocks/reader.h"
#include "methods/varnet/eddy/model.h"
#include "methods/varnet/eddy/scene.h"

/* Runs the job's stage to its end, adding estimate, first_guess, sd and theta. */
int sv_eddy_map(sv_job *job, sv_eddy_model *model, sv_error *error);

/* Adds members and their sd to such a map. Step 1 has used the observations, so theta is the law of its
 * error, and a member is the estimate plus a draw of that (members.c). */
int sv_eddy_draw(sv_job *job, sv_error *error);

/* Refuses a stream that is no sea level, or whose covariate is no field of its steps. */
int sv_eddy_reader_init(sv_block_reader *reader, sv_series *series, const sv_block_solver *solver,
                        sv_pool *pool, sv_error *error);

/* The covariate of a block up to step `last`, and NaN after it; NULL if the series has none. */
int sv_eddy_read_covariate(sv_series *series, const sv_piece pieces[SV_AXES], long last,
                           const float **covariate, sv_pool *pool, sv_error *error);

/* Where a block's targets lie on its mesh. */
void sv_eddy_targets(const sv_scene *scene, const sv_piece pieces[SV_AXES], float low[SV_AXES],
                     float high[SV_AXES]);

#endif
