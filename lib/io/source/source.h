/* The requested values of one NetCDF file, seen as [slice][row][column] whatever the order of its axes.
 * Errors leave naming the file to the caller. */
#ifndef SV_IO_SOURCE_SOURCE_H
#define SV_IO_SOURCE_SOURCE_H

#include "io/netcdf/coordinates.h"
#include "io/netcdf/packing.h"
#include "io/netcdf/ragged.h"
#include "io/products.h"
#include "io/source/lattice.h"
#include "io/values/formula.h"
#include "io/values/time_units.h"

enum { SV_SLICE, SV_ROW, SV_COLUMN, SV_SOURCE_AXES };

typedef enum {
    SV_RECTILINEAR, /* a slice has one time, a row one latitude and a column one longitude */
    SV_CURVILINEAR, /* a slice has one time */
    SV_SCATTERED    /* tracks, swaths and stations */
} sv_nc_layout;

/* Start from {0}. */
typedef struct {
    const sv_request *request;
    const char *path;
    bool timeless;         /* set before opening a mask: any time or level is taken at its first index */
    bool keeps_projection; /* set before opening: its x and y are wanted, and not its degrees */
    sv_nc_file file;
    sv_catalogue catalogue;
    const sv_product *product; /* or NULL */
    sv_formula formula;
    sv_packing inputs[SV_MOST_TERMS], coordinates[SV_ROLES]; /* a coordinate's variable may be NULL */
    int bound;                                               /* the terms that have their inputs */
    sv_quantity quantity;                                    /* of the result */
    sv_time_units time_units;
    sv_date_parts parts;            /* if the time is split over several variables */
    sv_packing delay;               /* days from the time to that of each value; its variable may be NULL */
    sv_time_units own_units;        /* if they have a calendar, `delay` is the whole time, in these */
    bool undated;                   /* it has no time, which the request allows */
    int dimensions[SV_SOURCE_AXES]; /* or -1 */
    size_t lengths[SV_SOURCE_AXES];
    size_t levels[SV_MOST_RANK]; /* the index taken on each other axis of the first input */
    sv_ragged ragged;
    sv_nc_layout layout;
    bool geographic;
    sv_ordered_axis x, y;       /* if rectilinear */
    const char *plane_units[2]; /* of those, unless they are geographic; NULL if they have none */
    sv_pool scratch_pool;
    double *scratch;
    size_t scratch_size;
} sv_nc_source;

typedef struct {
    size_t start[SV_SOURCE_AXES], count[SV_SOURCE_AXES];
} sv_slab;

static inline size_t sv_slab_size(const sv_slab *slab)
{
    return slab->count[SV_SLICE] * slab->count[SV_ROW] * slab->count[SV_COLUMN];
}

/* Values will come in `units`; "" keeps those of the file. Close the source also after a failure. */
int sv_nc_source_open(sv_nc_source *source, const sv_request *request, const char *path, const char *units,
                      sv_error *error);
void sv_nc_source_close(sv_nc_source *source);

/* A slab of one variable, repeated along the axes that it lacks. */
int sv_nc_source_fetch(sv_nc_source *source, const sv_packing *packing, const sv_slab *slab, double *values,
                       sv_error *error);

/* The longitudes, latitudes or times of a slab; NaN where they are missing. */
int sv_nc_source_locate(sv_nc_source *source, sv_role role, const sv_slab *slab, double *values,
                        sv_error *error);

/* The time of each value, with its delay. `work` has room for the slab. */
int sv_nc_source_fetch_times(sv_nc_source *source, const sv_slab *slab, double *work, double *times,
                             sv_error *error);

/* Fills `readings`, which like `work` has room for the slab. */
int sv_nc_source_read(sv_nc_source *source, const sv_slab *slab, double *work, sv_readings *readings,
                      sv_error *error);

/* Where the cells of a plane lie, if the file says so in two-dimensional longitudes and latitudes. */
bool sv_nc_source_find_places(sv_nc_source *source, sv_packing places[2]);

/* Sets the header's attributes for the grid mapping, if there is one. */
int sv_nc_source_copy_projection(sv_nc_source *source, sv_header *header, sv_error *error);

/* For sv_nc_source_open: makes the formula and finds its variables. Values will come in the units `target`.
 */
int sv_nc_source_find_inputs(sv_nc_source *source, const char *target, sv_error *error);

/* Finds the variables of the terms that have been added since. */
int sv_nc_source_bind(sv_nc_source *source, sv_error *error);

/* For sv_nc_source_open: lets the flags that the inputs and the coordinates name screen the values. */
int sv_nc_source_find_screens(sv_nc_source *source, sv_error *error);

/* For sv_nc_source_arrange: the vertical coordinate of a source; its variable is NULL if it has none. */
typedef struct {
    sv_packing packing;
    double metres; /* in one unit */
    bool sure;
} sv_vertical;
sv_vertical sv_nc_source_find_vertical(sv_nc_source *source, bool gridded);

/* The index on its one axis of the level nearest to --depth, or of the top one; or -1. */
long sv_nc_source_nearest_level(sv_nc_source *source, const sv_vertical *vertical, sv_error *error);

/* For sv_nc_source_open: if the time is split over several variables, lets the largest stand for it. */
void sv_nc_source_find_parts(sv_nc_source *source, const sv_nc_variable **time);

/* For sv_nc_source_locate: the times of a slab, without their delays. */
int sv_nc_source_read_times(sv_nc_source *source, const sv_slab *slab, double *times, sv_error *error);

/* For sv_nc_source_open: sets the dimensions, levels, layout and axes from the inputs and coordinates. */
int sv_nc_source_arrange(sv_nc_source *source, sv_error *error);

/* For sv_nc_source_open: finds how the source tells time. */
int sv_nc_source_find_time(sv_nc_source *source, sv_error *error);

#endif
