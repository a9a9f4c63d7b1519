#include "io/export/cf.h"

#include <netcdf.h>
#include <string.h>

#include "base/text.h"
#include "io/values/words.h"
#include "stream/field.h"

#define CRS "crs"

/* Our own variables: a standard name of their own, or how theirs follows from the field's. */
static const struct {
    const char *variable, *standard_name, *modifier;
} NAMES[] = {
    {"mask", "sea_binary_mask", NULL},   {"longitude", "longitude", NULL},
    {"latitude", "latitude", NULL},      {"points_x", "longitude", NULL},
    {"points_y", "latitude", NULL},      {"sd", NULL, " standard_error"},
    {"obs_sd", NULL, " standard_error"}, {"points_sd", NULL, " standard_error"},
};

static int put_text(int file, int id, const char *name, const char *value)
{
    return nc_put_att_text(file, id, name, strlen(value), value);
}

static bool has_projection(const sv_header *header)
{
    return sv_header_get(header, SV_GRID_MAPPING "name") && !sv_header_find(header, CRS);
}

bool sv_cf_takes(const sv_header *header, const char *attribute)
{
    return sv_is_like(attribute,
                      "?(*_)@(" SV_STANDARD_NAME "|" SV_VALID_MIN "|" SV_VALID_MAX "|" SV_MODULO ")") ||
           (has_projection(header) && sv_is_like(attribute, SV_GRID_MAPPING "*"));
}

/* As numbers if it holds nothing else. */
static int put_parameter(int file, int id, const char *name, const char *value)
{
    enum { MOST = 16 };
    double numbers[MOST];
    for (int count = 1; count <= MOST && !sv_is_like(name, "@(GeoTransform|*name|*comment)"); count++)
        if (sv_parse_reals(value, ' ', count, numbers))
            return nc_put_att_double(file, id, name, NC_DOUBLE, (size_t)count, numbers);
    return put_text(file, id, name, value);
}

int sv_cf_define_projection(int file, const sv_header *header)
{
    const size_t prefix = strlen(SV_GRID_MAPPING);
    int id = 0, code;
    if (!has_projection(header))
        return 0;
    if (!(code = nc_def_var(file, CRS, NC_INT, 0, NULL, &id)))
        code = nc_put_var_int(file, id, &(int){0});
    for (const sv_attribute *a = header->attributes;
         !code && a < header->attributes + header->attribute_count; a++) {
        if (strcmp(a->name, SV_GRID_MAPPING "name") == 0)
            code = put_text(file, id, a->name, a->value);
        else if (strncmp(a->name, SV_GRID_MAPPING, prefix) == 0 && a->name[prefix])
            code = put_parameter(file, id, a->name + prefix, a->value);
    }
    return code;
}

static int put_standard_name(int file, int id, const sv_header *header, const sv_variable *v)
{
    const char *variable = v->name;
    char text[1024];
    snprintf(text, sizeof text, "%s_" SV_STANDARD_NAME, variable);
    const char *own = sv_header_get(header, text), *field = sv_header_get(header, SV_STANDARD_NAME);
    if (own || (field && sv_is_field(variable)))
        return put_text(file, id, SV_STANDARD_NAME, own ? own : field);
    for (int i = 0; i < SV_COUNT(NAMES); i++) {
        if (strcmp(NAMES[i].variable, variable) != 0 ||
            (sv_is_like(variable, "points_[xy]") && !sv_is_like(v->units, "degrees_*")))
            continue;
        if (NAMES[i].standard_name)
            return put_text(file, id, SV_STANDARD_NAME, NAMES[i].standard_name);
        if (!field || strchr(field, ' '))
            return 0;
        snprintf(text, sizeof text, "%s%s", field, NAMES[i].modifier);
        return put_text(file, id, SV_STANDARD_NAME, text);
    }
    return 0;
}

/* What is made from a sea level says which one that is. A title of the user's own stays as it is. */
static int put_long_name(int file, int id, const sv_header *header, const sv_variable *v)
{
    const char *title = *v->title ? v->title : v->name, *height = sv_height_words(sv_field_height(header));
    char text[1024];
    if (!height || !sv_is_among(v->name, "estimate sd members first_guess dropped"))
        return put_text(file, id, "long_name", title);
    snprintf(text, sizeof text, "%s: %s", height, title);
    return put_text(file, id, "long_name", strstr(title, height) ? title : text);
}

static int put_flags(int file, int id, const sv_variable *v)
{
    const int code = nc_put_att_int(file, id, "flag_values", v->type == SV_FLOAT32 ? NC_FLOAT : NC_DOUBLE, 2,
                                    (int[]){0, 1});
    return code ? code : put_text(file, id, "flag_meanings", "provisional final");
}

int sv_cf_describe(int file, int id, const sv_header *header, const sv_variable *variable)
{
    const bool placed = sv_header_find(header, "longitude") && sv_header_find(header, "latitude");
    int code = put_long_name(file, id, header, variable);
    if (!code)
        code = put_standard_name(file, id, header, variable);
    if (!code && strcmp(variable->name, "final") == 0 && strcmp(variable->axes, "time") == 0)
        return put_flags(file, id, variable);
    if (!code && sv_is_among(variable->name, "points_value points_sd") &&
        sv_header_find(header, "points_time") && sv_header_find(header, "points_y") &&
        sv_header_find(header, "points_x"))
        return put_text(file, id, "coordinates", "points_time points_y points_x");
    if (code || !variable->gridded || sv_is_among(variable->name, "longitude latitude"))
        return code;
    if (has_projection(header))
        code = put_text(file, id, "grid_mapping", CRS);
    return code || !placed ? code : put_text(file, id, "coordinates", "latitude longitude");
}
