#include "io/import/import.h"

#include <math.h>
#include <string.h>

#include "io/import/coast.h"
#include "io/import/importer.h"
#include "io/import/mask.h"
#include "io/import/shore.h"

static int check(const sv_importer *importer, sv_error *error)
{
    const sv_request *r = importer->request;
    if (!importer->observed && (r->noise || r->noise_variable || r->shared_noise > 0))
        return sv_fail_usage(error,
                             "--noise, --noise-var and --shared-noise go with --as obs or --as points");
    if (r->checksums && strcmp(r->as, "obs") != 0)
        return sv_fail_usage(error, "--checksums goes with --as obs");
    if (r->noise && r->noise_variable)
        return sv_fail_usage(error, "give either --noise or --noise-var");
    if (r->date && r->time_units)
        return sv_fail_usage(error, "give either --date or --time-units");
    if (r->level && !strchr(r->level, '=') && !isnan(r->depth))
        return sv_fail_usage(error, "give either --level or --depth");
    if (r->grid && r->like)
        return sv_fail_usage(error, "give either --grid or --like");
    if (r->is_static && (importer->observed || r->step || r->anchor))
        return sv_fail_usage(error, "a --static field has no steps and no errors; name it with --as");
    if (r->coarsen > 1 && (r->grid || r->like || importer->points))
        return sv_fail_usage(
            error, "--coarsen works on the files' own grid, not with --grid, --like or --as points");
    if ((r->mask || r->sea.count) && r->land != SV_LAND_AUTO)
        return sv_fail_usage(error, "give either --land or a mask");
    if (importer->points && (r->mask || r->sea.count || r->land == SV_LAND_GAPS || r->land == SV_LAND_COAST))
        return sv_fail_usage(error,
                             "points have no land; give --mask, --sea and --land to the import of obs");
    if (r->limit[0] > r->limit[1])
        return sv_fail_usage(error, "--limit takes LOW,HIGH, with the lower first");
    if (strcmp(r->as, "mask") == 0)
        return sv_fail_usage(error, "a land mask is read with --mask FILE, beside the values");
    return 0;
}

/* Goes through the series until every cell has been seen, if that ever happens. */
static int measure_coverage(sv_importer *importer, sv_coverage *coverage, sv_error *error)
{
    const long steps = importer->schedule.axis.count;
    int status = sv_coverage_init(coverage, sv_target_cells(&importer->target), &importer->pool, error);
    importer->coverage = coverage;
    for (long t = 0; !status && coverage->seen_cells < coverage->cells && t < steps; t++) {
        status = sv_import_gather(importer, t, error);
        sv_progress_show(importer->progress, (double)t / (double)steps);
    }
    importer->coverage = NULL;
    sv_import_rewind(importer);
    return status;
}

/* Leaves as land only those cells of `sea` that the shoreline makes land too, and returns their number.
 * Changes nothing if there is no shoreline, or if the values do not keep off its land. */
static long ask_shoreline(sv_importer *importer, const sv_coverage *coverage, double *sea, sv_error *error)
{
    const sv_target *target = &importer->target;
    double *shore = SV_NEW(&importer->pool, double, coverage->cells);
    sv_pool pool = {0};
    sv_error ignored;
    double cells[2] = {0}, values[2] = {0}; /* on its land, and at sea */
    long ashore = 0;
    if (!shore)
        return sv_fail_memory(error);
    const sv_coast *coast = target->geographic ? sv_coast_read(&pool, &ignored) : NULL;
    const bool known = coast && !sv_coast_mask(coast, &target->x, &target->y, shore, &ignored);
    sv_pool_free(&pool);
    for (size_t cell = 0; known && cell < coverage->cells; cell++) {
        ashore += shore[cell] == 0 && sea[cell] == 0;
        cells[shore[cell] != 0]++;
        values[shore[cell] != 0] += coverage->seen[cell];
    }
    if (ashore == 0 || cells[1] == 0 || values[0] / cells[0] > 0.5 * values[1] / cells[1])
        return 0;
    for (size_t cell = 0; cell < coverage->cells; cell++)
        sea[cell] = sea[cell] != 0 || shore[cell] != 0;
    return ashore;
}

/* Returns 1 if it has filled `sea`, and 0 if there is no land. */
static int infer_land(sv_importer *importer, double *sea, sv_error *error)
{
    const sv_request *request = importer->request;
    const bool automatic = request->land == SV_LAND_AUTO;
    const char *path = importer->origins[0].path;
    sv_coverage coverage;
    sv_error ignored;
    size_t land = 0;
    if (measure_coverage(importer, &coverage, error))
        return -1;
    if (automatic && sv_mask_read(request, path, &importer->target, sea, &ignored) > 0) {
        if (sv_land_agrees(&coverage, sea))
            return 1;
        sv_note(request->notes, path,
                "its mask is not used, since there are values on both sides; --sea applies it");
    }
    for (size_t cell = 0; cell < coverage.cells; cell++) {
        sea[cell] = coverage.seen[cell] > 0 || (automatic && !coverage.reached[cell]);
        land += sea[cell] == 0;
    }
    if (land == 0 || land == coverage.cells || !automatic)
        return land > 0;
    if (importer->gapless || sv_land_is_evident(&coverage) ||
        (!importer->observed && sv_gaps_stand_still(&coverage))) {
        sv_note(request->notes, "land", "%zu of %zu cells never have a value, and are taken as land", land,
                coverage.cells);
        return 1;
    }
    const long ashore = importer->observed ? ask_shoreline(importer, &coverage, sea, error) : 0;
    if (ashore > 0)
        sv_note(
            request->notes, "land",
            "%ld of the %zu cells that never have a value lie on the shoreline's land, and are taken as land",
            ashore, land);
    if (ashore != 0)
        return ashore > 0 ? 1 : -1;
    sv_note(request->notes, path,
            "warning: %zu cells never have a value and may be land or gaps; they are taken as %s; settle it "
            "with --mask or --land",
            land, importer->observed ? "gaps" : "land");
    return !importer->observed;
}

