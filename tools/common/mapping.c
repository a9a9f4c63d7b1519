#include "common/mapping.h"

#include <math.h>
#include <string.h>

void mapping_init(mapping *m)
{
    *m = (mapping){.shard_tiles = {1, 1}, .manner = sv_manner_defaults(), .model = sv_untrained};
    sv_tiling *tiling = &m->manner.tiling;
    sv_exact *exact = &m->manner.exact;
    const sv_option model_table[SV_COUNT(m->model_table)] = {
        SV_TEXT("--model", &m->path, "FILE", "a model from train"),
        SV_INTEGER("--tile", &tiling->tile, "N", 8, 4096, "cells along a side of the blended tiles [128]"),
        SV_INTEGER("--hop", &tiling->hop, "N", 1, 9, "steps between the blended windows [1; for members 3]"),
    };
    const sv_option exact_table[SV_COUNT(m->exact_table)] = {
        SV_INTEGER("--window", &exact->window, "N", 1, SV_MOST_STEPS,
                   "map each step from N steps around it [all]"),
        SV_INTEGER("--lead", &exact->lead, "L", 0, SV_MOST_STEPS,
                   "end the window L steps before the mapped one"),
        SV_INTEGER("--block", &exact->block, "N", 2, SV_MOST_STEPS, "hold at most N steps [4 GB of factors]"),
        SV_REAL("--tolerance", &exact->tolerance, "T", 1e-14, 0.1,
                "of the residual [1e-6; for members 2e-4]"),
    };
    sv_option shard_table[SV_COUNT(m->shard_table)] = {
        SV_TEXT("--shard", &m->shard, "K/N", "write only the Kth of N parts, for svt-cat to join"),
        SV_SIZE("--shard-tiles", m->shard_tiles, 1, 256,
                "cut the grid too, into so many tiles in each period"),
    };
    shard_table[0].unrecorded = shard_table[1].unrecorded = true;
    memcpy(m->model_table, model_table, sizeof model_table);
    memcpy(m->exact_table, exact_table, sizeof exact_table);
    memcpy(m->shard_table, shard_table, sizeof shard_table);
}

int mapping_read(mapping *m, sv_error *error)
{
    if (m->path && sv_trained_load(&m->model, m->path, error))
        return -1;
    if (!sv_trained_is_neural(&m->model) && (m->manner.tiling.tile || m->manner.tiling.hop))
        return sv_fail_usage(error, "--tile and --hop go with a neural --model");
    return 0;
}

const char *mapping_exact_option(const mapping *m, bool with_lead)
{
    const sv_exact *s = &m->manner.exact;
    const bool given[] = {s->window > 0, with_lead && s->lead >= 0, s->block > 0, !isnan(s->tolerance)};
    for (int i = 0; i < SV_COUNT(given); i++)
        if (given[i])
            return m->exact_table[i].name;
    return NULL;
}

int mapping_open(tool *self, const mapping *m, sv_error *error)
{
    sv_stage *stage = &self->stage;
    sv_box box;
    if (!m->shard && m->shard_tiles[0] * m->shard_tiles[1] > 1)
        return sv_fail_usage(error, "--shard-tiles goes with --shard");
    if ((m->shard && sv_shard_parse(m->shard, m->shard_tiles, &stage->shard, error)) ||
        sv_stage_open(stage, NULL, error))
        return -1;
    stage->shard.run = sv_trained_checksum(&m->model);
    if (m->model.networks.mean_map && !sv_model_locate(&m->model.networks, &stage->in, &box))
        tool_note(self, "warning: the stream's grid is no part of the model's, so its mean map is not used");
    return 0;
}

void mapping_warn(tool *self, const sv_exact_report *report)
{
    if (report->observations == 0)
        tool_note(self, "warning: obs has no value at sea, so the result is the prior");
    if (report->truncation > 0.01)
        tool_note(self,
                  "warning: the prior remembers for longer than a block, and up to %.0f %% of the influence "
                  "of distant observations was left out; raise --block",
                  100 * report->truncation);
}
