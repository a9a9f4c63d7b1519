#include "io/import/target.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "stream/reader.h"

/* The share of a cell by which rounding may move a point off an edge. */
static const double SLACK = 1e-7;

static int keep_axis(sv_axis *copy, const sv_axis *axis, sv_pool *pool, sv_error *error)
{
    *copy = *axis;
    if (axis->values &&
        !(copy->values = sv_pool_copy(pool, axis->values, (size_t)axis->count, sizeof(double))))
        return sv_fail_memory(error);
    return 0;
}

/* The centres of the whole blocks of `size` cells. */
static int coarsen_axis(sv_axis *axis, int size, sv_pool *pool, sv_error *error)
{
    long count = axis->count / size;
    if (count == 0)
        return sv_fail(error, "--coarsen %d is more than the grid's %ld cells", size, axis->count);
    if (!axis->values) {
        *axis = (sv_axis){count, axis->first + axis->step * (size - 1) / 2, axis->step * size, NULL};
        return 0;
    }
    double *centres = SV_NEW(pool, double, count);
    if (!centres)
        return sv_fail_memory(error);
    for (long i = 0; i < count * size; i++)
        centres[i / size] += axis->values[i] / size;
    *axis = sv_axis_through(centres, count, 0);
    return 0;
}

static int cut(sv_target *target, const sv_request *request, sv_error *error)
{
    if (sv_window_init(&target->window, &target->whole_x, &target->whole_y, target->geographic, request->box,
                       &target->pool, error))
        return -1;
    target->x = target->window.x;
    target->y = target->window.y;
    double turns = target->geographic ? sv_longitude_from(-180.001, target->x.first) - target->x.first : 0;
    if (!target->x.values)
        target->x.first += 360 * round(turns / 360);
    return 0;
}

int sv_target_own(sv_target *target, const sv_request *request, const sv_nc_source *source, sv_error *error)
{
    target->kind = SV_GRID_OWN;
    target->geographic = source->geographic;
    for (sv_role role = SV_LONGITUDE; role <= SV_LATITUDE; role++)
        if (source->plane_units[role] &&
            !(target->units[role] = sv_pool_text(&target->pool, source->plane_units[role])))
            return sv_fail_memory(error);
    target->coarsen = request->coarsen;
    if (keep_axis(&target->whole_x, &source->x.axis, &target->pool, error) ||
        keep_axis(&target->whole_y, &source->y.axis, &target->pool, error) || cut(target, request, error))
        return -1;
    if (target->x.count % target->coarsen || target->y.count % target->coarsen)
        sv_note(request->notes, "--coarsen",
                "%ld columns in the east and %ld rows in the north fill no block, "
                "and are left out",
                target->x.count % target->coarsen, target->y.count % target->coarsen);
    if (coarsen_axis(&target->x, target->coarsen, &target->pool, error))
        return -1;
    return coarsen_axis(&target->y, target->coarsen, &target->pool, error);
}

static double eastwards(double west, double east)
{
    return (east < west ? sv_longitude_from(west, east) : east) - west;
}

static int no_grid(sv_target *target, const char *box, sv_error *error)
{
    double edges[4] = {-180, 180, -90, 90};
    if (box && (!sv_parse_reals(box, ',', 4, edges) || edges[2] > edges[3] || fabs(edges[0]) > 720))
        return sv_fail_usage(error, "--box takes W,E,S,N, from west to east and south to north, not '%s'",
                             box);
    target->kind = SV_GRID_NONE;
    target->west = sv_longitude_from(-180, edges[0]);
    target->width = fmin(eastwards(edges[0], edges[1]), 360);
    target->south = fmax(edges[2], -90);
    target->north = fmin(edges[3], 90);
    target->x = (sv_axis){1, target->west + target->width / 2, fmax(target->width, SLACK), NULL};
    target->y =
        (sv_axis){1, (target->south + target->north) / 2, fmax(target->north - target->south, SLACK), NULL};
    return 0;
}

static int copy_grid(sv_target *target, const sv_request *request, const sv_header *header,
                     const sv_frame *statics, sv_error *error)
{
    const sv_variable *mask = sv_header_find(header, "mask");
    if (!header->geographic || (sv_header_find(header, "points_x") && sv_header_cells(header) == 1))
        return sv_fail(error, "%s: has no grid of longitudes and latitudes; give --grid instead of --like",
                       request->like);
    target->kind = SV_GRID_GIVEN;
    if (keep_axis(&target->whole_x, &header->x, &target->pool, error) ||
        keep_axis(&target->whole_y, &header->y, &target->pool, error) || cut(target, request, error) ||
        (header->calendar != SV_CALENDAR_NONE &&
         keep_axis(&target->time, &header->time, &target->pool, error)))
        return -1;
    if (!mask || strcmp(mask->axes, "y,x") != 0)
        return 0;
    double *sea = SV_NEW(&target->pool, double, sv_target_cells(target));
    if (!(target->sea = sea))
        return sv_fail_memory(error);
    const sv_array *whole = sv_frame_find(statics, "mask");
    for (long row = target->window.first_row; row < target->window.first_row + target->y.count; row++)
        for (long i = 0; i < target->x.count; i++, sea++) {
            sv_array_get(whole, (size_t)(row * header->x.count + target->window.columns[i]), 1, sea);
            *sea = *sea > 0;
        }
    return 0;
}

