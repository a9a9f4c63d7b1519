/* The first pass over the files: it lists their maps, and spools their scattered samples. */
#include <math.h>
#include <string.h>

#include "io/import/importer.h"
#include "io/storage/storage.h"
#include "io/text/table.h"
#include "stream/header.h"

enum { SLAB = 1 << 16 }; /* scattered values read at once */

typedef struct {
    sv_importer *importer;
    int file;
    sv_measurement run[3]; /* the last samples kept */
    int run_length;
    sv_stations *stations;
    double place; /* a number that changes with the coordinates of a curvilinear grid; NaN before the first */
} scanner;

static bool same_days(sv_calendar a, sv_calendar b)
{
    return a == b || (a + b == SV_CALENDAR_STANDARD + SV_CALENDAR_PROLEPTIC && a && b);
}

static const char *const HEIGHTS[] = {[SV_ANOMALY] = "a sea level anomaly",
                                      [SV_TOPOGRAPHY] = "an absolute sea level",
                                      [SV_ELLIPSOIDAL] = "a height above the ellipsoid"};

/* The first file sets the quantity and the calendar. */
static int meet(scanner *s, const sv_formula *formula, const sv_quantity *own, sv_calendar calendar,
                bool undated, sv_error *error)
{
    sv_importer *importer = s->importer;
    sv_quantity *quantity = &importer->quantity;
    const char *units = own->units;
    importer->lacks_noise |= !formula->has_noise;
    sv_profiles_meet(&importer->profiles, formula);
    if (!*importer->flags)
        sv_formula_name_flags(formula, importer->flags);
    if (quantity->height && own->height && quantity->height != own->height)
        return sv_fail(error, "gives %s, and %s %s; name one kind with --var, or import them apart",
                       HEIGHTS[own->height], importer->origins[0].path, HEIGHTS[quantity->height]);
    if (s->file > 0 && (undated || importer->undated) && !importer->request->is_static)
        return sv_fail(error,
                       "%s no time; give --date name to read it from the name of each file, or average "
                       "the files with --static",
                       undated ? "has" : "follows a file with");
    if (!*importer->quantity.units && *units && s->file > 0)
        return sv_fail(error, "is in %s, and %s has no units; say which it has with --units", units,
                       importer->origins[0].path);
    if (s->file > 0 && !same_days(calendar, importer->schedule.calendar))
        return sv_fail(error, "has the %s calendar and %s the %s one; if a label is wrong, give --calendar",
                       sv_calendar_names[calendar], importer->origins[0].path,
                       sv_calendar_names[importer->schedule.calendar]);
    quantity->low = fmin(quantity->low, own->low);
    quantity->high = fmax(quantity->high, own->high);
    if (s->file > 0)
        return 0;
    importer->undated = undated;
    *quantity = *own;
    quantity->units = sv_pool_text(&importer->pool, units);
    quantity->title = sv_pool_text(&importer->pool, own->title);
    quantity->standard_name = sv_pool_text(&importer->pool, own->standard_name);
    if (importer->pool.failed)
        return sv_fail_memory(error);
    return sv_schedule_init(&importer->schedule, importer->request, calendar, error);
}

static int find_mission(scanner *s, sv_nc_file *file, sv_error *error)
{
    sv_importer *importer = s->importer;
    importer->mission_of[s->file] = sv_mission_of(&importer->missions, file, importer->origins[s->file].path);
    return importer->mission_of[s->file] < 0 ? sv_fail_memory(error) : 0;
}

static int need_grid(const sv_importer *importer, const char *cause, sv_error *error)
{
    if (importer->points || importer->target.kind == SV_GRID_GIVEN)
        return 0;
    return sv_fail(error, "%s; give it a grid with --grid W,E,S,N,STEP or --like, or take it --as points",
                   cause);
}

