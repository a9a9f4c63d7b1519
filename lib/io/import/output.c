/* The variables that an import writes. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "io/import/importer.h"

enum { X, Y, TIME, VALUE, SD, MISSION, PASS, COLUMNS };

static const struct {
    const char *name, *units, *title; /* NULL: those of the values */
    sv_type type;                     /* 0: that of the values */
} POINTS[COLUMNS] = {
    {"points_x", "degrees_east", "longitude", SV_FLOAT64},
    {"points_y", "degrees_north", "latitude", SV_FLOAT64},
    {"points_time", "days since 1970-01-01", "time", SV_FLOAT64},
    {"points_value", NULL, NULL, 0},
    {"points_sd", NULL, "standard deviation of the error", 0},
    {"points_source", "1", "mission, from 0 in the attribute points_sources", SV_FLOAT32},
    {"points_pass", "1", "number of the pass", SV_FLOAT32},
};

static const struct {
    const char *name, *title;
} TRACES[SV_TRACES] = {
    [SV_DX] = {"obs_dx", "place of obs east of the centre of its cell, in cells"},
    [SV_DY] = {"obs_dy", "place of obs north of the centre of its cell, in cells"},
    [SV_DT] = {"obs_dt", "time of obs after that of its step, in steps"},
    [SV_MISSION] = {"obs_source", "mission, from 0 in the attribute obs_sources"},
    [SV_PASS] = {"obs_pass", "number of the pass"},
};

static int name_missions(sv_importer *importer, sv_header *header, const char *attribute, sv_error *error)
{
    const char *names = sv_mission_names(&importer->missions);
    return names ? sv_header_set(header, attribute, names, error) : sv_fail_memory(error);
}

static int declare_points(sv_importer *importer, sv_header *header, sv_type type, sv_error *error)
{
    if (sv_header_set_dimension(header, "point", SV_VARYING, error))
        return -1;
    for (int k = 0; k < COLUMNS; k++)
        if (sv_header_declare(header, POINTS[k].name, POINTS[k].type ? POINTS[k].type : type, "time,point",
                              POINTS[k].units ? POINTS[k].units : importer->quantity.units,
                              POINTS[k].title ? POINTS[k].title : importer->quantity.title, error))
            return -1;
    return name_missions(importer, header, "points_sources", error);
}

/* The attributes of any variable but the field itself start with its name. */
static int describe(const sv_importer *importer, sv_header *header, sv_error *error)
{
    const sv_quantity *q = &importer->quantity;
    const char *as = importer->request->as;
    const bool is_field = importer->observed || strcmp(as, "truth") == 0;
    const sv_numeral low = sv_format_real(q->low), high = sv_format_real(q->high),
                     turn = sv_format_real(q->turn);
    const struct {
        const char *name, *value;
        bool known;
    } facts[] = {{SV_STANDARD_NAME, q->standard_name, *q->standard_name},
                 {SV_VALID_MIN, low.text, isfinite(q->low)},
                 {SV_VALID_MAX, high.text, isfinite(q->high)},
                 {SV_MODULO, turn.text, q->turn > 0},
                 {SV_NOISE_ESTIMATED, "yes",
                  strcmp(as, "obs") == 0 && !importer->request->noise && importer->lacks_noise}};
    for (int i = 0; i < SV_COUNT(facts); i++) {
        char prefixed[SV_NAME_SIZE];
        const bool fits = snprintf(prefixed, sizeof prefixed, "%s_%s", as, facts[i].name) < SV_NAME_SIZE;
        if (facts[i].known && fits &&
            sv_header_set(header, is_field ? facts[i].name : prefixed, facts[i].value, error))
            return -1;
    }
    for (int i = 0; i < importer->projection.attribute_count; i++)
        if (sv_header_set(header, importer->projection.attributes[i].name,
                          importer->projection.attributes[i].value, error))
            return -1;
    return 0;
}

