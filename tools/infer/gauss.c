#include "infer/gauss.h"

#include <math.h>
#include <string.h>

#include "gauss/map.h"

void gauss_options_init(gauss_options *options)
{
    sv_gauss *prior = &options->prior;
    const sv_option table[SV_COUNT(options->table)] = {
        SV_REALS("--scales", prior->scales, "LX,LY,LT", "of the covariance, in the units of the axes"),
        SV_REAL("--signal", &prior->signal, "SD", 1e-30, 1e30, "of the field"),
        SV_REAL("--noise", &prior->noise, "SD", 0, 1e30, "of what the covariance leaves out, besides obs_sd"),
        SV_REAL("--mean", &prior->mean, "M", -1e30, 1e30, "of the field"),
    };
    *prior = sv_gauss_unknown();
    memcpy(options->table, table, sizeof table);
}

int gauss_options_unused(const gauss_options *options, sv_error *error)
{
    const sv_gauss *p = &options->prior;
    if (isnan(p->scales[SV_EAST]) && isnan(p->signal) && isnan(p->noise) && isnan(p->mean))
        return 0;
    return sv_fail_usage(error,
                         "--scales, --signal, --noise and --mean go with --method gauss, and no --model");
}

int gauss_infer(tool *self, const gauss_options *options, sv_error *error)
{
    sv_gauss p = options->prior;
    for (int axis = 0; axis < SV_AXES; axis++)
        if (p.scales[axis] < 1e-30 || p.scales[axis] > 1e30)
            return sv_fail_usage(error, "--scales must be above 0, and below 1e30");
    if (sv_shard_check(&self->stage.shard, &self->stage.in, error) ||
        sv_gauss_map(&self->stage, &p, self->team, error))
        return -1;
    if (!sv_gauss_is_known(&options->prior))
        tool_note(
            self,
            "mapped with --scales %.3g,%.3g,%.3g --signal %.3g --noise %.3g --mean %.4g; train --method "
            "gauss tunes these",
            p.scales[SV_EAST], p.scales[SV_NORTH], p.scales[SV_TIME], p.signal, p.noise, p.mean);
    return 0;
}
