#include "methods/varnet/source.h"

#include <math.h>
#include <string.h>

#include "assim/background.h"
#include "spde/variables.h"

static int read_domain(sv_source *source, sv_error *error)
{
    sv_domain *domain = &source->domain;
    if (sv_stage_domain(source->stage, domain, &source->pool, error))
        return -1;
    source->length = source->stage->in.geographic ? 1 : source->model->header.y.step;
    source->time = domain->dt;
    domain->dt = 1;
    for (int y = 0; y < domain->ny; y++) {
        domain->dx[y] /= source->length;
        domain->dy[y] /= source->length;
    }
    if (sv_domain_sea_cells(domain) == 0)
        return sv_fail(error, "variable mask leaves no sea");
    return sv_domain_crop(&source->part, domain, sv_stage_box(source->stage), &source->pool, error);
}

static int check_theta(const sv_stage *stage, const sv_config *config, sv_error *error)
{
    sv_spde spde;
    for (int k = 0; k < SV_THETA_COUNT; k++)
        if (!sv_stage_require(stage, sv_theta_names[k],
                              "the model starts from the stream's theta; add it with spde-precision", error))
            return -1;
    if (sv_spde_read(&stage->in, &spde, error))
        return -1;
    if (spde.noise_alpha > 0 || spde.noise_memory > 0)
        return sv_fail(
            error, "the stream's prior has coloured noise, and step 2's is white; map it without a model");
    if (spde.alpha != sv_config_alpha(config) || (int)spde.scheme != config->scheme)
        return sv_fail(
            error,
            "the stream's theta is for another SPDE than the model's; train with --alpha %d --scheme %s",
            spde.alpha, sv_scheme_names[spde.scheme]);
    return 0;
}

int sv_source_init(sv_source *source, const sv_varnet *model, sv_series *series, sv_error *error)
{
    sv_stage *stage = series->stage;
    *source = (sv_source){.model = model, .series = series, .stage = stage};
    source->overruled = sv_background_overrules(&stage->in, &model->header);
    if (sv_series_require(series, true, error) || read_domain(source, error))
        return -1;
    source->within_model = sv_model_locate(&model->header, &stage->in, &source->origin);
    if (!source->within_model && sv_has_step2(&model->config) && model->config.theta_start == SV_FROM_MAPS)
        return sv_fail(error, "the model holds maps of theta, and the stream's grid is no part of theirs; "
                              "train one on this grid");
    return sv_reads_theta(&model->config) ? check_theta(stage, &model->config, error) : 0;
}

void sv_source_free(sv_source *source)
{
    sv_pool_free(&source->pool);
}

sv_solver_units sv_source_units(const sv_source *source)
{
    return (sv_solver_units){source->length, source->time, source->model->anomaly_scale,
                             sv_config_alpha(&source->model->config)};
}

int sv_source_tile(sv_source *source, sv_windows windows, int mapped, sv_tiling *tiling, sv_team *team,
                   sv_error *error)
{
    if (windows.hop > mapped)
        return sv_fail_usage(error, "--hop must not be longer than the %d steps that a window maps", mapped);
    tiling->series = source->series;
    tiling->type = SV_FLOAT32;
    tiling->normalise = tiling->threaded = true;
    tiling->layouts[SV_EAST] =
        sv_layout_tiles(source->domain.nx, windows.tile, source->domain.global, &source->pool);
    tiling->layouts[SV_NORTH] = sv_layout_tiles(source->domain.ny, windows.tile, false, &source->pool);
    tiling->layouts[SV_TIME] =
        sv_layout_windows(source->stage->in.time.count, windows.hop, sv_steps_read(&source->model->config),
                          mapped, &source->pool);
    if (source->pool.failed)
        return sv_fail_memory(error);
    return sv_tiling_plan(tiling, team,
                          "ask for fewer --members, or map a part of the grid with --shard and --shard-tiles",
                          error);
}

double sv_source_mean(const sv_source *source, int x, int y)
{
    const sv_varnet *model = source->model;
    if (source->overruled)
        return 0;
    if (!model->mean_map || !source->within_model)
        return model->mean;
    double mean = model->mean_map[(source->origin.y + y) * model->header.x.count + source->origin.x +
                                  x % source->domain.nx];
    return isnan(mean) ? model->mean : mean;
}

static void take_off_mean(const sv_source *source, const sv_patch *patch, double *fields)
{
    size_t cell = 0;
    for (int y = 0; y < patch->box.ny; y++) {
        for (int x = 0; x < patch->box.nx; x++, cell++) {
            double mean = sv_source_mean(source, patch->box.x + x, patch->box.y + y);
            for (int t = 0; t < patch->steps; t++)
                fields[t * patch->cells + cell] -= mean;
        }
    }
}

