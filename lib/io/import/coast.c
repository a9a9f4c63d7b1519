/* The globe is cut into square bins, from 0°E and the north pole. A bin holds segments of shoreline, each a
 * closed ring or a line from side to side, and says whether its corners are land. A point is on the side of
 * the bin's south-west corner if a path from there, north and then east, crosses an even number of them. */
#include "io/import/coast.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "io/netcdf/file.h"
#include "io/storage/storage.h"

enum { BIN_UNITS = 65535, WEST_SIDE = 3, OCEAN_SHORE = 1, LAKE_SHORE = 2, POND_SHORE = 4, SAMPLES = 3 };

typedef struct {
    size_t count;
    double *values;
} column;

struct sv_coast {
    long columns, rows;
    double degrees;                               /* the side of a bin */
    column first_segment, segment_count, corners; /* by bin */
    column first_point, packed;                   /* by segment */
    column x, y;                                  /* by point, in BIN_UNITS from the south-west corner */
};

typedef struct {
    long count; /* 0 for a line that is left out */
    const double *x, *y;
    bool starts_west, ends_west;
} segment;

static segment segment_at(const sv_coast *coast, long bin, long k, bool lakes)
{
    const long index = (long)coast->first_segment.values[bin] + k;
    const long packed = (long)coast->packed.values[index], first = (long)coast->first_point.values[index];
    const long level = packed >> 6 & 7;
    const bool shore = level == OCEAN_SHORE || (lakes && level >= LAKE_SHORE && level <= POND_SHORE);
    return (segment){.count = shore ? packed >> 9 : 0,
                     .x = coast->x.values + first,
                     .y = coast->y.values + first,
                     .starts_west = (packed >> 3 & 7) == WEST_SIDE,
                     .ends_west = (packed & 7) == WEST_SIDE};
}

static bool indices_hold(const sv_coast *c)
{
    const size_t bins = c->corners.count, segments = c->packed.count;
    bool sound = c->rows > 0 && (size_t)(c->columns * c->rows) == bins && c->first_segment.count == bins &&
                 c->segment_count.count == bins && c->first_point.count == segments &&
                 c->x.count == c->y.count;
    for (size_t i = 0; sound && i < bins; i++)
        sound = c->first_segment.values[i] >= 0 && c->segment_count.values[i] >= 0 &&
                c->first_segment.values[i] + c->segment_count.values[i] <= (double)segments &&
                fabs(c->corners.values[i]) <= BIN_UNITS;
    for (size_t i = 0; sound && i < segments; i++)
        sound = c->first_point.values[i] >= 0 && c->packed.values[i] >= 0 &&
                c->first_point.values[i] + floor(c->packed.values[i] / 512) <= (double)c->x.count;
    return sound;
}

static int read_column(sv_nc_file *file, const char *name, column *out, sv_pool *pool, sv_error *error)
{
    const sv_nc_variable *variable = sv_nc_find(file, name, NULL, error);
    if (!variable || variable->rank != 1)
        return sv_fail(error, "is not a binned GSHHG shoreline, which has a list %s", name);
    out->count = sv_nc_describe(variable, variable->dimensions[0]).length;
    if (!(out->values = SV_NEW(pool, double, out->count)))
        return sv_fail_memory(error);
    return sv_nc_read(file, variable, &(size_t){0}, &out->count, out->values, error);
}

