#include "fit/model.h"

#include <math.h>
#include <string.h>

#include "spde/variables.h"

static int declare_background(sv_header *header, const sv_header *series, sv_error *error)
{
    const sv_variable *obs = sv_header_find(series, "obs");
    return sv_header_declare(header, "background", SV_FLOAT64, "y,x", obs ? obs->units : "", "prior mean",
                             error);
}

int sv_fitted_store(const sv_fitted *fitted, const sv_header *series, sv_header *model, sv_frame *statics,
                    sv_error *error)
{
    sv_axis no_steps = {0, series->time.first, series->time.step, NULL};
    size_t cells = sv_header_cells(series);
    model->geographic = series->geographic;
    model->calendar = series->calendar;
    bool failed = sv_header_set_axes(model, &series->x, &series->y, &no_steps, error) ||
                  sv_header_set(model, "method", "fit", error) ||
                  sv_header_set(model, "units", sv_header_find(series, "obs")->units, error) ||
                  sv_header_set_real(model, "spread_exact", fitted->spread, error) ||
                  sv_header_set_real(model, "validation_rmse", fitted->rmse, error) ||
                  sv_theta_declare(model, &fitted->spde, false, error) ||
                  declare_background(model, series, error) ||
                  sv_frame_put(statics, sv_header_find(model, "background"), fitted->mean, cells, error);
    for (int i = 0; !failed && i < SV_THETA_COUNT; i++)
        failed = sv_frame_put(statics, sv_header_find(model, sv_theta_names[i]), fitted->theta + i * cells,
                              cells, error);
    if (!failed && fitted->spread_map)
        failed =
            sv_header_declare(model, "spread_map", SV_FLOAT64, "y,x", "", "factor on the spread", error) ||
            sv_frame_put(statics, sv_header_find(model, "spread_map"), fitted->spread_map, cells, error);
    return failed ? -1 : 0;
}

int sv_fitted_spread(const sv_header *model, double *spread, sv_error *error)
{
    *spread = NAN;
    if (sv_header_get_real(model, "spread_exact", spread, error))
        return -1;
    return *spread > 0 ? 0 : sv_fail(error, "attribute spread_exact is absent or not positive");
}

static int crop(const sv_header *model, const sv_frame *statics, const char *name, const sv_box *box,
                const sv_domain *domain, double *field, sv_error *error)
{
    const sv_array *array = sv_frame_find(statics, name);
    if (!array || array->count != sv_header_cells(model))
        return sv_fail(error, "the model has no field %s; make it again with train", name);
    for (int y = 0; box && y < box->ny; y++)
        sv_array_get(array, (size_t)(box->y + y) * model->x.count + box->x, (size_t)box->nx,
                     field + (size_t)y * box->nx);
    if (box)
        return 0;
    sv_array_get(array, 0, 1, field);
    for (size_t cell = 1; cell < array->count; cell++) {
        double value;
        sv_array_get(array, cell, 1, &value);
        if (value != field[0])
            return sv_fail(error,
                           "the model's %s varies in space, and the stream's grid is no part of the model's; "
                           "train on this grid, or with --knot-spacing 0 --mean-map no",
                           name);
    }
    for (size_t cell = 1; cell < sv_domain_cells(domain); cell++)
        field[cell] = field[0];
    return 0;
}

int sv_fitted_spread_map(const sv_header *model, const sv_frame *statics, const sv_box *box, sv_stage *stage,
                         sv_pool *pool, const double **map, sv_error *error)
{
    sv_domain domain;
    if (!sv_frame_find(statics, "spread_map"))
        return 0;
    if (sv_stage_domain(stage, &domain, pool, error))
        return -1;
    double *field = SV_NEW(pool, double, sv_domain_cells(&domain));
    if (!(*map = field))
        return sv_fail_memory(error);
    if (crop(model, statics, "spread_map", box, &domain, field, error))
        return -1;
    for (size_t cell = 0; cell < sv_domain_cells(&domain); cell++)
        if (!(field[cell] > 0 && isfinite(field[cell])))
            return sv_fail(error,
                           "the model's spread_map is not positive everywhere; make it again with train");
    return 0;
}

int sv_fitted_apply(const sv_header *model, const sv_frame *statics, const sv_box *box, sv_stage *stage,
                    sv_error *error)
{
    sv_pool pool = {0};
    sv_domain domain;
    sv_spde spde;
    if (sv_spde_read(model, &spde, error))
        return -1;
    if (stage->in.x.count != model->x.count || stage->in.y.count != model->y.count)
        spde.edges = SV_EDGES_CLOSED;
    double *field = NULL;
    bool failed = sv_stage_domain(stage, &domain, &pool, error) ||
                  (!(field = SV_NEW(&pool, double, sv_domain_cells(&domain))) && sv_fail_memory(error)) ||
                  sv_theta_declare(&stage->out, &spde, false, error) ||
                  declare_background(&stage->out, &stage->in, error);
    for (int i = 0; !failed && i <= SV_THETA_COUNT; i++) {
        const char *name = i < SV_THETA_COUNT ? sv_theta_names[i] : "background";
        failed = crop(model, statics, name, box, &domain, field, error) ||
                 sv_stage_put_field(stage, 0, &domain, name, field, error);
    }
    sv_pool_free(&pool);
    return failed ? -1 : 0;
}
