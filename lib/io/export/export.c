#include "io/export/export.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/atomic_file.h"
#include "base/units.h"
#include "base/version.h"
#include "grid/place.h"
#include "io/export/cf.h"
#include "io/export/duacs.h"
#include "io/export/scores.h"
#include "io/netcdf/file.h"
#include "io/zarr/write.h"
#include "stream/field.h"

enum { MOST_RANK = 16, CHUNK_VALUES = 1 << 20, RAGGED_CHUNK = 4096, DAYS_1950_TO_1970 = 7305 };

/* Where one variable of the stream goes. */
typedef struct {
    int id, rank;
    int time; /* the position of that axis, or -1 */
    size_t start[MOST_RANK], count[MOST_RANK];
    int counter; /* of a varying variable: the one that holds its length in each step */
    size_t written;
} destination;

/* After the first failure the calls go on to no effect, and `code` keeps its cause. */
typedef struct {
    const sv_header *header;
    const sv_exporting *settings;
    sv_calendar calendar;
    double origin; /* the date of the stream's time 0 */
    int file, code;
    destination *destinations;
} exporter;

static void check(exporter *e, int code)
{
    e->code = e->code ? e->code : code;
}

static void put_text(exporter *e, int id, const char *name, const char *value)
{
    if (value && *value)
        check(e, nc_put_att_text(e->file, id, name, strlen(value), value));
}

static const char *axis_name(const exporter *e, const char *name)
{
    if (e->settings->names == SV_NAMES_STREAM)
        return name;
    if (strcmp(name, "x") == 0)
        return "longitude";
    return strcmp(name, "y") == 0 ? "latitude" : name;
}

static sv_file_name file_name(const exporter *e, const char *variable)
{
    if (e->settings->names == SV_NAMES_STREAM)
        return (sv_file_name){variable, NULL, NULL};
    return sv_duacs_name(e->header, e->settings->names == SV_NAMES_DUACS_ADT, variable);
}

/* DUACS counts days from 1950. */
static bool counts_days(const exporter *e)
{
    return e->settings->names != SV_NAMES_STREAM &&
           (e->calendar == SV_CALENDAR_STANDARD || e->calendar == SV_CALENDAR_PROLEPTIC);
}

static int dimension_of(exporter *e, const char *name)
{
    int id = 0;
    check(e, nc_inq_dimid(e->file, axis_name(e, name), &id));
    return id;
}

static int define_coordinate(exporter *e, const char *name, size_t length, nc_type type,
                             const char *standard_name, const char *units)
{
    int dimension = 0, id = 0;
    check(e, nc_def_dim(e->file, name, length, &dimension));
    check(e, nc_def_var(e->file, name, type, 1, &dimension, &id));
    put_text(e, id, "standard_name", standard_name);
    put_text(e, id, "long_name", standard_name ? standard_name : name);
    put_text(e, id, "units", units);
    return id;
}

/* Times go out in seconds, rounded to the millisecond, so that every reader lands on the same hour. */
static void put_axis(exporter *e, int id, const sv_axis *axis, bool seconds)
{
    double piece[1024];
    for (size_t first = 0; first < (size_t)axis->count; first += SV_COUNT(piece)) {
        size_t count = SV_MIN((size_t)axis->count - first, (size_t)SV_COUNT(piece));
        for (size_t i = 0; i < count; i++) {
            double value = sv_axis_at(axis, (long)(first + i));
            piece[i] = seconds ? round((e->origin + value) * 86400e3) / 1e3 : value;
            piece[i] = seconds && counts_days(e) ? piece[i] / 86400 + DAYS_1950_TO_1970 : piece[i];
        }
        check(e, nc_put_vara_double(e->file, id, &first, &count, piece));
    }
}

/* CF has no time without dates, so plain numbers are not marked as one. nc-import knows them by dates =
 * "none". */
static void write_time(exporter *e)
{
    const bool dated = e->calendar != SV_CALENDAR_NONE;
    const char *units =
        counts_days(e) ? "days since 1950-01-01 00:00:00" : "seconds since 1970-01-01 00:00:00";
    const int id =
        define_coordinate(e, "time", NC_UNLIMITED, NC_DOUBLE, dated ? "time" : NULL, dated ? units : "1");
    put_text(e, id, dated ? "calendar" : "dates", sv_calendar_names[e->calendar]);
    put_text(e, id, "axis", dated ? "T" : NULL);
    put_axis(e, id, &e->header->time, dated);
}

typedef struct {
    const char *name, *letter;
    const char *on_sphere, *degrees; /* the standard name, and its units */
    const char *on_plane, *rotated, *units_attribute;
} direction;

