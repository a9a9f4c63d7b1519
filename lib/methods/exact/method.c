/* The method exact: the posterior under the stream's own prior. */
#include "posterior/exact.h"

static int map(sv_job *job, sv_error *error)
{
    job->as_given = true;
    return sv_exact_map(job, *(const sv_exact *)job->state, error);
}

static int draw(sv_job *job, sv_error *error)
{
    job->as_given = true;
    return sv_exact_draw(job, *(const sv_exact *)job->state, error);
}

static const sv_exact DEFAULTS = SV_EXACT_DEFAULTS;
static const sv_option MAPPING[] = {SV_EXACT_MAP_OPTIONS(DEFAULTS), {0}};
static const sv_option DRAWING[] = {SV_EXACT_DRAW_OPTIONS(DEFAULTS), {0}};

const sv_method sv_exact_method = {
    .name = "exact",
    .summary = "the posterior under the stream's own SPDE, around its background",
    .defaults = &DEFAULTS,
    .size = sizeof DEFAULTS,
    .options = {[SV_INFER] = MAPPING, [SV_CONDSIM] = DRAWING},
    .map = map,
    .draw = draw,
};