static int take_from_stream(sv_target *target, const sv_request *request, sv_error *error)
{
    sv_header header = {0};
    sv_frame statics = {0};
    sv_reader *reader = sv_reader_open(request->like, &header, &statics, error);
    int status = reader ? copy_grid(target, request, &header, &statics, error) : -1;
    if (!status && strcmp(request->like, "-") == 0)
        status = sv_reader_drain(reader, error); /* so that the stage before is not cut off */
    sv_reader_free(reader);
    sv_frame_free(&statics);
    sv_header_free(&header);
    return status;
}

int sv_target_given(sv_target *target, const sv_request *request, sv_error *error)
{
    double given[5];
    target->geographic = true;
    if (request->like)
        return take_from_stream(target, request, error);
    if (!request->grid)
        return no_grid(target, request->box, error);
    if (!sv_parse_reals(request->grid, ',', 5, given) || given[4] <= 0 || given[2] > given[3] ||
        given[2] < -90 || given[3] > 90 || fabs(given[0]) > 720 || eastwards(given[0], given[1]) > 360)
        return sv_fail_usage(error,
                             "--grid takes W,E,S,N,STEP in degrees, from west to east and south to north, "
                             "not '%s'",
                             request->grid);
    /* A step such as 0.0833 stands for the fraction that fits the span. */
    double step = given[4], width = eastwards(given[0], given[1]), height = given[3] - given[2];
    double exact = 1 / round(1 / step);
    if (fabs(exact - step) < 1e-3 * step &&
        fabs(remainder(width, exact)) + fabs(remainder(height, exact)) < 1e-9)
        step = exact;
    double nx = fmin(floor(width / step + 1e-3) + 1, ceil(360 / step - 1e-3)),
           ny = floor(height / step + 1e-3) + 1;
    if (nx * ny > SV_MOST_CELLS || nx < 1)
        return sv_fail(error, "--grid %s has %.3g cells, outside the limit of 1 to %d; change the step",
                       request->grid, nx * ny, SV_MOST_CELLS);
    if (fabs(remainder(width, step)) + fabs(remainder(height, step)) > 2e-3 * step)
        sv_note(request->notes, "--grid",
                "warning: the step does not divide the span, so the last centres are "
                "%g and %g",
                given[0] + (nx - 1) * step, given[2] + (ny - 1) * step);
    target->kind = SV_GRID_GIVEN;
    target->whole_x = (sv_axis){(long)nx, sv_longitude_from(-180, given[0]), step, NULL};
    target->whole_y = (sv_axis){(long)ny, given[2], step, NULL};
    return cut(target, request, error);
}

long sv_nearest_index(const sv_axis *axis, bool longitude, double value, double reach)
{
    if (longitude) {
        double middle = (axis->first + sv_axis_at(axis, axis->count - 1)) / 2;
        value = sv_longitude_from(middle - 180 - SLACK * axis->step, value);
    }
    double place = sv_axis_locate(axis, value) + SLACK, last = (double)axis->count - 1;
    return place >= -reach && place < last + reach ? (long)fmax(0, fmin(floor(place + 0.5), last)) : -1;
}

double sv_target_longitude(const sv_target *target, double longitude)
{
    double west = target->kind == SV_GRID_NONE ? target->west : target->x.first - target->x.step / 2;
    return sv_longitude_from(west - 1e-9, longitude);
}

long sv_target_cell(const sv_target *target, double longitude, double latitude)
{
    if (target->kind == SV_GRID_NONE) {
        bool inside = sv_target_longitude(target, longitude) <= target->west + target->width + 1e-9;
        return inside && latitude >= target->south - 1e-9 && latitude <= target->north + 1e-9 ? 0 : -1;
    }
    long column = sv_nearest_index(&target->x, true, longitude, 0.5);
    long row = sv_nearest_index(&target->y, false, latitude, 0.5);
    return column < 0 || row < 0 ? -1 : row * target->x.count + column;
}

void sv_target_offsets(const sv_target *target, long cell, double longitude, double latitude, double *east,
                       double *north)
{
    const long column = cell % target->x.count, row = cell / target->x.count;
    const double centre = sv_axis_at(&target->x, column);
    *east = sv_axis_locate(&target->x, centre + remainder(longitude - centre, 360)) - (double)column;
    *north = sv_axis_locate(&target->y, latitude) - (double)row;
}

bool sv_target_accepts(const sv_target *target, const sv_nc_source *source)
{
    return source->geographic == target->geographic &&
           (target->kind != SV_GRID_OWN || (sv_axis_matches(&source->x.axis, &target->whole_x) &&
                                            sv_axis_matches(&source->y.axis, &target->whole_y)));
}

void sv_target_map(const sv_target *target, const sv_nc_source *source, long *columns, long *rows)
{
    const sv_ordered_axis *x = &source->x, *y = &source->y;
    for (size_t i = 0; i < source->lengths[SV_COLUMN]; i++)
        columns[i] = -1;
    for (size_t i = 0; i < source->lengths[SV_ROW]; i++)
        rows[i] = -1;
    if (target->kind == SV_GRID_OWN) {
        for (long i = 0; i < target->x.count * target->coarsen; i++)
            columns[x->index[target->window.columns[i]]] = i / target->coarsen;
        for (long i = 0; i < target->y.count * target->coarsen; i++)
            rows[y->index[target->window.first_row + i]] = i / target->coarsen;
        return;
    }
    for (long i = 0; i < x->axis.count; i++)
        columns[x->index[i]] = sv_nearest_index(&target->x, true, sv_axis_at(&x->axis, i), 0.5);
    for (long i = 0; i < y->axis.count; i++)
        rows[y->index[i]] = sv_nearest_index(&target->y, false, sv_axis_at(&y->axis, i), 0.5);
}