/* SV_KEPT if a sample has a place and a time, and they are among those asked for. */
static sv_fate fate_of_place(const sv_importer *importer, const sv_measurement *sample)
{
    if (isnan(sample->time + sample->x + sample->y))
        return SV_MISSING;
    if (!sv_schedule_admits(&importer->schedule, sample->time))
        return SV_OUT_OF_TIME;
    /* A static field is interpolated from beyond the box too. */
    return importer->undated || sv_target_cell(&importer->target, sample->x, sample->y) >= 0 ? SV_KEPT
                                                                                             : SV_OUT_OF_BOX;
}

static int offer(scanner *s, sv_measurement sample, sv_fate fate, sv_error *error)
{
    sv_importer *importer = s->importer;
    const sv_fate placed = fate_of_place(importer, &sample);
    importer->values++;
    sample.file = s->file;
    sample.x = sv_target_longitude(&importer->target, sample.x);
    const bool deeper = sv_same_profile(&s->run[2], &sample);
    if (fate != SV_MISSING && fate != SV_FILL_NUMBER)
        sv_profiles_note(&importer->profiles, &sample);
    if (placed != SV_KEPT)
        fate = placed;
    if (fate == SV_KEPT && !sv_profiles_admit(&importer->profiles, &sample))
        fate = SV_OTHER_DEPTH;
    if (fate != SV_KEPT) {
        importer->fates[fate]++;
        /* A level counts towards --level although its value is of no use. */
        const bool counts = importer->profiles.level >= 0 && isfinite(sample.depth) && placed == SV_KEPT;
        return counts ? sv_spool_add(&importer->spool, sample, error) : 0;
    }
    if (!deeper) {
        sv_origin *origin = &importer->origins[s->file];
        origin->count++;
        origin->sum += sample.value;
        origin->squares += sample.value * sample.value;
        sv_roughness_add_station(&origin->in_time, s->stations, &sample, importer->quantity.turn);
        memmove(s->run, s->run + 1, 2 * sizeof sample);
        s->run[2] = sample;
        s->run_length = SV_MIN(s->run_length + 1, 3);
        origin->moving += s->run_length == 3 && sv_samples_move(s->run);
        if (s->run_length == 3)
            sv_roughness_add_samples(&origin->roughness, s->run, importer->quantity.turn);
    }
    return sv_spool_add(&importer->spool, sample, error);
}

static int spool_slab(scanner *s, sv_nc_source *source, const sv_slab *slab, double *const where[SV_ROLES],
                      sv_readings *readings, sv_error *error)
{
    if (sv_nc_source_read(source, slab, where[0], readings, error) ||
        sv_nc_source_fetch_times(source, slab, where[0], where[SV_INSTANT], error))
        return -1;
    for (sv_role role = SV_LONGITUDE; role <= SV_LATITUDE; role++)
        if (sv_nc_source_locate(source, role, slab, where[role], error))
            return -1;
    for (size_t i = 0; i < readings->count; i++) {
        sv_measurement sample = {.x = where[SV_LONGITUDE][i],
                                 .y = where[SV_LATITUDE][i],
                                 .time = where[SV_INSTANT][i],
                                 .value = readings->value[i],
                                 .sd = NAN,
                                 .depth = NAN};
        if (readings->sd)
            sample.sd = readings->sd[i];
        if (readings->depth)
            sample.depth = readings->depth[i];
        if (fabs(sample.y) > 90.001 || fabs(sample.x) > 720) {
            sv_note(source->request->notes, source->path,
                    "warning: positions off the globe are taken as missing; see --coords");
            sample.y = NAN;
        }
        if (offer(s, sample, readings->fate[i], error))
            return -1;
    }
    return 0;
}

