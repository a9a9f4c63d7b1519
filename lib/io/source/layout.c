/* Which axis of a file is which, and whether its values lie on a grid. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "io/source/source.h"
#include "io/values/words.h"
#include "stream/header.h"

/* In one variable of one file: ten years of hourly maps of 10^7 cells. */
static const double MOST_VALUES = 1e12;

static void swap_row_and_column(sv_nc_source *source)
{
    int dimension = source->dimensions[SV_ROW];
    size_t length = source->lengths[SV_ROW];
    source->dimensions[SV_ROW] = source->dimensions[SV_COLUMN];
    source->lengths[SV_ROW] = source->lengths[SV_COLUMN];
    source->dimensions[SV_COLUMN] = dimension;
    source->lengths[SV_COLUMN] = length;
}

/* The index that --level gives an axis, or -1. An item is AXIS=INDEX, or a bare INDEX that suits any axis. */
static int asked_level(const sv_request *request, const sv_nc_dimension *axis, long *level, sv_error *error)
{
    char item[SV_ITEM_SIZE];
    *level = -1;
    for (const char *list = request->level; sv_next_item(&list, item);) {
        char *number = item;
        const char *name = strchr(item, '=') ? strsep(&number, "=") : NULL;
        if ((name ? strcmp(name, axis->name) == 0 : axis->length > 1) && strcmp(item, "all") != 0 &&
            (!sv_parse_integer(number, level) || *level < 0))
            return sv_fail_usage(error, "--level takes an index from 0, not '%s'", number);
    }
    return 0;
}

static int take_level(sv_nc_source *source, int position, long level, const sv_vertical *vertical,
                      sv_error *error)
{
    const sv_nc_variable *data = source->inputs[0].variable;
    const sv_nc_dimension axis = sv_nc_describe(data, data->dimensions[position]);
    const sv_nc_variable *depths = vertical->packing.variable;
    const bool known = depths && depths->rank == 1 && depths->dimensions[0] == data->dimensions[position];
    const bool all = source->request->level && strcmp(source->request->level, "all") == 0;
    if (level < 0 && known && !all && (level = sv_nc_source_nearest_level(source, vertical, error)) < 0)
        return -1;
    if (level < 0 && (axis.length == 1 || source->timeless))
        level = 0;
    if (level < 0 || (size_t)level >= axis.length)
        return sv_fail(error,
                       "variable %s has %zu levels on its axis %s; pick one with --level N, from 0 to %zu",
                       data->path, axis.length, axis.name, axis.length - 1);
    source->levels[position] = (size_t)level;
    return 0;
}

/* Lets each value of a profile bring its depth, for the import to choose by. */
static int add_depth(sv_nc_source *source, const sv_vertical *vertical, sv_error *error)
{
    sv_formula *formula = &source->formula;
    const sv_nc_variable *variable = vertical->packing.variable;
    if ((!vertical->sure && source->quantity.height) ||
        sv_condition_names(&formula->keep, &formula->terms, variable->name))
        return 0;
    if ((formula->depth = sv_formula_add_term(formula, variable->path, error)) < 0)
        return -1;
    formula->terms.list[formula->depth].factor = vertical->metres;
    formula->depth_is_sure = vertical->sure;
    if (sv_nc_source_bind(source, error))
        return -1;
    source->inputs[formula->depth] =
        vertical->packing; /* the top of a profile may lie just out of its valid range */
    return 0;
}

/* Positions, and the levels of profiles, run along rows and columns. Time runs along slices unless it runs
 * along those too. */
