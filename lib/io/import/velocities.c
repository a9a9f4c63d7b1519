/* --as velocities: the two components are imported side by side, each as observations. */
#include <math.h>
#include <string.h>

#include "base/units.h"
#include "io/import/importer.h"
#include "stream/velocities.h"

typedef struct {
    sv_request request;
    char variable[SV_ITEM_SIZE], noise_variable[SV_ITEM_SIZE];
    sv_importer importer;
    sv_stage stage; /* has its header */
} component;

typedef struct {
    component east, north;
    double scale; /* from their units to m/s */
} velocities;

/* Item `index` of a list of two, or its only one; NULL for none. */
static const char *item_of(const char *list, int index, char item[SV_ITEM_SIZE])
{
    for (int i = 0; i <= index && sv_next_item(&list, item);)
        i++;
    return *item ? item : NULL;
}

static int check(const sv_request *request, velocities *v, sv_error *error)
{
    const char *comma = request->variable ? strchr(request->variable, ',') : NULL;
    sv_conversion conversion = {1, 0};
    if (request->variable && (!comma || strchr(comma + 1, ',')))
        return sv_fail_usage(error, "velocities take two names, as in --var EASTWARD,NORTHWARD");
    if (request->units && sv_units_convert(request->units, "m s-1", &conversion, error))
        return sv_fail_within(error, "--units");
    for (int i = 0; i < request->path_count; i++)
        if (strcmp(request->paths[i], "-") == 0)
            return sv_fail_usage(
                error,
                "velocities are read twice, so they cannot come on standard input; save them in a file");
    v->scale = conversion.scale;
    return 0;
}

/* A few wild values are dropped, and many are in other units. */
static int refuse_fast(const sv_importer *importer, const sv_request *given, sv_error *error)
{
    const double fast = importer->fates[SV_OUTLIER];
    if (!isnan(given->limit[0]) || fast <= 2 || fast <= importer->fates[SV_KEPT] / 5)
        return 0;
    return sv_fail(
        error, "%.0f velocities are over %g m/s; if the files name no units, give them, as in --units cm/s",
        fast, SV_FASTEST_CURRENT);
}

static int open_component(component *c, const sv_request *given, int index, double scale, sv_error *error)
{
    sv_request *r = &c->request;
    *r = *given;
    r->as = "obs";
    r->component = index ? SV_NORTHWARD : SV_EASTWARD;
    r->variable = item_of(given->variable, index, c->variable);
    r->noise_variable = item_of(given->noise_variable, index, c->noise_variable);
    r->units = given->units ? given->units : "m s-1";
    r->keeps_offsets = true;
    r->land = given->land == SV_LAND_AUTO && !given->mask && !given->sea.count ? SV_LAND_NONE : given->land;
    if (!given->noise && !given->noise_variable) {
        r->noise = "0";
        r->shared_noise = given->shared_noise > 0 ? given->shared_noise : SV_VELOCITY_ERROR / scale;
    }
    if (isnan(r->limit[0])) {
        r->limit[0] = -SV_FASTEST_CURRENT / scale;
        r->limit[1] = SV_FASTEST_CURRENT / scale;
    }
    if (!sv_importer_open(&c->importer, r, &c->stage, error))
        return 0;
    if (c->importer.spool.total == 0)
        (void)refuse_fast(&c->importer, given, error);
    return -1;
}

static int declare(const velocities *v, sv_stage *stage, sv_error *error)
{
    const sv_header *east = &v->east.stage.out, *north = &v->north.stage.out;
    if (!east->geographic || east->calendar == SV_CALENDAR_NONE)
        return sv_fail(error,
                       "velocities need longitudes, latitudes and dates; see --coords and --time-units");
    if (!sv_axis_matches(&east->x, &north->x) || !sv_axis_matches(&east->y, &north->y) ||
        !sv_axis_matches(&east->time, &north->time))
        return sv_fail(error,
                       "the two components differ in their grids or their steps; give them one with --like");
    stage->out.geographic = true;
    stage->out.calendar = east->calendar;
    return -(sv_header_set_axes(&stage->out, &east->x, &east->y, &east->time, error) ||
             sv_velocities_declare(&stage->out, error));
}

static double noise_of(const sv_bins *bins, size_t cell)
{
    return bins->weight[cell] < SV_EXACT_WEIGHT ? 1 / bins->weight[cell] : 0;
}

/* `fields` is scratch, [SV_UV_FIELDS][ny][nx]. */
static int put_step(velocities *v, sv_stage *stage, long t, double *fields, sv_error *error)
{
    sv_bins *east = &v->east.importer.bins, *north = &v->north.importer.bins;
    const bool traced = sv_import_traces(&v->east.importer);
    if (sv_import_gather(&v->east.importer, t, error) || sv_import_gather(&v->north.importer, t, error))
        return -1;
    if (traced)
        sv_bins_finish_traces(east);
    for (size_t cell = 0; cell < east->cells; cell++) {
        const double variance = (noise_of(east, cell) + noise_of(north, cell)) / 2;
        double values[SV_UV_FIELDS] = {v->scale * sv_bins_mean(east, cell),
                                       v->scale * sv_bins_mean(north, cell),
                                       v->scale * hypot(sqrt(variance), v->east.request.shared_noise)};
        for (int k = SV_DX; traced && k <= SV_DT; k++)
            values[SV_UV_DX + k - SV_DX] = east->traces[k][cell];
        for (size_t k = 0; k < SV_UV_FIELDS; k++)
            fields[k * east->cells + cell] =
                isnan(values[SV_UV_EAST] + values[SV_UV_NORTH]) ? NAN : values[k];
    }
    for (size_t k = 0; k < SV_UV_FIELDS; k++)
        if (sv_stage_put(stage, t, sv_velocity_names[k], fields + k * east->cells, error))
            return -1;
    return sv_stage_emit(stage, t + 1, t + 1, error);
}

static int write_steps(velocities *v, const sv_request *request, sv_stage *stage, sv_error *error)
{
    sv_importer *east = &v->east.importer, *north = &v->north.importer;
    double *fields = SV_NEW(&east->pool, double, SV_UV_FIELDS * east->bins.cells);
    if (fields ? sv_stage_begin(stage, error) : sv_fail_memory(error))
        return -1;
    for (long t = 0; t < stage->out.time.count; t++)
        if (put_step(v, stage, t, fields, error))
            return -1;
    if (refuse_fast(east, request, error) || refuse_fast(north, request, error))
        return -1;
    if (east->fates[SV_KEPT] == 0 || north->fates[SV_KEPT] == 0)
        return sv_fail(error, "no velocity is left: %s",
                       sv_import_fates(east->fates[SV_KEPT] == 0 ? east : north).text);
    if (!request->noise && !request->noise_variable && request->shared_noise == 0)
        sv_note(request->notes, "noise", "%g m/s, which allows for the wind; --shared-noise sets it",
                SV_VELOCITY_ERROR);
    sv_import_summarise(east);
    return sv_stage_finish(stage, error);
}

int sv_import_velocities(const sv_request *request, sv_stage *stage, sv_error *error)
{
    velocities v = {.east.stage.progress = stage->progress, .north.stage.progress = stage->progress};
    const bool failed = check(request, &v, error) || open_component(&v.east, request, 0, v.scale, error) ||
                        open_component(&v.north, request, 1, v.scale, error) || declare(&v, stage, error) ||
                        write_steps(&v, request, stage, error);
    sv_importer_free(&v.east.importer);
    sv_importer_free(&v.north.importer);
    sv_stage_free(&v.east.stage);
    sv_stage_free(&v.north.stage);
    return -failed;
}
