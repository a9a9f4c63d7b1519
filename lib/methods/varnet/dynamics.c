#include "methods/varnet/dynamics.h"

#include <math.h>

#include "assim/background.h"

/* In degrees along each side, and in days. */
static const double LEAST_EXTENT = 5, LEAST_DURATION = 40;

bool sv_dynamics_suit(const sv_header *in)
{
    return *sv_header_find(in, "obs")->units && sv_block_metres(in) > 0 &&
           fmin((double)in->x.count * in->x.step, (double)in->y.count * in->y.step) >= LEAST_EXTENT &&
           (double)in->time.count * in->time.step >= LEAST_DURATION;
}

/* The model's mean map, as the first of a climate's. */
static int take_mean_map(sv_dynamics *d, const sv_varnet *model, sv_error *error)
{
    const sv_header *in = &d->reader.series->stage->in;
    sv_box box;
    if (!model->mean_map || !sv_model_locate(&model->header, in, &box))
        return 0;
    double *maps = SV_NEW(&d->pool, double, SV_CLIMATE_TERMS *sv_header_cells(in));
    if (!maps)
        return sv_fail_memory(error);
    for (long cell = 0; cell < (long)sv_header_cells(in); cell++) {
        double mean =
            model->mean_map[(box.y + cell / box.nx) * model->header.x.count + box.x + cell % box.nx];
        maps[cell] = isnan(mean) ? 0 : mean - model->mean;
    }
    d->reader.climate.maps = maps;
    return 0;
}

int sv_dynamics_init(sv_dynamics *d, const sv_varnet *model, sv_series *series, sv_error *error)
{
    if (sv_block_reader_init(&d->reader, series, model->qg.solver, "the first guess qg", &d->pool, error))
        return -1;
    const bool overruled = sv_background_overrules(&series->stage->in, &model->header);
    d->reader.climate.mean = overruled ? 0 : model->mean;
    d->reader.ignores_land = sv_model_ignores_land(&model->header);
    d->reader.overall_variance = model->scale * model->scale;
    return overruled ? 0 : take_mean_map(d, model, error);
}

void sv_dynamics_free(sv_dynamics *d)
{
    for (int i = 0; i < d->count; i++)
        sv_block_maps_free(&d->maps[i]);
    sv_pool_free(&d->pool);
    d->count = 0;
}

int sv_dynamics_plan(sv_dynamics *d, const sv_varnet *model, int lead, sv_error *error)
{
    d->count = 1;
    d->maps[0] = (sv_block_maps){&d->reader, model->qg.values, .fold = -1, .lead = lead};
    return sv_block_maps_plan(d->maps, (sv_range){0, d->reader.series->stage->in.time.count - 1},
                              model->config.first.window / 2, error);
}

int sv_dynamics_solve_periods(sv_dynamics *d, const sv_varnet *model, sv_job *job, sv_error *error)
{
    const sv_range both = {SV_MIN(job->train.first, job->valid.first),
                           SV_MAX(job->train.last, job->valid.last)};
    const sv_box grid = sv_series_grid(&job->series);
    int count = sv_series_has(&job->series, "truth") ? 1 : SV_FOLDS;
    /* With their halos, the blocks hold each value about twice. */
    double values = 2.0 * count * (double)(sv_range_length(job->train) + sv_range_length(job->valid));
    if (sv_memory_check(values * (double)sv_box_cells(grid) * sizeof(float), "the first guess qg",
                        "take a shorter --train, or --first-guess kriging", error) ||
        (count > 1 && sv_folds_deal(job, error)))
        return -1;
    for (sv_block_maps *maps = d->maps; d->count < count; maps++) {
        *maps = (sv_block_maps){&d->reader, model->qg.values, count > 1 ? d->count : -1, .lead = -1};
        d->count++;
        if (sv_block_maps_plan(maps, both, 0, error) ||
            sv_block_maps_solve(maps, job->train, grid, job->team, error) ||
            sv_block_maps_solve(maps, job->valid, grid, job->team, error))
            return -1;
    }
    return 0;
}
