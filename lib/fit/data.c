#include "fit/data.h"

#include <math.h>
#include <string.h>

#include "spde/variables.h"

int sv_fit_anomaly(const sv_fit_data *data, const char *name, const double *mean, long t, sv_box box,
                   double *values, sv_error *error)
{
    if (sv_archive_get(data->archive, t, name, box, values, error))
        return -1;
    for (int y = 0; y < box.ny; y++) {
        size_t cell = (size_t)(box.y + y) * data->domain.nx + box.x;
        for (int x = 0; x < box.nx; x++, cell++, values++)
            *values = data->domain.sea[cell] ? *values - mean[cell] : NAN;
    }
    return 0;
}

int sv_fit_observations(const sv_fit_data *data, const double *mean, long t, sv_box box, double *obs,
                        double *sd, sv_error *error)
{
    size_t cells = (size_t)box.nx * box.ny;
    memset(sd, 0, cells * sizeof *sd);
    if (sv_fit_anomaly(data, "obs", mean, t, box, obs, error) ||
        (data->has_sd && sv_archive_get(data->archive, t, "obs_sd", box, sd, error)))
        return -1;
    for (size_t cell = 0; cell < cells; cell++)
        obs[cell] = sd[cell] == INFINITY ? NAN : obs[cell];
    return 0;
}

typedef struct {
    double *sums, *counts;        /* [ny][nx] */
    double values, mean, squares; /* running, by Welford's method */
    double observations, errors;
} tally;

/* `fields` has room for three; data->constant is still zero. */
static int count_period(const sv_fit_data *data, sv_range period, const char *name, double *fields,
                        tally *sum, sv_error *error)
{
    const sv_domain *domain = &data->domain;
    size_t cells = sv_domain_cells(domain);
    sv_box all = {0, 0, domain->nx, domain->ny};
    double *obs = fields, *sd = obs + cells, *values = data->has_truth ? sd + cells : obs;
    for (long t = period.first; t <= period.last; t++) {
        if (sv_fit_observations(data, data->constant, t, all, obs, sd, error) ||
            sv_observations_check(domain, t, obs, sd, error) ||
            (data->has_truth && sv_fit_anomaly(data, "truth", data->constant, t, all, values, error)))
            return -1;
        for (size_t cell = 0; cell < cells; cell++) {
            sum->observations += !isnan(obs[cell]);
            sum->errors += isnan(obs[cell]) ? 0 : sd[cell] * sd[cell];
            if (isinf(values[cell]))
                return sv_fail(error, "truth is infinite at step %ld; a missing value is NaN", t);
            if (isnan(values[cell]))
                continue;
            double departure = values[cell] - sum->mean;
            sum->mean += departure / ++sum->values;
            sum->squares += departure * (values[cell] - sum->mean);
            sum->sums[cell] += values[cell];
            sum->counts[cell]++;
        }
    }
    if (sum->observations > 0 && sum->values > 0)
        return 0;
    return sv_fail(error, "%s has no value at sea in steps %ld..%ld; choose another %s",
                   sum->values > 0 || !data->has_truth ? "obs" : "truth", period.first, period.last, name);
}

/* Repeated 1-2-1 passes tend to a Gaussian kernel, whose variance is half their number. */
static void blur(const sv_domain *domain, int passes, double *field, double *spare)
{
    int nx = domain->nx, ny = domain->ny;
    for (int pass = 0; pass < 2 * passes; pass++) {
        int dx = pass % 2, dy = !dx;
        memcpy(spare, field, sv_domain_cells(domain) * sizeof *spare);
        for (long y = 0; y < ny; y++)
            for (long x = 0; x < nx; x++)
                field[y * nx + x] =
                    (spare[SV_MAX(y - dy, 0) * nx + SV_MAX(x - dx, 0)] + 2 * spare[y * nx + x] +
                     spare[SV_MIN(y + dy, ny - 1) * nx + SV_MIN(x + dx, nx - 1)]) /
                    4;
    }
}

int sv_fit_summarise(sv_fit_data *data, sv_range train, sv_range valid, sv_pool *pool, sv_error *error)
{
    size_t cells = sv_domain_cells(&data->domain);
    double *fields = SV_NEW(pool, double, 3 * cells);
    tally sum = {.sums = SV_NEW(pool, double, cells), .counts = SV_NEW(pool, double, cells)};
    tally unused = {.sums = SV_NEW(pool, double, cells), .counts = SV_NEW(pool, double, cells)};
    data->constant = SV_NEW(pool, double, cells);
    data->map = sum.sums;
    data->train = train;
    if (pool->failed)
        return sv_fail_memory(error);
    if (count_period(data, train, "--train", fields, &sum, error) ||
        count_period(data, valid, "--valid", fields, &unused, error))
        return -1;
    double sea = (double)sv_domain_sea_cells(&data->domain), room = sea * (double)sv_range_length(train);
    data->scale = sqrt(sum.squares / sum.values);
    data->obs_sd = sqrt(sum.errors / sum.observations);
    data->coverage = sum.observations / room;
    if (!(data->scale > 0))
        return sv_fail(error, "%s has one value only, %g, in the training period, so there is nothing to fit",
                       data->has_truth ? "truth" : "obs", sum.mean);
    /* Scattered values are averaged over a few cells, and shrunk to the overall mean where they are few. */
    int passes = sum.values > 0.9 * room ? 0 : 24;
    double doubt = passes ? 0.1 * sum.values / sea : 1e-9;
    blur(&data->domain, passes, sum.sums, fields);
    blur(&data->domain, passes, sum.counts, fields);
    for (size_t cell = 0; cell < cells; cell++) {
        data->constant[cell] = sum.mean;
        data->map[cell] = (sum.sums[cell] + doubt * sum.mean) / (sum.counts[cell] + doubt);
    }
    return 0;
}

/* Where part `index` of `parts` equal ones starts. */
static long cut(long length, long parts, long index)
{
    return length * index / parts;
}

sv_fit_patch *sv_fit_patches(const sv_domain *domain, sv_range period, int side, int steps, long *count,
                             sv_pool *pool)
{
    long length = sv_range_length(period), stretches = (length + steps - 1) / steps;
    long across = (domain->nx + side - 1) / side, up = (domain->ny + side - 1) / side;
    sv_fit_patch *patches = SV_NEW(pool, sv_fit_patch, stretches * across * up);
    *count = 0;
    for (long tile = 0; patches && tile < across * up; tile++) {
        sv_box box = {cut(domain->nx, across, tile % across), cut(domain->ny, up, tile / across), 0, 0};
        box.nx = cut(domain->nx, across, tile % across + 1) - box.x;
        box.ny = cut(domain->ny, up, tile / across + 1) - box.y;
        bool sea = false;
        for (size_t cell = 0; !sea && cell < (size_t)box.nx * box.ny; cell++)
            sea = domain->sea[sv_box_cell(domain, box, cell)];
        for (long i = 0; sea && i < stretches; i++)
            patches[(*count)++] = (sv_fit_patch){
                box,
                {period.first + cut(length, stretches, i), period.first + cut(length, stretches, i + 1) - 1}};
    }
    return patches;
}