static int spool_source(scanner *s, sv_nc_source *source, sv_error *error)
{
    sv_pool *pool = &source->file.pool;
    const size_t *lengths = source->lengths, width = SV_MAX(lengths[SV_COLUMN], 1),
                 rows = SV_MAX(SLAB / width, 1);
    const size_t size = SV_MIN(rows, lengths[SV_ROW]) * width;
    double *const where[SV_ROLES] = {SV_NEW(pool, double, size), SV_NEW(pool, double, size),
                                     SV_NEW(pool, double, size)};
    sv_readings readings = sv_readings_new(&source->formula, size, pool);
    if (pool->failed)
        return sv_fail_memory(error);
    if (!source->geographic)
        return sv_fail(error, "its coordinates are not degrees, so it has no points; leave out --as points");
    s->importer->scattered = true;
    for (size_t slice = 0; slice < lengths[SV_SLICE] && lengths[SV_COLUMN] > 0; slice++) {
        for (size_t row = 0; row < lengths[SV_ROW]; row += rows) {
            sv_slab slab = {{slice, row, 0}, {1, SV_MIN(rows, lengths[SV_ROW] - row), width}};
            if (spool_slab(s, source, &slab, where, &readings, error))
                return -1;
        }
    }
    return 0;
}

/* Observations on curvilinear grids that differ from file to file are swaths. */
static int compare_places(scanner *s, sv_nc_source *source, sv_error *error)
{
    const sv_slab middle = {{0, source->lengths[SV_ROW] / 2, source->lengths[SV_COLUMN] / 2}, {1, 1, 1}};
    double x, y;
    if (sv_nc_source_locate(source, SV_LONGITUDE, &middle, &x, error) ||
        sv_nc_source_locate(source, SV_LATITUDE, &middle, &y, error))
        return -1;
    const double place = x + M_PI * y;
    s->importer->scattered |= s->importer->observed && fabs(place - s->place) > 1e-3;
    s->place = place;
    return 0;
}

static int check_maps(scanner *s, sv_nc_source *source, sv_error *error)
{
    sv_importer *importer = s->importer;
    sv_target *target = &importer->target;
    const bool given = target->kind == SV_GRID_GIVEN;
    if (source->layout == SV_CURVILINEAR)
        return need_grid(importer, "its grid is curvilinear", error) ? -1 : compare_places(s, source, error);
    if (s->file == 0 && !given && sv_target_own(target, importer->request, source, error))
        return -1;
    if (given && !source->geographic)
        return sv_fail(error, "its coordinates are not degrees; use --box and --coarsen instead of --grid");
    const int placed = given ? 1 : sv_import_place(importer, source, s->file == 0, error);
    if (placed < 0)
        return -1;
    if (!placed || !sv_target_accepts(target, source))
        return sv_fail(error, "has another grid than %s; bring both onto one with --grid",
                       importer->origins[0].path);
    return 0;
}

/* Finds the first and last times among the pixels of a map that are used. */
static int span_pixels(sv_open_maps *maps, sv_nc_slice *slice, sv_error *error)
{
    double first = INFINITY, last = -INFINITY;
    if (sv_maps_read(maps, slice->index, error))
        return -1;
    for (size_t i = 0; i < maps->readings.count; i++) {
        if (maps->cells[i] >= 0 && maps->readings.fate[i] == SV_KEPT) {
            first = fmin(first, maps->times[i]);
            last = fmax(last, maps->times[i]);
        }
    }
    slice->first = first <= last ? first : slice->time;
    slice->last = first <= last ? last : slice->time;
    return 0;
}

static int list_maps(scanner *s, sv_open_maps *maps, sv_error *error)
{
    sv_importer *importer = s->importer;
    sv_nc_source *source = &maps->source;
    const sv_slab all = {.count = {source->lengths[SV_SLICE], 1, 1}};
    const bool by_pixel = source->delay.variable != NULL;
    double *times = SV_NEW(&source->file.pool, double, all.count[SV_SLICE]);
    if (!times)
        return sv_fail_memory(error);
    if (check_maps(s, source, error) || sv_nc_source_locate(source, SV_INSTANT, &all, times, error) ||
        (by_pixel && sv_maps_route(maps, &importer->target, true, false, error)))
        return -1;
    importer->daily |= by_pixel;
    for (size_t i = 0; i < all.count[SV_SLICE]; i++) {
        sv_nc_slice slice = {times[i], times[i], times[i], s->file, i, false, 0};
        if (isnan(times[i]))
            return sv_fail(error,
                           "the time of map %zu is missing or absurd; check --time-units, or give --date", i);
        if (importer->slice_count == SV_MOST_STEPS)
            return sv_fail(error, "more than the limit of %d maps; import the files in parts", SV_MOST_STEPS);
        if (by_pixel && span_pixels(maps, &slice, error))
            return -1;
        if (!(importer->slices =
                  sv_pool_grow(&importer->pool, importer->slices, importer->slice_count, sizeof slice)))
            return sv_fail_memory(error);
        importer->slices[importer->slice_count++] = slice;
        importer->values += (double)(source->lengths[SV_ROW] * source->lengths[SV_COLUMN]);
    }
    return 0;
}

