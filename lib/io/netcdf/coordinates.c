#include "io/netcdf/coordinates.h"

#include <string.h>

#include "io/netcdf/text_variable.h"
#include "io/values/angles.h"
#include "io/values/words.h"

static const struct {
    const char *standard_name, *axis, *projected;
} ROLES[] = {{"longitude", "x", "projection_x_coordinate"},
             {"latitude", "y", "projection_y_coordinate"},
             {"time", "t", "time"}};

/* How strongly the variable says that it has the role: 0 if it does not. */
static int evidence(sv_nc_file *file, const sv_nc_variable *variable, sv_role role)
{
    const char *units = sv_nc_units(file, variable), *name = variable->name;
    const char *standard_name = sv_nc_text(file, variable, "standard_name");
    if (strncmp(standard_name, "grid_", 5) == 0 || strncmp(standard_name, "forecast_", 9) == 0)
        return 0; /* a rotated pole's degrees, or the start of a forecast */
    bool by_units = role == SV_INSTANT ? sv_has_part(units, "since") : sv_points_along(units, role);
    return 4 * (strcmp(standard_name, ROLES[role].standard_name) == 0) +
           (role == SV_INSTANT ? 6 : 3) * by_units + 2 * sv_is_plain_coordinate_name(name, role) +
           sv_is_coordinate_name(name, role);
}

bool sv_is_geographic(sv_nc_file *file, const sv_nc_variable *variable, sv_role role)
{
    return evidence(file, variable, role) > 0 ||
           (sv_angle_unit_of(sv_nc_units(file, variable)).degrees != 0 &&
            strncmp(sv_nc_text(file, variable, "standard_name"), "grid_", 5) != 0);
}

static bool is_listed(const char *list, const char *name)
{
    size_t length = strlen(name);
    for (const char *at = list; (at = strstr(at, name)); at++)
        if ((at == list || strchr(" /", at[-1])) && (!at[length] || at[length] == ' '))
            return true;
    return false;
}

static bool is_delay(sv_nc_file *file, const sv_nc_variable *variable)
{
    static const char *const names =
        "delta_time deltatime time_delta time_offset offset_time time_difference";
    return !sv_has_part(sv_nc_units(file, variable), "since") &&
           !sv_has_part(variable->name, "from") && /* as adi_dtime_from_sst, which dates another field */
           (sv_has_part(variable->name, "dtime") || sv_is_among(variable->name, names) ||
            strcasestr(sv_nc_text(file, variable, "long_name"), "from reference time"));
}

int sv_shared_axes(const sv_nc_variable *data, const sv_nc_variable *candidate)
{
    int spanned = 0;
    for (int i = 0; i < candidate->rank; i++) {
        bool shared = sv_nc_has_dimension(data, candidate->dimensions[i]);
        if (!shared && sv_nc_describe(candidate, candidate->dimensions[i]).length != 1)
            return -1;
        spanned += shared;
    }
    return spanned;
}

/* The one axis of `data` that can stand for axis `position` of a variable; -1 if there is not just one. */
static int twin_axis(const sv_nc_variable *data, const sv_nc_variable *time, const sv_nc_variable *variable,
                     int position)
{
    const size_t length = sv_nc_describe(variable, variable->dimensions[position]).length;
    const int aligned = position + data->rank - variable->rank;
    int found[2] = {-1, -1}, counts[2] = {0}; /* without the time, and with it */
    for (int i = 0; i < data->rank; i++) {
        const int axis = data->dimensions[i], timed = sv_nc_has_dimension(time, axis);
        if (sv_nc_describe(data, axis).length != length || sv_nc_has_dimension(variable, axis))
            continue;
        if (i == aligned && variable->rank > 1)
            return axis;
        found[timed] = axis;
        counts[timed]++;
    }
    /* A series of profiles moves with time, and a series of maps does not. */
    const int timed = data->rank <= 2 && counts[1] > 0;
    return counts[timed] == 1 ? found[timed] : -1;
}

bool sv_adopt_axes(const sv_nc_variable *data, const sv_nc_variable *time, sv_nc_variable *variable)
{
    sv_nc_variable copy = *variable;
    for (int i = 0; i < copy.rank; i++)
        if (!sv_nc_has_dimension(data, copy.dimensions[i]) &&
            sv_nc_describe(&copy, copy.dimensions[i]).length != 1 &&
            (copy.dimensions[i] = twin_axis(data, time, &copy, i)) < 0)
            return false;
    *variable = copy;
    return true;
}

static bool runs_along(sv_nc_file *file, const sv_nc_variable *variable, sv_role role)
{
    return strcasecmp(variable->name, ROLES[role].axis) == 0 ||
           strcasecmp(sv_nc_text(file, variable, "axis"), ROLES[role].axis) == 0 ||
           (role != SV_INSTANT &&
            strcmp(sv_nc_text(file, variable, "standard_name"), ROLES[role].projected) == 0);
}

/* Orders the candidates for a role; 0 is no candidate. */
static int merit(sv_nc_file *file, const sv_nc_variable *data, const sv_nc_variable *candidate, sv_role role)
{
    const int spanned = sv_shared_axes(data, candidate);
    if (spanned < 0 || (role == SV_INSTANT && is_delay(file, candidate)))
        return 0;
    int strength = evidence(file, candidate, role);
    bool is_axis = runs_along(file, candidate, role);
    bool listed = is_listed(sv_nc_text(file, data, "coordinates"), candidate->name);
    if (candidate == data || (!strength && !is_axis))
        return 0;
    if (!strength)
        return 1;
    if (role == SV_INSTANT && strength == 1 && spanned > 1)
        return 0;
    if (role == SV_INSTANT)
        return 100 * (spanned > 0) + 10 * strength + 4 * listed + 2 * is_axis +
               (candidate->group == data->group);
    /* Each pixel's own position beats that of the nadir, which a swath lists too. */
    return 1000 * (spanned > 0) * (strength > 1 || listed) + 200 * spanned + 100 * listed + 2 * strength +
           (candidate->group == data->group);
}

