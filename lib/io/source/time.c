/* When the values of a NetCDF file were taken. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "io/netcdf/text_variable.h"
#include "io/source/source.h"
#include "io/values/name_date.h"

static sv_product_times times_of(const sv_nc_source *source)
{
    return source->product ? source->product->times : SV_TIMES_AS_CF;
}

void sv_nc_source_find_parts(sv_nc_source *source, const sv_nc_variable **time)
{
    sv_nc_file *file = &source->file;
    sv_date_parts parts = sv_date_parts_find(file, source->inputs[0].variable);
    sv_time_units units;
    if (times_of(source) == SV_TIMES_OF_LINES && !parts.at[SV_MONTH] && !parts.at[SV_DAY_OF_YEAR]) {
        parts.at[SV_DAY_OF_YEAR] = parts.at[SV_DAY_OF_MONTH];
        parts.at[SV_DAY_OF_MONTH] = 0;
    }
    if (source->request->time_units || source->request->date || !sv_date_parts_dated(&parts) ||
        (*time && (sv_nc_is_text(*time) ||
                   sv_time_units_parse(sv_nc_units(file, *time), SV_CALENDAR_STANDARD, &units))))
        return;
    source->parts = parts;
    *time = NULL;
    for (sv_date_part part = 0; part < SV_DATE_PARTS; part++)
        if (parts.at[part] && (!*time || file->variables[parts.at[part] - 1].rank > (*time)->rank))
            *time = &file->variables[parts.at[part] - 1];
}

static double read_stamp(const char *text, void *calendar)
{
    double time;
    return sv_timestamp_parse(text, *(const sv_calendar *)calendar, &time) ? time : NAN;
}

/* The middle of the time that the file covers. A composite of days overruns them by the hours of an orbit. */
static bool read_coverage(sv_nc_source *source, sv_calendar calendar, double *time)
{
    const sv_nc_variable global = sv_nc_global(&source->file);
    double start, end;
    if (!sv_timestamp_parse(sv_nc_text(&source->file, &global, "time_coverage_start"), calendar, &start) ||
        !sv_timestamp_parse(sv_nc_text(&source->file, &global, "time_coverage_end"), calendar, &end))
        return false;
    *time = end - start > 0.5 ? (round(start) + round(end)) / 2 : (start + end) / 2;
    return true;
}

static int find_time_units(sv_nc_source *source, sv_error *error)
{
    const sv_request *request = source->request;
    const sv_nc_variable *time = source->coordinates[SV_INSTANT].variable;
    const char *name = time ? sv_nc_text(&source->file, time, "calendar") : "";
    if (time && strcmp(sv_nc_text(&source->file, time, "dates"), "none") == 0)
        name = "none"; /* as nc-export marks plain numbers */
    const char *units = time ? sv_nc_units(&source->file, time) : "";
    if (request->time_units)
        units = request->time_units;
    sv_calendar calendar = (sv_calendar)request->calendar;
    if (request->calendar < 0 && !sv_calendar_parse(name, &calendar))
        return sv_fail(error, "its calendar '%s' is not one of CF's; name one with --calendar", name);
    if (request->calendar < 0 && calendar == SV_CALENDAR_NONE && (request->time_units || request->date))
        calendar = SV_CALENDAR_STANDARD;
    if (request->date) {
        source->coordinates[SV_INSTANT].variable = NULL;
        source->time_units = (sv_time_units){.calendar = calendar, .seconds = 86400};
        return sv_requested_date(request, source->path, calendar, &source->time_units.epoch, error);
    }
    if (source->parts.at[SV_YEAR] || (time && sv_nc_is_text(time))) {
        source->time_units = (sv_time_units){.calendar = calendar, .seconds = 86400};
        source->coordinates[SV_INSTANT].text = (sv_text_reader){read_stamp, &source->time_units.calendar};
        return 0;
    }
    if (sv_time_units_parse(units, calendar, &source->time_units))
        return 0;
    if (request->time_units)
        return sv_fail_time_units(units, error);
    double middle;
    if (!time && times_of(source) != SV_TIMES_AS_CF && read_coverage(source, calendar, &middle)) {
        source->time_units = (sv_time_units){.calendar = calendar, .epoch = middle, .seconds = 86400};
        return 0;
    }
    /* A climatology often has one time that means nothing. */
    if (sv_request_allows_no_time(request) &&
        (request->is_static ||
         (source->lengths[SV_SLICE] == 1 && (!time || source->layout != SV_SCATTERED)))) {
        source->coordinates[SV_INSTANT].variable = NULL;
        source->time_units = (sv_time_units){.calendar = SV_CALENDAR_STANDARD, .seconds = 86400};
        source->undated = true;
        return 0;
    }
    if (time)
        return sv_fail(error,
                       "variable %s has no usable time units ('%s'); give them, as in --time-units "
                       "'days since 1950-01-01' or YYYYMMDD",
                       time->path, units);
    return sv_fail(error,
                   "variable %s has no time; give --date YYYY-MM-DD, or --date name to read it from "
                   "the name of each file%s",
                   source->inputs[0].variable->path,
                   sv_request_is_observed(request) ? "" : ", or take it --static");
}