static int scan_source(scanner *s, sv_open_maps *maps, sv_error *error)
{
    sv_nc_source *source = &maps->source;
    if (meet(s, &source->formula, &source->quantity, source->time_units.calendar, source->undated, error) ||
        find_mission(s, &source->file, error))
        return -1;
    s->importer->gapless |= source->product && source->product->gapless;
    if (source->layout != SV_SCATTERED && !s->importer->points)
        return list_maps(s, maps, error);
    return need_grid(s->importer, "holds scattered observations", error) ? -1
                                                                         : spool_source(s, source, error);
}

static int scan_netcdf(scanner *s, sv_error *error)
{
    sv_open_maps maps = {0};
    int status = sv_import_open(s->importer, s->file, &maps.source, error);
    if (!status)
        status = scan_source(s, &maps, error);
    sv_nc_source_close(&maps.source);
    return status;
}

static int spool_table(scanner *s, sv_text_table *table, sv_error *error)
{
    if (meet(s, &table->formula, &table->quantity, table->time_units.calendar, table->undated, error) ||
        find_mission(s, NULL, error) || need_grid(s->importer, "holds scattered observations", error))
        return -1;
    s->importer->scattered = true;
    s->importer->values += table->passed_over;
    s->importer->fates[SV_FLAGGED] += table->passed_over;
    for (;;) {
        sv_measurement sample;
        sv_fate fate;
        int status = sv_text_table_next(table, &sample, &fate, error);
        if (status <= 0)
            return status;
        if (offer(s, sample, fate, error))
            return -1;
    }
}

static int scan_text(scanner *s, const char *path, sv_error *error)
{
    FILE *file =
        strcmp(path, "-") == 0 ? stdin : sv_storage_stream(s->importer->request->storage, path, error);
    if (!file)
        return -1;
    sv_text_table table = {0};
    int status =
        sv_text_table_open(&table, file, s->importer->request, path, s->importer->quantity.units, error);
    if (!status)
        status = spool_table(s, &table, error);
    sv_text_table_close(&table);
    if (file != stdin)
        fclose(file);
    return status;
}

int sv_import_scan(sv_importer *importer, sv_error *error)
{
    const sv_request *request = importer->request;
    scanner s = {.importer = importer, .stations = SV_NEW(&importer->pool, sv_stations, 1), .place = NAN};
    importer->quantity.units = strcmp(request->as, "rossby_radius") == 0 ? "km" : "";
    if (request->units)
        importer->quantity.units = request->units;
    importer->profiles = sv_profiles_of(request);
    importer->mission_of = SV_NEW(&importer->pool, int, importer->origin_count);
    if (importer->pool.failed)
        return sv_fail_memory(error);
    if ((request->grid || request->like || importer->points) &&
        sv_target_given(&importer->target, request, error))
        return -1;
    for (int file = 0; file < importer->origin_count; file++) {
        s.file = file;
        s.run_length = 0;
        const char *path = importer->origins[file].path;
        if (sv_nc_recognise(path, request) ? scan_netcdf(&s, error) : scan_text(&s, path, error))
            return sv_fail_within(error, "%s", path);
        sv_progress_show(importer->progress, (file + 1.0) / importer->origin_count);
    }
    return sv_profiles_settle(&importer->profiles, request->notes, error)
               ? -1
               : sv_spool_seal(&importer->spool, error);
}