/* Likewise, it knows a horizontal axis only in degrees or in a length. */
static void write_space(exporter *e, const direction *d, const sv_axis *axis)
{
    const bool geographic = e->header->geographic;
    const char *units = geographic ? d->degrees : sv_header_get(e->header, d->units_attribute);
    sv_conversion conversion;
    sv_error ignored;
    const bool length =
        !geographic && units && *units && !sv_units_convert(units, "m", &conversion, &ignored);
    const char *mapping = sv_header_get(e->header, SV_GRID_MAPPING "name");
    const char *standard_name = length ? d->on_plane : NULL;
    if (geographic)
        standard_name = d->on_sphere;
    else if (mapping && strcmp(mapping, "rotated_latitude_longitude") == 0)
        standard_name = d->rotated;
    const int id = define_coordinate(e, axis_name(e, d->name), (size_t)axis->count, NC_DOUBLE, standard_name,
                                     units ? units : "1");
    put_text(e, id, "axis", standard_name ? d->letter : NULL);
    put_axis(e, id, axis, false);
}

static void write_axes(exporter *e)
{
    static const direction north = {
        "y", "Y", "latitude", "degrees_north", "projection_y_coordinate", "grid_latitude", "y_units"};
    static const direction east = {
        "x", "X", "longitude", "degrees_east", "projection_x_coordinate", "grid_longitude", "x_units"};
    const sv_header *h = e->header;
    bool gridded = false;
    write_time(e);
    for (int i = 0; i < h->variable_count; i++)
        gridded |= h->variables[i].gridded;
    if (!gridded)
        return;
    write_space(e, &north, &h->y);
    write_space(e, &east, &h->x);
    check(e, sv_cf_define_projection(e->file, h));
}

static void write_dimension(exporter *e, const sv_dimension *dimension)
{
    int id = 0, time = dimension_of(e, "time");
    char name[SV_NAME_SIZE + 8];
    if (strcmp(dimension->name, "member") == 0 && dimension->length > 0 &&
        dimension->length <= SV_MOST_STEPS) {
        id = define_coordinate(e, "member", (size_t)dimension->length, NC_INT, "realization", "1");
        put_axis(e, id, &(sv_axis){dimension->length, 0, 1, NULL}, false);
        return;
    }
    check(e, nc_def_dim(e->file, dimension->name,
                        dimension->length == SV_VARYING ? NC_UNLIMITED : (size_t)dimension->length, &id));
    if (dimension->length != SV_VARYING)
        return;
    /* CF's contiguous ragged array: the items of all steps end to end, and their number in each. */
    snprintf(name, sizeof name, "%s_count", dimension->name);
    check(e, nc_def_var(e->file, name, NC_INT, 1, &time, &id));
    put_text(e, id, "long_name", "items in each step");
    put_text(e, id, "sample_dimension", dimension->name);
}

/* Lists the variable's dimensions in the file's order, and the part of them that one record fills. */
static void lay_out(exporter *e, const sv_variable *v, destination *d, int dimensions[MOST_RANK])
{
    d->time = -1;
    for (const char *at = v->axes + (v->varying ? strlen("time,") : 0); *at && !e->code; at += *at == ',') {
        char name[SV_NAME_SIZE + 8];
        int span = (int)strcspn(at, ",");
        snprintf(name, sizeof name, "%.*s", span, at);
        at += span;
        dimensions[d->rank] = dimension_of(e, name);
        d->count[d->rank] = (size_t)sv_header_length(e->header, name);
        if (v->per_step && d->rank == 0) {
            d->count[0] = v->varying ? RAGGED_CHUNK : 1;
            d->time = v->varying ? -1 : 0;
        }
        if (v->varying && d->rank == 0) {
            snprintf(name + span, sizeof name - (size_t)span, "_count");
            check(e, nc_inq_varid(e->file, name, &d->counter));
        }
        check(e, ++d->rank < MOST_RANK ? 0 : NC_EMAXDIMS);
    }
    /* A record has one time, so the swap leaves its values in order. */
    if (!e->settings->time_first && !v->varying && strncmp(v->axes, "time,member,", 12) == 0) {
        dimensions[0] = dimensions[1];
        dimensions[1] = dimension_of(e, "time");
        d->count[0] = d->count[1];
        d->count[1] = d->time = 1;
    }
}

/* The digits of a computed field are noise to zlib, which takes long to save a tenth of them. */
static bool is_mostly_missing(const sv_array *array)
{
    size_t missing = 0;
    for (size_t i = 0; array && i < array->count; i++) {
        double value;
        sv_array_get(array, i, 1, &value);
        missing += isnan(value);
    }
    return array && 2 * missing > array->count;
}

