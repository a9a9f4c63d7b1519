#include "methods/gauss/patch.h"

#include <math.h>

#include "assim/withhold.h"

/* In correlation scales: the core of a patch, its halo, and the blending on each side of a border. */
static const double CORE = 2, HALO = 1.75, BLEND = 0.4;

/* One step of a box that holds the patch. */
typedef struct {
    sv_box box;
    double *values, *sd;
} slice;

static void take_step(sv_gauss_patch *patch, const sv_header *header, const sv_gauss *prior, const slice *s,
                      long t)
{
    const sv_piece *columns = &patch->pieces[SV_EAST];
    double terms[SV_CLIMATE_TERMS];
    sv_climate_terms(header, patch->pieces[SV_TIME].first + t, terms);
    for (int x = 0; x < columns->count; x++) {
        long column = sv_wrap(columns->first + x, header->x.count);
        for (long y = 0; y < s->box.ny; y++) {
            long from = y * s->box.nx + column - s->box.x, to = (t * s->box.ny + y) * columns->count + x;
            patch->anomaly[to] = NAN;
            if (isnan(s->values[from]))
                continue;
            size_t cell = (size_t)((s->box.y + y) * header->x.count + column);
            patch->anomaly[to] =
                s->values[from] - sv_climate_at(&prior->climate, terms, sv_header_cells(header), cell);
            patch->variance[to] = s->sd[from] * s->sd[from];
            if (isinf(patch->variance[to]))
                patch->anomaly[to] = NAN;
        }
    }
}

int sv_patch_read(sv_gauss_patch *patch, sv_series *source, int fold, const sv_gauss *prior, sv_pool *pool,
                  sv_error *error)
{
    const sv_header *header = &source->stage->in;
    const sv_piece *x = &patch->pieces[SV_EAST], *y = &patch->pieces[SV_NORTH],
                   *time = &patch->pieces[SV_TIME];
    bool wraps = x->first < 0 || x->first + x->count > header->x.count;
    slice s = {
        .box = {wraps ? 0 : (int)x->first, (int)y->first, wraps ? (int)header->x.count : x->count, y->count}};
    long cells = (long)s.box.nx * s.box.ny;
    s.values = SV_NEW(pool, double, cells);
    s.sd = SV_NEW(pool, double, cells);
    patch->anomaly = SV_NEW(pool, double, sv_patch_points(patch));
    patch->variance = SV_NEW(pool, double, sv_patch_points(patch));
    if (pool->failed)
        return sv_fail_memory(error);
    for (long t = 0; t < time->count; t++) {
        if (sv_series_observations(source, time->first + t, s.box, s.values, s.sd, error))
            return -1;
        sv_withhold(source, fold, time->first + t, s.box, s.values, NULL);
        take_step(patch, header, prior, &s, t);
    }
    return 0;
}

void sv_patch_add_mean(const sv_gauss_patch *patch, const sv_header *header, const sv_gauss *prior,
                       double *field)
{
    const sv_piece *x = &patch->pieces[SV_EAST], *y = &patch->pieces[SV_NORTH],
                   *time = &patch->pieces[SV_TIME];
    for (int t = time->skip; t < time->skip + time->targets; t++) {
        double terms[SV_CLIMATE_TERMS];
        sv_climate_terms(header, time->first + t, terms);
        for (long row = y->first + y->skip; row < y->first + y->skip + y->targets; row++)
            for (long column = x->first + x->skip; column < x->first + x->skip + x->targets; column++)
                *field++ += sv_climate_at(&prior->climate, terms, sv_header_cells(header),
                                          (size_t)(row * header->x.count + sv_wrap(column, header->x.count)));
    }
}

int sv_patch_layouts(sv_layout layouts[SV_AXES], const sv_header *header, sv_range steps,
                     const sv_gauss *prior, int workers, sv_pool *pool, sv_error *error)
{
    const sv_axis *axes[] = {&header->x, &header->y, &header->time};
    double points = 1;
    for (int i = 0; i < SV_AXES; i++) {
        double scale = fmax(prior->scales[i], axes[i]->step);
        layouts[i] = sv_layout_halos(axes[i], i == SV_TIME ? steps : (sv_range){0, axes[i]->count - 1},
                                     i == SV_EAST && header->geographic,
                                     (sv_overlap){CORE * scale, HALO * scale, BLEND * scale}, pool);
        points *= layouts[i].most_points;
    }
    if (pool->failed)
        return sv_fail_memory(error);
    return sv_memory_check(workers * (48 * points + 1e8), "kriging at these scales",
                           "lower --scales or --threads, or coarsen the grid", error);
}