static int assign_axes(sv_nc_source *source, sv_error *error)
{
    const sv_nc_variable *data = source->inputs[0].variable, *time = source->coordinates[SV_INSTANT].variable;
    const sv_nc_variable *x = source->coordinates[SV_LONGITUDE].variable,
                         *y = source->coordinates[SV_LATITUDE].variable;
    int placed[SV_MOST_RANK], count = 0, slice = -1, horizontal = 0;
    double size = 1;
    for (int i = 0; i < data->rank; i++)
        horizontal +=
            sv_nc_has_dimension(x, data->dimensions[i]) || sv_nc_has_dimension(y, data->dimensions[i]);
    sv_vertical vertical = sv_nc_source_find_vertical(source, horizontal > 1);
    bool profiles = horizontal < 2 && vertical.packing.variable && !source->timeless;
    for (int i = 0; i < data->rank; i++) {
        int dimension = data->dimensions[i];
        sv_nc_dimension axis = sv_nc_describe(data, dimension);
        bool timed = time && time->rank ? sv_nc_has_dimension(time, dimension)
                                        : sv_is_coordinate_name(axis.name, SV_INSTANT);
        bool moving = sv_nc_has_dimension(x, dimension) || sv_nc_has_dimension(y, dimension);
        bool deep = sv_nc_has_dimension(vertical.packing.variable, dimension);
        long level;
        size *= (double)axis.length;
        if (moving && !(timed && axis.length == 1 && x->rank > 2)) {
            placed[count++] = dimension;
        } else if (timed && slice < 0) {
            slice = dimension;
        } else if (asked_level(source->request, &axis, &level, error)) {
            return -1;
        } else if (profiles && deep && level < 0) {
            placed[count++] = dimension;
            vertical.sure = true;
        } else {
            profiles &= !deep;
            if (take_level(source, i, level, &vertical, error))
                return -1;
        }
    }
    if (!isnan(source->request->depth) && !vertical.packing.variable && !source->timeless)
        return sv_fail(
            error, "variable %s has no depth or pressure; leave out --depth, or pick an index with --level",
            data->path);
    if (profiles && add_depth(source, &vertical, error))
        return -1;
    if (size > MOST_VALUES)
        return sv_fail(error, "variable %s has %.3g values, beyond the limit of %g in a file", data->path,
                       size, MOST_VALUES);
    if (count + (slice >= 0) > SV_SOURCE_AXES)
        return sv_fail(error, "the coordinates of %s span more than three axes; name others with --coords",
                       data->path);
    source->dimensions[SV_SLICE] = count == 3 ? placed[0] : slice;
    source->dimensions[SV_ROW] = count > 0 ? placed[count == 3] : -1;
    source->dimensions[SV_COLUMN] = count > 1 ? placed[count - 1] : -1;
    for (int axis = 0; axis < SV_SOURCE_AXES; axis++)
        source->lengths[axis] =
            source->dimensions[axis] < 0 ? 1 : sv_nc_describe(data, source->dimensions[axis]).length;
    bool by_row = sv_nc_has_dimension(time, source->dimensions[SV_ROW]);
    bool by_column = sv_nc_has_dimension(time, source->dimensions[SV_COLUMN]);
    if (by_column && !by_row)
        swap_row_and_column(source);
    source->layout = count == 2 && !profiles && !by_row && !by_column ? SV_CURVILINEAR : SV_SCATTERED;
    double across = (double)source->lengths[SV_COLUMN] *
                    (source->layout == SV_SCATTERED ? 1 : (double)source->lengths[SV_ROW]);
    if (across > 4.0 * SV_MOST_CELLS || source->lengths[SV_SLICE] > SV_MOST_STEPS)
        return sv_fail(error, "variable %s is beyond the limits of %.0f values at one time and %d times",
                       data->path, 4.0 * SV_MOST_CELLS, SV_MOST_STEPS);
    return 0;
}

/* Reads a coordinate along one axis, if it is the same all along the other. Returns 1 if so, else 0. */
static int read_along(sv_nc_source *source, sv_role role, int axis, double *line, double *other,
                      sv_error *error)
{
    const sv_packing *packing = &source->coordinates[role];
    const int across = axis == SV_ROW ? SV_COLUMN : SV_ROW;
    const size_t length = source->lengths[axis];
    sv_slab slab = {.count = {1, 1, 1}};
    slab.count[axis] = length;
    if (!sv_nc_has_dimension(packing->variable, source->dimensions[axis]))
        return 0;
    if (sv_nc_source_fetch(source, packing, &slab, line, error))
        return -1;
    if (!sv_nc_has_dimension(packing->variable, source->dimensions[across]))
        return 1;
    double tolerance = length > 1 ? 0.005 * fabs(remainder(line[1] - line[0], 360)) : 1e-4;
    for (slab.start[across] = 1; slab.start[across] < source->lengths[across]; slab.start[across]++) {
        if (sv_nc_source_fetch(source, packing, &slab, other, error))
            return -1;
        for (size_t i = 0; i < length; i++)
            if (!(fabs(other[i] - line[i]) < tolerance))
                return 0;
    }
    return 1;
}

/* Coordinates that say nothing of themselves are degrees if they could be, and do not merely count. */
static bool could_be_degrees(sv_nc_source *source, sv_role role, const double *values, size_t count)
{
    bool counting = values[0] == 0 || values[0] == 1, within = true;
    for (size_t i = 0; i < count; i++) {
        counting &= values[i] == values[0] + (double)i;
        within &= fabs(values[i]) <= (role == SV_LATITUDE ? 90.001 : 720);
    }
    return within && !counting && !*sv_nc_units(&source->file, source->coordinates[role].variable);
}