/* A position on other axes of the same lengths beats one on the data's own only if it spans more of them. */
static const sv_nc_variable *best_for(sv_nc_file *file, const sv_nc_variable *data,
                                      const sv_nc_variable *time, sv_role role)
{
    sv_nc_variable *found = NULL;
    int best = 0;
    for (sv_nc_variable *v = file->variables; v < file->variables + file->count; v++) {
        sv_nc_variable moved = *v;
        int score = merit(file, data, v, role);
        if (role != SV_INSTANT && sv_shared_axes(data, v) < 0 && sv_adopt_axes(data, time, &moved) &&
            evidence(file, v, role) > 1)
            score = merit(file, data, &moved, role) - 70;
        if (score > best) {
            best = score;
            found = v;
        }
    }
    if (found)
        sv_adopt_axes(data, time, found);
    return found;
}

/* A time on another axis of the same length, if that is the one of both positions or of neither. */
static const sv_nc_variable *adopt_time(sv_nc_file *file, const sv_nc_variable *data, const sv_nc_variable *x,
                                        const sv_nc_variable *y)
{
    for (sv_nc_variable *v = file->variables; x && y && v < file->variables + file->count; v++) {
        if (v->rank != 1 || !sv_is_plain_coordinate_name(v->name, SV_INSTANT) ||
            evidence(file, v, SV_INSTANT) < 6)
            continue;
        const size_t length = sv_nc_describe(v, v->dimensions[0]).length;
        for (const int *axis = data->dimensions; axis < data->dimensions + data->rank; axis++) {
            if (sv_nc_describe(data, *axis).length == length &&
                sv_nc_has_dimension(x, *axis) == sv_nc_has_dimension(y, *axis)) {
                v->dimensions[0] = *axis;
                return v;
            }
        }
    }
    return NULL;
}

int sv_coordinates_find(sv_nc_file *file, const sv_nc_variable *data, const char *names,
                        const sv_nc_variable *found[SV_ROLES], sv_error *error)
{
    const sv_nc_variable *time = best_for(file, data, NULL, SV_INSTANT);
    for (sv_role role = 0; role < SV_ROLES; role++) {
        char name[SV_ITEM_SIZE];
        if (!sv_next_item(&names, name) || !*name)
            found[role] = role == SV_INSTANT ? time : best_for(file, data, time, role);
        else if ((found[role] = sv_nc_find(file, name, data, error)))
            sv_adopt_axes(data, time, &file->variables[found[role] - file->variables]);
        else if (role != SV_INSTANT || !(found[role] = sv_nc_find_text(file, name, data)))
            return -1;
    }
    static const char *const stamps[] = {"time", "TIME", "Time", "Times", "datetime", "date_time", "date"};
    for (int i = 0; i < SV_COUNT(stamps) && !found[SV_INSTANT]; i++) {
        const sv_nc_variable *text = sv_nc_find_text(file, stamps[i], data);
        found[SV_INSTANT] = text && sv_shared_axes(data, text) >= 0 ? text : NULL;
    }
    if (!found[SV_INSTANT])
        found[SV_INSTANT] = adopt_time(file, data, found[SV_LONGITUDE], found[SV_LATITUDE]);
    return 0;
}

const sv_nc_variable *sv_projected_axis(sv_nc_file *file, const sv_nc_variable *data, sv_role role)
{
    for (const sv_nc_variable *v = file->variables; v < file->variables + file->count; v++)
        if (v->rank == 1 && sv_shared_axes(data, v) == 1 && runs_along(file, v, role) &&
            *sv_nc_units(file, v) && !sv_is_like(sv_nc_units(file, v), "@(1|deg*|rad*)"))
            return v;
    return NULL;
}

sv_date_parts sv_date_parts_find(const sv_nc_file *file, const sv_nc_variable *data)
{
    sv_date_parts parts = {0};
    for (int i = 0; i < file->count; i++)
        if (&file->variables[i] != data && sv_shared_axes(data, &file->variables[i]) >= 0)
            sv_date_parts_offer(&parts, file->variables[i].name, i + 1);
    return parts;
}

static bool is_finer_time(sv_nc_file *file, const sv_nc_variable *data, const sv_nc_variable *time,
                          const sv_nc_variable *candidate)
{
    const char *name = candidate->name;
    return time && sv_shared_axes(data, candidate) > sv_shared_axes(data, time) &&
           sv_has_part(sv_nc_units(file, candidate), "since") && sv_has_part(name, "time") &&
           sv_has_part(name, "obs observation measurement pixel scan line row acquisition sst utc");
}

int sv_delay_find(sv_nc_file *file, const sv_nc_variable *data, const sv_nc_variable *time, const char *names,
                  const sv_nc_variable **found, sv_error *error)
{
    char name[SV_ITEM_SIZE];
    int given = 0;
    while (given <= SV_ROLES && sv_next_item(&names, name))
        given++;
    *found = NULL;
    if (given > SV_ROLES && *name)
        return strcmp(name, "none") == 0 || (*found = sv_nc_find(file, name, data, error)) ? 0 : -1;
    for (const sv_nc_variable *v = file->variables; v < file->variables + file->count && !*found; v++)
        if (v != data && sv_shared_axes(data, v) > 0 &&
            (is_delay(file, v) || is_finer_time(file, data, time, v)))
            *found = v;
    return 0;
}