/* `sd` is set for obs, and is otherwise NULL. */
static int get_window(const sv_source *source, const char *name, long centre, sv_range known,
                      const sv_patch *patch, double *fields, double *sd, sv_error *error)
{
    for (size_t i = 0; i < patch->steps * patch->cells; i += patch->cells) {
        long t = centre - patch->steps / 2 + (long)(i / patch->cells);
        bool within = t >= known.first && t <= known.last;
        if (within && (sd ? sv_series_observations(source->series, t, patch->box, fields + i, sd + i, error)
                       : strcmp(name, "truth") == 0
                           ? sv_series_truth(source->series, t, patch->box, fields + i, error)
                           : sv_series_get(source->series, t, name, patch->box, fields + i, error)))
            return -1;
        for (size_t cell = 0; cell < patch->cells; cell++)
            if (!within || !patch->domain.sea[cell])
                fields[i + cell] = NAN;
    }
    take_off_mean(source, patch, fields);
    return 0;
}

int sv_source_field(const sv_source *source, const char *name, long centre, sv_range known,
                    const sv_patch *patch, double *fields, sv_error *error)
{
    return get_window(source, name, centre, known, patch, fields, NULL, error);
}

void sv_source_dynamic(const sv_source *source, const sv_block_maps *maps, long centre, sv_patch *patch)
{
    for (int t = 0; t < patch->steps; t++)
        sv_block_maps_get(maps, centre, centre + t - patch->steps / 2, patch->box,
                          patch->dynamic + t * patch->cells);
    sv_domain_fill_land(&patch->domain, (size_t)patch->steps, NAN, patch->dynamic);
    take_off_mean(source, patch, patch->dynamic);
}

int sv_source_solve_dynamic(const sv_source *source, sv_block_maps *maps, long centre, sv_patch *patch,
                            sv_team *team, sv_error *error)
{
    long reach = maps->lead < 0 ? patch->steps / 2 : 0;
    sv_block_maps_forget(maps, centre - reach);
    if (sv_block_maps_solve(maps, (sv_range){centre - reach, centre + reach}, patch->box, team, error))
        return -1;
    sv_source_dynamic(source, maps, centre, patch);
    return 0;
}

static int refuse(const sv_patch *patch, const char *name, const char *cause, long t, size_t cell,
                  sv_error *error)
{
    return sv_fail(error, "variable %s %s at step %ld, x = %zu, y = %zu", name, cause, t,
                   patch->box.x + cell % patch->box.nx, patch->box.y + cell / patch->box.nx);
}

/* Float32 has room for the squares of this many times the field's scale. */
static const double WILD = 1e6;

int sv_source_observations(const sv_source *source, long centre, sv_range known, sv_patch *patch,
                           sv_error *error)
{
    if (get_window(source, "obs", centre, known, patch, patch->obs, patch->obs_sd, error))
        return -1;
    for (size_t i = 0; i < patch->steps * patch->cells; i++) {
        patch->obs_sd[i] = isnan(patch->obs[i]) ? NAN : patch->obs_sd[i];
        if (fabs(patch->obs[i]) > WILD * source->model->scale)
            return refuse(patch, "obs", "is far beyond the model's range (an unmarked fill value?)",
                          centre - patch->steps / 2 + (long)(i / patch->cells), i % patch->cells, error);
    }
    return 0;
}

static int convert_theta(const sv_source *source, long t, const double *planes, const sv_patch *patch,
                         double *theta, sv_error *error)
{
    const sv_solver_units units = sv_source_units(source);
    for (size_t cell = 0; cell < patch->cells; cell++) {
        double parameters[SV_THETA_COUNT], coordinates[SV_COORDINATES] = {0};
        for (int k = 0; k < SV_THETA_COUNT && patch->domain.sea[cell]; k++) {
            double value = parameters[k] = planes[k * patch->cells + cell];
            bool positive = k == SV_THETA_KAPPA || k == SV_THETA_TAU || k == SV_THETA_GAMMA;
            if (!isfinite(value) || (positive && value <= 0) || (k == SV_THETA_BETA && value < 0))
                return refuse(patch, sv_theta_names[k], isfinite(value) ? "is not positive" : "is not finite",
                              t, cell, error);
        }
        if (patch->domain.sea[cell])
            sv_to_coordinates(&units, parameters, coordinates);
        for (int k = 0; k < SV_COORDINATES; k++)
            theta[(size_t)k * patch->steps * patch->cells + cell] = coordinates[k];
    }
    return 0;
}

int sv_source_theta(const sv_source *source, long centre, sv_range known, sv_patch *patch, sv_error *error)
{
    sv_pool pool = {0};
    double *planes = SV_NEW(&pool, double, SV_THETA_COUNT * patch->cells);
    int status = planes ? 0 : sv_fail_memory(error), half = source->model->config.second.window / 2;
    for (int lag = -half; lag <= half && !status; lag++) {
        long t = SV_MAX(known.first, SV_MIN(centre + lag, known.last));
        for (int k = 0; k < SV_THETA_COUNT && !status; k++)
            status = sv_series_get(source->series, t, sv_theta_names[k], patch->box,
                                   planes + k * patch->cells, error);
        if (!status)
            status = convert_theta(source, t, planes, patch,
                                   patch->theta + (patch->steps / 2 + lag) * patch->cells, error);
    }
    sv_pool_free(&pool);
    return status;
}
