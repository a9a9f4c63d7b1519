/* A test for maps of cloudy images: hide some of what was seen under the clouds of another day. */
#ifndef SV_OBS_CLOUDS_H
#define SV_OBS_CLOUDS_H

#include "stream/stage.h"

/* Runs an open stage to its end. Each value of `obs` whose cell has none `lag` steps later, or near the end
 * that many earlier, moves to `truth`. `count` receives their number. */
int sv_hide_under_clouds(sv_stage *stage, int lag, size_t *count, sv_error *error);

#endif
