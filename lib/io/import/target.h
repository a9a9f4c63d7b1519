/* The grid that an import writes: the files' own, cut by --box and --coarsen, or that of --grid or --like. */
#ifndef SV_IO_IMPORT_TARGET_H
#define SV_IO_IMPORT_TARGET_H

#include "grid/window.h"
#include "io/source/source.h"

/* Start from {0}. */
typedef struct {
    sv_pool pool;
    enum { SV_GRID_OWN, SV_GRID_GIVEN, SV_GRID_NONE } kind;
    bool geographic;
    const char *units[2];     /* of x and y on a plane; NULL if they have none */
    sv_axis x, y;             /* with no grid, one cell that stands for the box */
    sv_axis whole_x, whole_y; /* before --box */
    sv_axis time;             /* the steps of --like, if it has dates */
    sv_window window;
    int coarsen;
    const double *sea;                /* [y][x]: the mask of --like, or NULL */
    double west, width, south, north; /* with no grid: the box */
} sv_target;

/* The grid of a rectilinear source. */
int sv_target_own(sv_target *target, const sv_request *request, const sv_nc_source *source, sv_error *error);

/* The grid of --grid or --like, or none if neither is given. */
int sv_target_given(sv_target *target, const sv_request *request, sv_error *error);

static inline size_t sv_target_cells(const sv_target *target)
{
    return (size_t)target->x.count * (size_t)target->y.count;
}

/* The cell that holds a point, or -1. A point on an edge goes east and north. */
long sv_target_cell(const sv_target *target, double longitude, double latitude);

/* How far a point lies east and north of the centre of its cell, in cells. */
void sv_target_offsets(const sv_target *target, long cell, double longitude, double latitude, double *east,
                       double *north);

/* The longitude in the target's own convention. */
double sv_target_longitude(const sv_target *target, double longitude);

/* True unless the target has the grid of one file and the rectilinear source has another. */
bool sv_target_accepts(const sv_target *target, const sv_nc_source *source);

/* For each column and row of a rectilinear source that it accepts, the target's column or row, or -1. */
void sv_target_map(const sv_target *target, const sv_nc_source *source, long *columns, long *rows);

/* The nearest index on an axis, or -1 beyond `reach` steps from its ends. */
long sv_nearest_index(const sv_axis *axis, bool longitude, double value, double reach);

#endif