static int read_land(sv_importer *importer, double *sea, sv_error *error)
{
    const sv_request *request = importer->request;
    const sv_target *target = &importer->target;
    const char *path = request->mask ? request->mask : importer->origins[0].path;
    const int found = sv_mask_read(request, path, target, sea, error);
    if (found == 0)
        return sv_fail(error,
                       "%s: has no variable named as masks are; say where the sea is, as in --sea "
                       "'elevation<0'",
                       path);
    for (long cell = 0; found > 0 && cell < (long)sv_target_cells(target); cell++)
        if (isnan(sea[cell]))
            return sv_fail(
                error, "%s: the mask does not reach the cell at %g, %g; use a wider one or a smaller grid",
                path, sv_axis_at(&target->x, cell % target->x.count),
                sv_axis_at(&target->y, cell / target->x.count));
    importer->sea = sea;
    return found;
}

/* Its gaps are then filled, and are no land. */
static bool joins_as_background(const sv_importer *importer)
{
    return importer->request->like && strcmp(importer->request->as, "background") == 0;
}

static int declare_land(sv_importer *importer, sv_stage *stage, sv_error *error)
{
    const sv_request *request = importer->request;
    const size_t cells = sv_target_cells(&importer->target);
    const bool automatic = request->land == SV_LAND_AUTO;
    /* Lasting clouds in a covariate must not become land in the stream that it joins. */
    const bool joins =
        joins_as_background(importer) || (request->like && strcmp(request->as, "covariate") == 0);
    double *sea = SV_NEW(&importer->pool, double, cells);
    int found = 0;
    if (!sea)
        return sv_fail_memory(error);
    if (request->mask || request->sea.count)
        found = read_land(importer, sea, error);
    else if (request->land == SV_LAND_COAST)
        found = sv_shore_read(importer, sea, error) ? -1 : 1;
    else if (automatic && importer->target.sea)
        found = (importer->sea = memcpy(sea, importer->target.sea, cells * sizeof *sea)) != NULL;
    else if (request->land == SV_LAND_GAPS ||
             (automatic && !importer->scattered && !importer->is_static && !joins))
        found = infer_land(importer, sea, error);
    if (found <= 0)
        return found;
    if (sv_header_declare(&stage->out, "mask", SV_FLOAT32, "y,x", "1", "1 in the domain, 0 on land", error))
        return -1;
    return sv_stage_put(stage, 0, "mask", sea, error);
}

int sv_importer_open(sv_importer *importer, const sv_request *request, sv_stage *stage, sv_error *error)
{
    *importer = (sv_importer){.request = request,
                              .progress = stage->progress,
                              .points = strcmp(request->as, "points") == 0,
                              .observed = sv_request_is_observed(request)};
    sv_pool *pool = &importer->pool;
    if (check(importer, error) ||
        (importer->origin_count =
             sv_paths_list(importer->request, &importer->origins, &importer->skipped, pool, error)) < 0 ||
        sv_import_scan(importer, error) || sv_import_plan_steps(importer, error) ||
        sv_import_declare(importer, &stage->out, error) || sv_import_put_places(importer, stage, error))
        return -1;
    const size_t cells = importer->points ? 0 : sv_target_cells(&importer->target);
    if (sv_bins_init(&importer->bins, cells, sv_import_traces(importer), importer->quantity.turn, error))
        return -1;
    double fates[SV_FATES];
    memcpy(fates, importer->fates, sizeof fates);
    if (sv_import_estimate_noise(importer, error) ||
        (!importer->points && declare_land(importer, stage, error)) || sv_shore_weigh(importer, error) ||
        sv_import_find_offsets(importer, error))
        return -1;
    memcpy(importer->fates, fates, sizeof fates);
    return 0;
}

void sv_importer_free(sv_importer *importer)
{
    sv_nc_source_close(&importer->maps.source);
    sv_spool_free(&importer->spool);
    sv_header_free(&importer->projection);
    sv_bins_free(&importer->bins);
    sv_pool_free(&importer->missions.pool);
    sv_pool_free(&importer->target.pool);
    sv_pool_free(&importer->pool);
}

static int write_steps(sv_importer *importer, sv_stage *stage, sv_error *error)
{
    if ((importer->is_static && sv_import_put_static(importer, stage, error)) || sv_stage_begin(stage, error))
        return -1;
    for (long t = 0; t < stage->out.time.count; t++)
        if (sv_import_gather(importer, t, error) || sv_import_put(importer, stage, t, error) ||
            sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    if (importer->fates[SV_KEPT] == 0)
        return sv_fail(error, "no %s is left: %s", importer->observed ? "observation" : "value",
                       sv_import_fates(importer).text);
    if (sv_stage_finish(stage, error))
        return -1;
    sv_import_summarise(importer);
    return 0;
}

int sv_import(const sv_request *request, sv_stage *stage, sv_error *error)
{
    if (strcmp(request->as, "velocities") == 0)
        return sv_import_velocities(request, stage, error);
    sv_importer importer;
    int status = sv_importer_open(&importer, request, stage, error);
    if (!status && joins_as_background(&importer) && !importer.is_static && importer.target.time.count > 0)
        status = sv_import_background(&importer, stage, error);
    else if (!status)
        status = write_steps(&importer, stage, error);
    sv_importer_free(&importer);
    return status;
}