/* `first` is the first step, or NULL. */
static void define_variable(exporter *e, const sv_variable *v, const sv_frame *first, destination *d)
{
    const nc_type type = v->type == SV_FLOAT32 ? NC_FLOAT : NC_DOUBLE;
    const sv_file_name named = file_name(e, v->name);
    int dimensions[MOST_RANK] = {0};
    size_t chunks[MOST_RANK], room = CHUNK_VALUES;
    lay_out(e, v, d, dimensions);
    check(e, nc_def_var(e->file, named.name, type, d->rank, dimensions, &d->id));
    /* A chunk is a map, or some rows of one: it is written whole, so the library need keep none. */
    for (int i = d->rank - 1; i >= 0; i--) {
        chunks[i] = v->gridded && i < d->rank - 2 ? 1 : SV_MAX(SV_MIN(d->count[i], room), 1);
        room /= chunks[i];
    }
    if (d->rank > 0) {
        check(e, nc_def_var_chunking(e->file, d->id, NC_CHUNKED, chunks));
        check(e, nc_set_var_chunk_cache(e->file, d->id, 1 << 18, 11, 1));
    }
    const bool quick = e->settings->quick && first && v->per_step;
    if (d->rank > 0 && e->settings->deflate > 0 &&
        (!quick || is_mostly_missing(sv_frame_find(first, v->name))))
        check(e, nc_def_var_deflate(e->file, d->id, !quick, 1, e->settings->deflate));
    check(e, nc_put_att_double(e->file, d->id, "_FillValue", type, 1, &(double){NAN}));
    check(e, sv_cf_describe(e->file, d->id, e->header, v));
    put_text(e, d->id, "long_name", named.title);
    put_text(e, d->id, "standard_name", named.standard_name);
    put_text(e, d->id, "units", v->units);
    if (strstr(v->units, " since ") && e->header->calendar != SV_CALENDAR_NONE)
        put_text(e, d->id, "calendar", sv_calendar_names[e->header->calendar]);
}

static void write_attributes(exporter *e, const char *own_history)
{
    const sv_header *h = e->header;
    char *history = NULL;
    size_t size;
    put_text(e, NC_GLOBAL, "title", "Output of spdevar");
    for (int i = 0; i < h->attribute_count; i++)
        if (!sv_cf_takes(h, h->attributes[i].name))
            put_text(e, NC_GLOBAL, h->attributes[i].name, h->attributes[i].value);
    put_text(e, NC_GLOBAL, "Conventions", "CF-1.8");
    put_text(e, NC_GLOBAL, "title", e->settings->title);
    put_text(e, NC_GLOBAL, "source", "spdevar " SV_VERSION);
    FILE *text = open_memstream(&history, &size);
    for (int i = 0; text && i < h->history_count; i++)
        fprintf(text, "%s\n", h->history[i]);
    check(e, text && fputs(own_history ? own_history : "", text) >= 0 ? 0 : NC_ENOMEM);
    if (text && fclose(text) == 0)
        put_text(e, NC_GLOBAL, "history", history);
    free(history);
}

static void write_frame(exporter *e, const sv_frame *frame, bool per_step, size_t t)
{
    for (int i = 0; i < e->header->variable_count && !e->code; i++) {
        const sv_variable *v = &e->header->variables[i];
        destination *d = &e->destinations[i];
        if (v->per_step != per_step)
            continue;
        const sv_array *array = sv_frame_find(frame, v->name);
        if (d->time >= 0)
            d->start[d->time] = t;
        if (v->varying) {
            d->start[0] = d->written;
            d->written += d->count[0] = array->count / v->count;
            check(e, nc_put_var1_double(e->file, d->counter, &t, &(double){(double)d->count[0]}));
        }
        if (array->count > 0)
            check(e, nc_put_vara(e->file, d->id, d->start, d->count, array->data));
    }
}