static int read_columns(sv_nc_file *file, sv_coast *c, sv_pool *pool, sv_error *error)
{
    const struct {
        const char *name;
        column *target;
    } wanted[] = {{"Id_of_first_segment_in_a_bin", &c->first_segment},
                  {"N_segments_in_a_bin", &c->segment_count},
                  {"Embedded_node_levels_in_a_bin", &c->corners},
                  {"Id_of_first_point_in_a_segment", &c->first_point},
                  {"Embedded_npts_levels_exit_entry_for_a_segment", &c->packed},
                  {"Relative_longitude_from_SW_corner_of_bin", &c->x},
                  {"Relative_latitude_from_SW_corner_of_bin", &c->y}};
    for (int i = 0; i < SV_COUNT(wanted); i++)
        if (read_column(file, wanted[i].name, wanted[i].target, pool, error))
            return -1;
    c->rows = lround(sqrt((double)c->corners.count / 2));
    c->columns = 2 * c->rows;
    if (!indices_hold(c))
        return sv_fail(error, "is damaged: its lists do not fit together");
    c->degrees = 180.0 / (double)c->rows;
    /* The positions are unsigned, but stored in a signed type. */
    for (size_t i = 0; i < c->x.count; i++) {
        c->x.values[i] += c->x.values[i] < 0 ? BIN_UNITS + 1 : 0;
        c->y.values[i] += c->y.values[i] < 0 ? BIN_UNITS + 1 : 0;
    }
    return 0;
}

static const char *locate(char in_conda[PATH_MAX])
{
    static const char in_debian[] = "/usr/share/gmt-gshhg/binned_GSHHS_i.nc";
    const char *named = getenv("SPDEVAR_COAST"), *conda = getenv("CONDA_PREFIX");
    if (named && *named)
        return named;
    snprintf(in_conda, PATH_MAX, "%s/share/gshhg-gmt/binned_GSHHS_i.nc", conda ? conda : "");
    if (conda && access(in_conda, R_OK) == 0)
        return in_conda;
    return access(in_debian, R_OK) == 0 ? in_debian : NULL;
}

const sv_coast *sv_coast_read(sv_pool *pool, sv_error *error)
{
    char buffer[PATH_MAX];
    const char *path = locate(buffer);
    sv_coast *coast = SV_NEW(pool, sv_coast, 1);
    sv_storage storage = {0};
    sv_request request = sv_request_defaults();
    sv_nc_file file = {0};
    int status;
    request.storage = &storage;
    if (!coast)
        status = sv_fail_memory(error);
    else if (!path)
        status = sv_fail(error, "no shoreline is installed; install gmt-gshhg-low (in conda, gshhg-gmt), or "
                                "set SPDEVAR_COAST to a binned_GSHHS_i.nc");
    else if (sv_nc_open(&file, path, &request, error) || read_columns(&file, coast, pool, error))
        status = sv_fail_within(error, "the shoreline %s", path);
    else
        status = 0;
    sv_nc_close(&file);
    sv_storage_free(&storage);
    return status ? NULL : coast;
}

static long bin_at(const sv_coast *coast, long east, long north)
{
    return (coast->rows - 1 - north) * coast->columns +
           (east % coast->columns + coast->columns) % coast->columns;
}

/* Where a parallel crosses the shore in one bin. */
typedef struct {
    long bin, count;
    bool lakes; /* are water */
    bool land_at_west;
    double *x;
} crossings;

/* `y` lies between two whole units, so the parallel meets no point of a segment. */
static void cross(const sv_coast *coast, long bin, double y, crossings *out)
{
    out->bin = bin;
    out->count = 0;
    /* Each shore that one crosses on the way in from the ocean raises the level by one. */
    const long level = (long)coast->corners.values[bin] >> 9 & 7;
    out->land_at_west = out->lakes && level <= POND_SHORE ? level % 2 : level > 0;
    for (long k = 0; k < (long)coast->segment_count.values[bin]; k++) {
        const segment s = segment_at(coast, bin, k, out->lakes);
        if (s.count == 0)
            continue;
        out->land_at_west ^= (s.starts_west && s.y[0] < y) ^ (s.ends_west && s.y[s.count - 1] < y);
        for (long i = 1; i < s.count && out->count < (long)coast->x.count; i++)
            if ((s.y[i - 1] < y) != (s.y[i] < y))
                out->x[out->count++] = s.x[i] + (y - s.y[i]) * (s.x[i - 1] - s.x[i]) / (s.y[i - 1] - s.y[i]);
    }
}

