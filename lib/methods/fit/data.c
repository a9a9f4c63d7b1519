#include "methods/fit/data.h"

#include <math.h>

#include "assim/climate.h"
#include "assim/layout.h"
#include "grid/smooth.h"

/* The variability is a mean over so many cells, and tends to the usual one where values are few. */
static const double LOCAL_SD = 5.7, DOUBT = 0.1;

static void subtract(const sv_domain *domain, const double *mean, sv_box box, double *values)
{
    for (int y = 0; y < box.ny; y++)
        for (int x = 0; x < box.nx; x++)
            *values++ -= mean[(size_t)(box.y + y) * domain->nx + box.x + x];
}

int sv_fit_truth(const sv_fit_data *data, const double *mean, long t, sv_box box, double *values,
                 sv_error *error)
{
    int status = sv_series_truth(data->series, t, box, values, error);
    subtract(&data->domain, mean, box, values);
    return status;
}

int sv_fit_observations(const sv_fit_data *data, const double *mean, long t, sv_box box, double *obs,
                        double *sd, sv_error *error)
{
    int status = sv_series_observations(data->series, t, box, obs, sd, error);
    subtract(&data->domain, mean, box, obs);
    return status;
}

int sv_fit_summarise(sv_fit_data *data, sv_job *job, sv_error *error)
{
    const sv_domain *domain = &data->domain;
    const size_t cells = sv_domain_cells(domain);
    const sv_smoothing smoothing = {domain->nx, domain->ny, LOCAL_SD, .wraps = domain->global};
    sv_learned_climate learned;
    sv_census census;
    data->constant = SV_NEW(&job->pool, double, cells);
    data->map = SV_NEW(&job->pool, double, cells);
    if (job->pool.failed)
        return sv_fail_memory(error);
    if (sv_climate_learn(&learned, job, false, error) ||
        sv_census_take(&census, job, job->valid, &learned.map, error) ||
        sv_census_take(&census, job, job->train, &learned.map, error))
        return -1;
    data->train = job->train;
    data->scale = sqrt(learned.variance);
    data->obs_sd = sqrt(learned.observed.noise / learned.observed.count);
    data->coverage = learned.observed.count / (double)(sv_domain_sea_cells(domain) * learned.observed.steps);

    /* The variability is that of absolute departures, which a spike moves little. */
    double usual = 0;
    data->local = census.cells.absolute;
    for (size_t cell = 0; cell < cells; cell++)
        usual += data->local[cell] / census.count;
    if (sv_smooth_mean(smoothing, DOUBT, data->local, census.cells.count, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++) {
        const double level = learned.map.levels ? learned.map.levels[cell] : learned.mean;
        data->constant[cell] = data->one_mean ? learned.mean : level;
        data->map[cell] = level + learned.map.maps[cell];
        data->local[cell] = usual > 0 ? data->local[cell] / usual : 1;
    }
    return 0;
}

sv_fit_patch *sv_fit_patches(const sv_domain *domain, sv_range period, int side, int steps, long *count,
                             sv_pool *pool)
{
    sv_layout x = sv_layout_even((sv_range){0, domain->nx - 1}, side, pool);
    sv_layout y = sv_layout_even((sv_range){0, domain->ny - 1}, side, pool);
    sv_layout time = sv_layout_even(period, steps, pool);
    sv_fit_patch *patches = pool->failed ? NULL : SV_NEW(pool, sv_fit_patch, x.count * y.count * time.count);
    *count = 0;
    for (long tile = 0; patches && tile < x.count * y.count; tile++) {
        sv_box box = sv_pieces_box(&x.pieces[tile % x.count], &y.pieces[tile / x.count]);
        for (const sv_piece *t = time.pieces; t < time.pieces + time.count && sv_box_sea_cells(domain, box);
             t++)
            patches[(*count)++] = (sv_fit_patch){box, {t->first, t->first + t->count - 1}};
    }
    return patches;
}
