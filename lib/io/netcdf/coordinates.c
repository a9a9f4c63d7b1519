#include "io/netcdf/coordinates.h"

#include <string.h>

#include "io/netcdf/text_variable.h"
#include "io/values/angles.h"
#include "io/values/words.h"

static const struct {
    const char *standard_name, *axis;
} ROLES[] = {{"longitude", "x"}, {"latitude", "y"}, {"time", "t"}};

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
           (sv_has_part(variable->name, "dtime") || sv_is_among(variable->name, names) ||
            strcasestr(sv_nc_text(file, variable, "long_name"), "from reference time"));
}

/* How many axes of `data` the candidate has; -1 if it has others. */
static int shared_axes(const sv_nc_variable *data, const sv_nc_variable *candidate)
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

/* Orders the candidates for a role; 0 is no candidate. */
static int merit(sv_nc_file *file, const sv_nc_variable *data, const sv_nc_variable *candidate, sv_role role)
{
    const int spanned = shared_axes(data, candidate);
    if (spanned < 0 || (role == SV_INSTANT && is_delay(file, candidate)))
        return 0;
    int strength = evidence(file, candidate, role);
    bool is_axis = strcasecmp(candidate->name, ROLES[role].axis) == 0 ||
                   strcasecmp(sv_nc_text(file, candidate, "axis"), ROLES[role].axis) == 0;
    bool listed = is_listed(sv_nc_text(file, data, "coordinates"), candidate->name);
    if (candidate == data || (!strength && !is_axis))
        return 0;
    if (!strength)
        return 1;
    if (role == SV_INSTANT)
        return strength == 1 && spanned > 1 ? 0
                                            : 100 * (spanned > 0) + 10 * strength + 4 * listed + 2 * is_axis +
                                                  (candidate->group == data->group);
    /* Each pixel's own position beats that of the nadir, which a swath lists too. */
    return 1000 * (spanned > 0) * (strength > 1 || listed) + 200 * spanned + 100 * listed + 2 * strength +
           (candidate->group == data->group);
}

int sv_coordinates_find(sv_nc_file *file, const sv_nc_variable *data, const char *names,
                        const sv_nc_variable *found[SV_ROLES], sv_error *error)
{
    for (sv_role role = 0; role < SV_ROLES; role++) {
        char name[SV_ITEM_SIZE];
        found[role] = NULL;
        if (sv_next_item(&names, name) && *name) {
            if (!(found[role] = sv_nc_find(file, name, data, error)) &&
                !(role == SV_INSTANT && (found[role] = sv_nc_find_text(file, name, data))))
                return -1;
            continue;
        }
        for (int i = 0, best = 0; i < file->count; i++) {
            int score = merit(file, data, &file->variables[i], role);
            if (score > best) {
                best = score;
                found[role] = &file->variables[i];
            }
        }
    }
    static const char *const stamps[] = {"time", "TIME", "Time", "Times", "datetime", "date_time", "date"};
    for (int i = 0; i < SV_COUNT(stamps) && !found[SV_INSTANT]; i++) {
        const sv_nc_variable *text = sv_nc_find_text(file, stamps[i], data);
        found[SV_INSTANT] = text && shared_axes(data, text) >= 0 ? text : NULL;
    }
    return 0;
}

sv_date_parts sv_date_parts_find(const sv_nc_file *file, const sv_nc_variable *data)
{
    sv_date_parts parts = {0};
    for (int i = 0; i < file->count; i++)
        if (&file->variables[i] != data && shared_axes(data, &file->variables[i]) >= 0)
            sv_date_parts_offer(&parts, file->variables[i].name, i + 1);
    return parts;
}

static bool is_finer_time(sv_nc_file *file, const sv_nc_variable *data, const sv_nc_variable *time,
                          const sv_nc_variable *candidate)
{
    const char *name = candidate->name;
    return time && shared_axes(data, candidate) > shared_axes(data, time) &&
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
        if (v != data && shared_axes(data, v) > 0 &&
            (is_delay(file, v) || is_finer_time(file, data, time, v)))
            *found = v;
    return 0;
}