/* The position of sample k of a cell along an axis. */
static double sample_at(const sv_axis *axis, long cell, int k)
{
    const long before = SV_MAX(cell - 1, 0), after = SV_MIN(cell + 1, axis->count - 1);
    const double width =
        (sv_axis_at(axis, after) - sv_axis_at(axis, before)) / (double)SV_MAX(after - before, 1);
    return sv_axis_at(axis, cell) + width * ((k + 0.5) / SAMPLES - 0.5);
}

static double between_units(double share)
{
    return fmin(floor(share * BIN_UNITS), BIN_UNITS - 1) + 0.5;
}

/* A sample's column of bins, and its place within that. */
typedef struct {
    long east;
    double within;
} meridian;

/* Adds to each cell of a row the number of its samples at `latitude` that are at sea. */
static void sample_row(const sv_coast *coast, const meridian *x, long cells, double latitude, crossings *line,
                       double *row)
{
    const double up = fmax(latitude + 90, 0) / coast->degrees;
    const long north = (long)fmin(floor(up), (double)coast->rows - 1);
    line->bin = -1;
    for (long i = 0; i < cells * SAMPLES; i++) {
        const long bin = i > 0 && x[i].east == x[i - 1].east ? line->bin : bin_at(coast, x[i].east, north);
        if (bin != line->bin)
            cross(coast, bin, between_units(up - (double)north), line);
        bool land = line->land_at_west;
        for (long k = 0; k < line->count; k++)
            land ^= line->x[k] < x[i].within;
        row[i / SAMPLES] += !land;
    }
}

static int sample_cells(const sv_coast *coast, const sv_axis *x, const sv_axis *y, bool lakes, double *sea,
                        sv_error *error)
{
    sv_pool pool = {0};
    crossings line = {.lakes = lakes, .x = SV_NEW(&pool, double, coast->x.count)};
    meridian *along = SV_NEW(&pool, meridian, x->count * SAMPLES);
    for (long i = 0; along && i < x->count * SAMPLES; i++) {
        const double bins = fmod(sample_at(x, i / SAMPLES, (int)(i % SAMPLES)), 360) / coast->degrees;
        along[i] = (meridian){(long)floor(bins), between_units(bins - floor(bins))};
    }
    for (long j = 0; !pool.failed && j < y->count; j++) {
        double *row = sea + j * x->count;
        memset(row, 0, (size_t)x->count * sizeof *row);
        for (int k = 0; k < SAMPLES; k++)
            sample_row(coast, along, x->count, sample_at(y, j, k), &line, row);
        for (long i = 0; i < x->count; i++)
            row[i] = 2 * row[i] > SAMPLES * SAMPLES;
    }
    const int status = pool.failed ? sv_fail_memory(error) : 0;
    sv_pool_free(&pool);
    return status;
}

int sv_coast_mask(const sv_coast *coast, const sv_axis *x, const sv_axis *y, double *sea, sv_error *error)
{
    return sample_cells(coast, x, y, false, sea, error);
}

int sv_coast_water(const sv_coast *coast, const sv_axis *x, const sv_axis *y, double *water, sv_error *error)
{
    return sample_cells(coast, x, y, true, water, error);
}

void sv_coast_trace(const sv_coast *coast, const double box[4], sv_coast_visitor *point, void *context)
{
    const double side = coast->degrees;
    const long south = (long)fmax(floor((box[2] + 90) / side), 0);
    const long north = (long)fmin(floor((box[3] + 90) / side), (double)coast->rows - 1);
    const long west = (long)floor(box[0] / side), east = (long)floor(fmin(box[1], box[0] + 360) / side);
    for (long j = south; j <= north; j++)
        for (long i = west; i <= east; i++) {
            const long bin = bin_at(coast, i, j);
            for (long k = 0; k < (long)coast->segment_count.values[bin]; k++) {
                const segment s = segment_at(coast, bin, k, false);
                for (long p = 0; p < s.count; p++)
                    point(context, ((double)i + s.x[p] / BIN_UNITS) * side,
                          ((double)j + s.y[p] / BIN_UNITS) * side - 90, p == 0);
            }
        }
}