/* The maps of a reference keep the one time that their file gives them. */
static int find_delay(sv_nc_source *source, sv_error *error)
{
    const sv_nc_variable *delay;
    if (source->layout != SV_SCATTERED && !sv_request_is_observed(source->request))
        return 0;
    if (sv_delay_find(&source->file, source->inputs[0].variable, source->coordinates[SV_INSTANT].variable,
                      source->request->coordinates, &delay, error))
        return -1;
    if (!delay)
        return 0;
    const char *units = sv_nc_units(&source->file, delay);
    source->delay = sv_packing_of(&source->file, delay, false);
    if (strcasestr(units, "since") &&
        sv_time_units_parse(units, source->time_units.calendar, &source->own_units))
        return 0;
    source->own_units.calendar = SV_CALENDAR_NONE;
    const double days = strcasestr(units, "since") ? 0 : sv_days_in_unit(units);
    if (days == 0)
        return sv_fail(error,
                       "variable %s seems to give each value's time, but '%s' is no unit of time; leave it "
                       "out with --coords ,,,none",
                       delay->path, units);
    source->delay.scale *= days;
    source->delay.offset *= days;
    return 0;
}

/* A granule's pixels are scattered observations, even if they share one time. */
static bool is_swath(sv_nc_source *source)
{
    const sv_nc_variable global = sv_nc_global(&source->file);
    return source->layout == SV_CURVILINEAR && sv_request_is_observed(source->request) &&
           (source->delay.variable ||
            strcasecmp(sv_nc_text(&source->file, &global, "cdm_data_type"), "swath") == 0 ||
            strncasecmp(sv_nc_text(&source->file, &global, "processing_level"), "L2", 2) == 0);
}

int sv_nc_source_find_time(sv_nc_source *source, sv_error *error)
{
    if (find_time_units(source, error) || find_delay(source, error))
        return -1;
    if (is_swath(source))
        source->layout = SV_SCATTERED;
    return 0;
}

static int join_parts(sv_nc_source *source, const sv_slab *slab, double *parts, double *times,
                      sv_error *error)
{
    const size_t size = sv_slab_size(slab);
    for (sv_date_part part = 0; part < SV_DATE_PARTS; part++) {
        if (!source->parts.at[part])
            continue;
        const sv_packing packing =
            sv_packing_of(&source->file, &source->file.variables[source->parts.at[part] - 1], false);
        if (sv_nc_source_fetch(source, &packing, slab, times, error))
            return -1;
        for (size_t i = 0; i < size; i++)
            parts[i * SV_DATE_PARTS + part] = times[i];
    }
    for (size_t i = 0; i < size; i++)
        if (!sv_date_parts_join(&source->parts, parts + i * SV_DATE_PARTS, source->time_units.calendar,
                                &times[i]))
            sv_note(source->request->notes, source->path,
                    "warning: a year, month, day and clock that make no time are taken as missing");
    return 0;
}

int sv_nc_source_read_times(sv_nc_source *source, const sv_slab *slab, double *times, sv_error *error)
{
    const sv_packing *packing = &source->coordinates[SV_INSTANT];
    const size_t size = sv_slab_size(slab), area = slab->count[SV_ROW] * slab->count[SV_COLUMN];
    if (source->parts.at[SV_YEAR]) {
        double *parts = calloc(size + 1, sizeof(double[SV_DATE_PARTS]));
        const int status = parts ? join_parts(source, slab, parts, times, error) : sv_fail_memory(error);
        free(parts);
        return status;
    }
    if (packing->variable && sv_nc_source_fetch(source, packing, slab, times, error))
        return -1;
    for (size_t i = 0; i < size; i++) {
        const size_t slice = slab->start[SV_SLICE] + i / area;
        times[i] = sv_time_decode(&source->time_units, packing->variable ? times[i] : (double)slice);
    }
    return 0;
}

int sv_nc_source_fetch_times(sv_nc_source *source, const sv_slab *slab, double *work, double *times,
                             sv_error *error)
{
    const size_t size = sv_slab_size(slab);
    if (sv_nc_source_read_times(source, slab, times, error))
        return -1;
    if (!source->delay.variable)
        return 0;
    if (sv_nc_source_fetch(source, &source->delay, slab, work, error))
        return -1;
    for (size_t i = 0; i < size; i++) {
        if (isnan(work[i]))
            continue;
        if (source->own_units.calendar != SV_CALENDAR_NONE)
            times[i] = sv_time_decode(&source->own_units, work[i]);
        else
            times[i] = fabs(work[i]) < 1e5 ? times[i] + work[i] : NAN;
    }
    return 0;
}
