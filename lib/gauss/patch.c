#include "gauss/patch.h"

#include <math.h>
#include <string.h>

int sv_series_check(const sv_stage *stage, sv_error *error)
{
    static const char *const optional[] = {"obs_sd", "mask"};
    for (int i = 0; i < SV_COUNT(optional); i++)
        if (sv_header_find(&stage->in, optional[i]) &&
            !sv_stage_require(stage, optional[i], "drop it with svt-select --drop", error))
            return -1;
    return sv_stage_require(stage, "obs", "make it with obs-mask or nc-import --as obs", error) ? 0 : -1;
}

int sv_series_get(const sv_series *source, long t, const char *name, sv_box box, double *values,
                  sv_error *error)
{
    return source->archive ? sv_archive_get(source->archive, t, name, box, values, error)
                           : sv_stage_get_box(source->stage, t, name, box, values, error);
}

/* One step of a box that holds the patch. */
typedef struct {
    sv_box box;
    double *values, *sd, *mask; /* the last two may be NULL */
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
            if (!isfinite(s->values[from]) || (s->mask && !(s->mask[from] > 0)))
                continue;
            size_t cell = (size_t)((s->box.y + y) * header->x.count + column);
            patch->anomaly[to] =
                s->values[from] - sv_gauss_background(prior, terms, sv_header_cells(header), cell);
            patch->variance[to] = s->sd && !isnan(s->sd[from]) ? s->sd[from] * s->sd[from] : 0;
            if (isinf(patch->variance[to]))
                patch->anomaly[to] = NAN;
        }
    }
}

int sv_patch_read(sv_gauss_patch *patch, const sv_series *source, const char *name, const sv_gauss *prior,
                  sv_pool *pool, sv_error *error)
{
    const sv_header *header = &source->stage->in;
    const sv_piece *x = &patch->pieces[SV_EAST], *y = &patch->pieces[SV_NORTH],
                   *time = &patch->pieces[SV_TIME];
    bool wraps = x->first < 0 || x->first + x->count > header->x.count;
    slice s = {
        .box = {wraps ? 0 : (int)x->first, (int)y->first, wraps ? (int)header->x.count : x->count, y->count}};
    long cells = (long)s.box.nx * s.box.ny;
    s.values = SV_NEW(pool, double, cells);
    s.sd = strcmp(name, "obs") == 0 && sv_header_find(header, "obs_sd") ? SV_NEW(pool, double, cells) : NULL;
    s.mask = sv_header_find(header, "mask") ? SV_NEW(pool, double, cells) : NULL;
    patch->anomaly = SV_NEW(pool, double, sv_patch_points(patch));
    patch->variance = SV_NEW(pool, double, sv_patch_points(patch));
    if (pool->failed)
        return sv_fail_memory(error);
    for (long t = 0; t < time->count; t++) {
        if (sv_series_get(source, time->first + t, name, s.box, s.values, error) ||
            (s.sd && sv_series_get(source, time->first + t, "obs_sd", s.box, s.sd, error)) ||
            (s.mask && sv_series_get(source, time->first + t, "mask", s.box, s.mask, error)))
            return -1;
        take_step(patch, header, prior, &s, t);
    }
    return 0;
}

int sv_patch_layouts(sv_layout layouts[SV_AXES], const sv_header *header, sv_range steps,
                     const sv_gauss *prior, int workers, sv_pool *pool, sv_error *error)
{
    const sv_axis *axes[] = {&header->x, &header->y, &header->time};
    double points = 1;
    for (int i = 0; i < SV_AXES; i++) {
        if (sv_layout_init(&layouts[i], axes[i], i == SV_TIME ? steps : (sv_range){0, axes[i]->count - 1},
                           i == SV_EAST && header->geographic, prior->scales[i], pool, error))
            return -1;
        points *= layouts[i].most_points;
    }
    return sv_memory_check(workers * (48 * points + 1e8), "kriging at these scales",
                           "lower --scales or --threads, or coarsen the grid", error);
}