static int order_axes(sv_nc_source *source, const double *x, const double *y, sv_error *error)
{
    const size_t nx = source->lengths[SV_COLUMN], ny = source->lengths[SV_ROW];
    const char *x_name = source->coordinates[SV_LONGITUDE].variable->path,
               *y_name = source->coordinates[SV_LATITUDE].variable->path;
    if (!source->geographic && could_be_degrees(source, SV_LONGITUDE, x, nx) &&
        could_be_degrees(source, SV_LATITUDE, y, ny)) {
        sv_note(source->request->notes, source->path,
                "warning: %s and %s have no units, and are taken for degrees", x_name, y_name);
        source->geographic = true;
    }
    for (sv_role role = SV_LONGITUDE; role <= SV_LATITUDE && !source->geographic; role++) {
        const char *units = sv_nc_units(&source->file, source->coordinates[role].variable);
        source->plane_units[role] = *units && strcmp(units, "1") != 0 ? units : NULL;
    }
    if (sv_lattice_order(x, (long)nx, source->geographic, &source->x, &source->file.pool, error))
        return sv_fail_within(error, "variable %s", x_name);
    if (sv_lattice_order(y, (long)ny, false, &source->y, &source->file.pool, error))
        return sv_fail_within(error, "variable %s", y_name);
    if (source->geographic &&
        (source->y.axis.first < -90.001 || sv_axis_at(&source->y.axis, (long)ny - 1) > 90.001))
        return sv_fail(
            error, "variable %s goes beyond 90 degrees; name the coordinates with --coords LON,LAT", y_name);
    source->layout = SV_RECTILINEAR;
    return 0;
}

static int try_rectilinear(sv_nc_source *source, sv_error *error)
{
    const size_t longest = SV_MAX(source->lengths[SV_ROW], source->lengths[SV_COLUMN]);
    double *lines = SV_NEW(&source->file.pool, double, 3 * longest);
    if (!lines)
        return sv_fail_memory(error);
    double *x = lines, *y = x + longest, *other = y + longest;
    for (int turn = 0; turn < 2; turn++) {
        int found = read_along(source, SV_LATITUDE, SV_ROW, y, other, error);
        if (found > 0)
            found = read_along(source, SV_LONGITUDE, SV_COLUMN, x, other, error);
        if (found)
            return found < 0 ? -1 : order_axes(source, x, y, error);
        swap_row_and_column(source);
    }
    return 0;
}

int sv_nc_source_arrange(sv_nc_source *source, sv_error *error)
{
    const sv_nc_variable *x = source->coordinates[SV_LONGITUDE].variable,
                         *y = source->coordinates[SV_LATITUDE].variable;
    if (!x || !y)
        return sv_fail(error, "found no %s for variable %s; name the coordinates with --coords LON,LAT,TIME",
                       x ? "latitude" : "longitude", source->inputs[0].variable->path);
    for (sv_role role = SV_LONGITUDE; role <= SV_LATITUDE; role++) {
        sv_packing *packing = &source->coordinates[role];
        const sv_nc_variable *v = packing->variable;
        const char *units = sv_nc_units(&source->file, v);
        const double degrees = sv_degrees_in(*units ? units : sv_nc_units(&source->file, x), role);
        const bool turned =
            sv_is_among(sv_nc_text(&source->file, v, "positive"), role == SV_LONGITUDE ? "west" : "south");
        packing->scale *= turned ? -fabs(degrees) : degrees;
        packing->offset *= turned ? -fabs(degrees) : degrees;
    }
    source->geographic =
        sv_is_geographic(&source->file, x, SV_LONGITUDE) && sv_is_geographic(&source->file, y, SV_LATITUDE);
    if (assign_axes(source, error))
        return -1;
    if (source->lengths[SV_ROW] == 0 || source->lengths[SV_COLUMN] == 0)
        source->layout = SV_SCATTERED;
    if (source->layout == SV_CURVILINEAR && try_rectilinear(source, error))
        return -1;
    if (source->layout == SV_RECTILINEAR || source->geographic)
        return 0;
    if (*sv_nc_units(&source->file, x))
        return sv_fail(
            error, "variable %s is not in degrees; name the coordinates with --coords LON,LAT,TIME", x->path);
    source->geographic = true;
    return 0;
}