static int write_file(exporter *e, sv_stage *stage, sv_error *error)
{
    const sv_header *h = e->header;
    const sv_frame *first = NULL;
    if (h->time.count > 0 && !(first = sv_stage_frame(stage, 0, error)))
        return -1;
    write_attributes(e, stage->history);
    for (int i = 0; i < e->settings->scores.count; i++)
        if (sv_scores_put(e->file, e->settings->scores.items[i], error))
            return -1;
    write_axes(e);
    for (int i = 0; i < h->dimension_count; i++)
        write_dimension(e, &h->dimensions[i]);
    for (int i = 0; i < h->variable_count && !e->code; i++) {
        define_variable(e, &h->variables[i], first, &e->destinations[i]);
        if (e->code == NC_ENAMEINUSE || e->code == NC_EMAXDIMS)
            return sv_fail(error, "variable %s does not fit in NetCDF (%s); drop it with svt-select --drop",
                           h->variables[i].name, nc_strerror(e->code));
    }
    write_frame(e, &stage->statics, false, 0);
    for (long t = 0; t < h->time.count && !e->code; t++) {
        if (e->settings->names != SV_NAMES_STREAM &&
            sv_duacs_put(stage, e->settings->names == SV_NAMES_DUACS_ADT, t, error))
            return -1;
        const sv_frame *frame = sv_stage_frame(stage, t, error);
        if (!frame)
            return -1;
        write_frame(e, frame, true, (size_t)t);
        if (sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    return e->code ? 0 : sv_stage_finish(stage, error);
}

/* Writes the temporary of `file`. Messages name `path`. */
static int create(sv_stage *stage, const sv_atomic_file *file, const char *path, const sv_exporting *settings,
                  sv_error *error)
{
    exporter e = {.header = &stage->out,
                  .settings = settings,
                  .calendar = settings->date ? SV_CALENDAR_STANDARD : stage->in.calendar};
    int status = 0;
    if (settings->names != SV_NAMES_STREAM &&
        sv_duacs_declare(stage, settings->names == SV_NAMES_DUACS_ADT, error))
        return -1;
    if (!(e.destinations = SV_NEW(&stage->in.pool, destination, stage->out.variable_count)))
        return sv_fail_memory(error);
    if (settings->date && stage->in.calendar != SV_CALENDAR_NONE)
        return sv_fail_usage(error, "--date is for a series without dates, and this one has its own");
    if (settings->date && sv_place_date(settings->date, &e.origin, error))
        return -1;
    if (file->direct)
        return sv_fail(error, "%s: is not a regular file, which NetCDF needs; name one", path);
    check(&e, nc_create(sv_nc_name_of(file->descriptor).text, NC_NETCDF4 | NC_CLOBBER, &e.file));
    if (!e.code) {
        status = write_file(&e, stage, error);
        check(&e, nc_close(e.file));
    }
    if (!status && e.code)
        return sv_fail(error, "%s: cannot write (%s); is the disk full?", path, nc_strerror(e.code));
    return status;
}

static int export_netcdf(sv_stage *stage, const char *path, const sv_exporting *settings, sv_error *error)
{
    sv_atomic_file file = {0};
    int status = sv_atomic_begin(&file, path, error) || create(stage, &file, path, settings, error)
                     ? -1
                     : sv_atomic_commit(&file, error);
    sv_atomic_discard(&file);
    return status;
}

static int copy_to_zarr(int netcdf, sv_zarr_output *output, const sv_exporting *settings, sv_error *error)
{
    int dataset, code;
    if ((code = nc_open(sv_nc_name_of(netcdf).text, NC_NOWRITE, &dataset)))
        return sv_fail(error, "cannot write (%s)", nc_strerror(code));
    int status =
        sv_zarr_write(dataset, output, settings->zarr ? settings->zarr : 2, settings->deflate, error);
    nc_close(dataset);
    return status;
}

/* The store is a copy of a NetCDF file that stands beside it meanwhile, so the two formats cannot drift
 * apart. */
static int export_zarr(sv_stage *stage, const char *path, const sv_exporting *settings, sv_error *error)
{
    sv_zarr_output output = {0};
    sv_atomic_file draft = {0};
    sv_exporting plain = *settings;
    char name[PATH_MAX + 8];
    plain.deflate = 0;
    int status = sv_zarr_output_begin(&output, path, error);
    snprintf(name, sizeof name, "%s.draft", output.file.target);
    if (status || sv_atomic_begin(&draft, name, error) || create(stage, &draft, path, &plain, error))
        status = -1;
    else if (copy_to_zarr(draft.descriptor, &output, settings, error))
        status = sv_fail_within(error, "%s", path);
    sv_atomic_discard(&draft);
    if (!status)
        status = sv_zarr_output_commit(&output, settings->force, error);
    sv_zarr_output_discard(&output);
    return status;
}

static bool is_zarr(const char *path, const sv_exporting *settings)
{
    return settings->zarr || fnmatch("*.zarr@(*(/)|.zip)", path, FNM_EXTMATCH | FNM_CASEFOLD) == 0;
}

sv_file_use sv_export_use(const char *path, const sv_exporting *settings)
{
    return is_zarr(path, settings) && !sv_zarr_output_is_zip(path) ? SV_FILE_STORE : SV_FILE_NAMED;
}

int sv_export(sv_stage *stage, const char *path, const sv_exporting *settings, sv_error *error)
{
    sv_exporting own = *settings;
    if (own.names == SV_NAMES_DUACS && sv_field_height(&stage->in) == SV_TOPOGRAPHY)
        own.names = SV_NAMES_DUACS_ADT;
    return (is_zarr(path, settings) ? export_zarr : export_netcdf)(stage, path, &own, error);
}
