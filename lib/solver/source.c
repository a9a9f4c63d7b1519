#include "solver/source.h"

#include <math.h>

#include "spde/variables.h"

static int get(const sv_source *source, long t, const char *name, sv_box box, double *values, sv_error *error)
{
    return source->archive ? sv_archive_get(source->archive, t, name, box, values, error)
                           : sv_stage_get_box(source->stage, t, name, box, values, error);
}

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

static int check_theta(const sv_stage *stage, const sv_design *design, sv_error *error)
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
    if (spde.alpha != sv_design_alpha(design) || (int)spde.scheme != design->scheme)
        return sv_fail(
            error,
            "the stream's theta is for another SPDE than the model's; train with --alpha %d --scheme %s",
            spde.alpha, sv_scheme_names[spde.scheme]);
    return 0;
}

int sv_source_init(sv_source *source, const sv_model *model, sv_stage *stage, const sv_archive *archive,
                   sv_error *error)
{
    *source = (sv_source){.model = model, .stage = stage, .archive = archive};
    if (!sv_stage_require(stage, "obs", "make it with obs-mask or nc-import", error) ||
        !sv_stage_require(stage, "obs_sd", "make it with obs-mask or nc-import", error) ||
        sv_model_check(model, &stage->in, error) || read_domain(source, error))
        return -1;
    source->within_model = sv_model_locate(model, &stage->in, &source->origin);
    if (!source->within_model && sv_has_step2(&model->design) && model->design.theta_start == SV_FROM_MAPS)
        return sv_fail(error, "the model holds maps of theta, and the stream's grid is no part of theirs; "
                              "train one on this grid");
    return sv_reads_theta(&model->design) ? check_theta(stage, &model->design, error) : 0;
}

void sv_source_free(sv_source *source)
{
    sv_pool_free(&source->pool);
}

sv_solver_units sv_source_units(const sv_source *source)
{
    return (sv_solver_units){source->length, source->time, source->model->anomaly_scale,
                             sv_design_alpha(&source->model->design)};
}

int sv_source_begin(const sv_source *source, const sv_mosaic *mosaic, sv_error *error)
{
    long first_read = sv_mosaic_start(mosaic) - sv_steps_read(&source->model->design) / 2;
    return -(sv_stage_begin(source->stage, error) ||
             sv_stage_emit(source->stage, mosaic->period.first, first_read, error));
}

double sv_source_mean(const sv_source *source, int x, int y)
{
    const sv_model *model = source->model;
    if (!model->mean_map || !source->within_model)
        return model->mean;
    double mean = model->mean_map[(source->origin.y + y) * model->header.x.count + source->origin.x + x];
    return isnan(mean) ? model->mean : mean;
}

static int get_window(const sv_source *source, const char *name, long centre, sv_range known,
                      const sv_patch *patch, double *fields, sv_error *error)
{
    for (long t = centre - patch->steps / 2; t <= centre + patch->steps / 2; t++, fields += patch->cells) {
        bool within = t >= known.first && t <= known.last;
        if (within && get(source, t, name, patch->box, fields, error))
            return -1;
        for (size_t cell = 0; cell < patch->cells; cell++)
            if (!within || !patch->domain.sea[cell])
                fields[cell] = NAN;
    }
    return 0;
}

int sv_source_field(const sv_source *source, const char *name, long centre, sv_range known,
                    const sv_patch *patch, double *fields, sv_error *error)
{
    if (get_window(source, name, centre, known, patch, fields, error))
        return -1;
    size_t cell = 0;
    for (int y = 0; y < patch->box.ny; y++) {
        for (int x = 0; x < patch->box.nx; x++, cell++) {
            double mean = sv_source_mean(source, patch->box.x + x, patch->box.y + y);
            for (int t = 0; t < patch->steps; t++)
                fields[t * patch->cells + cell] -= mean;
        }
    }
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
    if (sv_source_field(source, "obs", centre, known, patch, patch->obs, error) ||
        get_window(source, "obs_sd", centre, known, patch, patch->obs_sd, error))
        return -1;
    for (size_t i = 0; i < patch->steps * patch->cells; i++) {
        if (isnan(patch->obs[i]))
            continue;
        long t = centre - patch->steps / 2 + (long)(i / patch->cells);
        if (fabs(patch->obs[i]) > WILD * source->model->scale)
            return refuse(patch, "obs", "is far beyond the model's range (an unmarked fill value?)", t,
                          i % patch->cells, error);
        if (!(patch->obs_sd[i] >= 0))
            return refuse(patch, "obs_sd", "is missing or negative where obs has a value,", t,
                          i % patch->cells, error);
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
    int status = planes ? 0 : sv_fail_memory(error), half = source->model->design.second.window / 2;
    for (int lag = -half; lag <= half && !status; lag++) {
        long t = SV_MAX(known.first, SV_MIN(centre + lag, known.last));
        for (int k = 0; k < SV_THETA_COUNT && !status; k++)
            status = get(source, t, sv_theta_names[k], patch->box, planes + k * patch->cells, error);
        if (!status)
            status = convert_theta(source, t, planes, patch,
                                   patch->theta + (patch->steps / 2 + lag) * patch->cells, error);
    }
    sv_pool_free(&pool);
    return status;
}