int sv_import_declare(sv_importer *importer, sv_header *header, sv_error *error)
{
    const sv_type type = importer->request->float64 ? SV_FLOAT64 : SV_FLOAT32;
    const char *units = importer->quantity.units;
    header->geographic = importer->target.geographic;
    const sv_axis time = importer->is_static ? (sv_axis){0, 0, 1, NULL} : importer->schedule.axis;
    header->calendar = importer->is_static ? SV_CALENDAR_NONE : importer->schedule.calendar;
    if (sv_header_set_axes(header, &importer->target.x, &importer->target.y, &time, error) ||
        sv_header_set(header, "x_units", importer->target.units[SV_LONGITUDE], error) ||
        sv_header_set(header, "y_units", importer->target.units[SV_LATITUDE], error))
        return -1;
    if (importer->points)
        return declare_points(importer, header, type, error) ? -1 : describe(importer, header, error);
    if (sv_header_declare(header, importer->request->as, type, importer->is_static ? "y,x" : "time,y,x",
                          units, importer->quantity.title, error))
        return sv_fail_within(error, "--as");
    if (describe(importer, header, error))
        return -1;
    if (!importer->observed)
        return 0;
    if (sv_header_declare(header, "obs_sd", type, "time,y,x", units, "standard deviation of the error of obs",
                          error) ||
        (importer->averaged && sv_header_declare(header, "obs_count", SV_FLOAT32, "time,y,x", "1",
                                                 "values averaged in obs", error)))
        return -1;
    if (importer->request->checksums &&
        sv_header_declare(header, "checksum", SV_FLOAT64, "time", "1",
                          "of the values in obs, as the files have them", error))
        return -1;
    if (!sv_import_traces(importer))
        return 0;
    for (int k = 0; k < SV_TRACES; k++)
        if (sv_header_declare(header, TRACES[k].name, SV_FLOAT32, "time,y,x", "1", TRACES[k].title, error))
            return -1;
    return name_missions(importer, header, "obs_sources", error);
}

static double column_of(const sv_importer *importer, const sv_measurement *sample, int column)
{
    switch (column) {
    case X:
        return sample->x;
    case Y:
        return sample->y;
    case TIME:
        return sample->time;
    case VALUE:
        return sample->value;
    case SD:
        return hypot(sample->sd, importer->request->shared_noise);
    case MISSION:
        return importer->mission_of[sample->file];
    default:
        return sample->pass;
    }
}

static int put_points(const sv_importer *importer, sv_stage *stage, long t, sv_error *error)
{
    const sv_spool *spool = &importer->spool;
    sv_frame *frame = sv_stage_frame(stage, t, error);
    for (int k = 0; frame && k < COLUMNS; k++) {
        sv_array *array =
            sv_frame_reserve(frame, sv_header_find(&stage->out, POINTS[k].name), spool->count, error);
        if (!array)
            return -1;
        for (size_t i = 0; i < spool->count; i++) {
            const double value = column_of(importer, &spool->samples[i], k);
            sv_array_set(array, i, 1, &value);
        }
    }
    return frame ? 0 : -1;
}

static int put_traces(sv_bins *bins, sv_stage *stage, long t, sv_error *error)
{
    sv_bins_finish_traces(bins);
    for (int k = 0; k < SV_TRACES; k++)
        if (sv_stage_put(stage, t, TRACES[k].name, bins->traces[k], error))
            return -1;
    return 0;
}

/* obs = sum(y / sd^2) / sum(1 / sd^2), and obs_sd^2 = 1 / sum(1 / sd^2) + shared^2. */
static int put_fields(sv_importer *importer, sv_stage *stage, long t, sv_error *error)
{
    const double shared = importer->request->shared_noise;
    sv_bins *bins = &importer->bins;
    double *mean = bins->sum, *sd = bins->weight;
    if (sv_import_traces(importer) && put_traces(bins, stage, t, error))
        return -1;
    for (size_t cell = 0; cell < bins->cells; cell++) {
        const double variance = bins->weight[cell] < SV_EXACT_WEIGHT ? 1 / bins->weight[cell] : 0;
        mean[cell] = sv_bins_mean(bins, cell);
        if (importer->observed)
            sd[cell] = isnan(mean[cell]) ? NAN : sqrt(variance + shared * shared);
        if (importer->sea && importer->sea[cell] == 0)
            bins->count[cell] = NAN;
    }
    if (sv_stage_put(stage, t, importer->request->as, mean, error) ||
        (importer->observed && sv_stage_put(stage, t, "obs_sd", sd, error)) ||
        (importer->request->checksums &&
         sv_stage_put(stage, t, "checksum", &(double){(double)(importer->checksum >> 11)}, error)))
        return -1;
    return importer->observed && importer->averaged ? sv_stage_put(stage, t, "obs_count", bins->count, error)
                                                    : 0;
}

int sv_import_put(sv_importer *importer, sv_stage *stage, long t, sv_error *error)
{
    return importer->points ? put_points(importer, stage, t, error) : put_fields(importer, stage, t, error);
}
