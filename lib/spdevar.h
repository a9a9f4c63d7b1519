/* libspdevar: streams, and maps and ensembles of them (docs/extending.md).
 *
 * This header and those that it includes are installed, and a program written against them keeps building
 * with later releases. Structures may gain fields, so set theirs by name. */
#ifndef SPDEVAR_H
#define SPDEVAR_H

#include <stdint.h>

#include "base/team.h"
#include "base/version.h"
#include "stream/stage.h"

/* A model from train, of any method. It serves one call at a time. */
typedef struct sv_trained sv_trained;

sv_trained *sv_trained_read(const char *path, sv_error *error);
void sv_trained_free(sv_trained *model);

/* The tools infer and condsim with their defaults, on a stage that is open; each runs it to its end. Without
 * a model (NULL) they are exact under the stream's own prior. */
int sv_infer(sv_stage *stage, sv_trained *model, sv_team *team, sv_error *error);
int sv_condsim(sv_stage *stage, sv_trained *model, int members, uint64_t seed, sv_team *team,
               sv_error *error);

#endif
