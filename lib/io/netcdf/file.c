#include "io/netcdf/file.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"
#include "io/netcdf/classic.h"
#include "io/netcdf/hdf5_filters.h"
#include "io/storage/storage.h"
#include "io/zarr/store.h"

enum { DEEPEST_GROUP = 16 };

static bool is_url(const char *path)
{
    struct stat status;
    return strstr(path, "://") && stat(path, &status) != 0;
}

bool sv_nc_recognise(const char *path, const sv_request *request)
{
    char magic[4];
    if (sv_zarr_recognise(request->storage, path))
        return true;
    if (!sv_storage_peek(request->storage, path, magic, sizeof magic))
        return is_url(path);
    return (memcmp(magic, "CDF", 3) == 0 && magic[3] <= 5) || memcmp(magic, "\x89HDF", 4) == 0;
}

static bool is_numeric(nc_type type)
{
    return type >= NC_BYTE && type <= NC_UINT64 && type != NC_CHAR;
}

static int failed(int code, sv_error *error)
{
    return code ? sv_fail(error, "cannot read (%s); is it whole, and NetCDF?", nc_strerror(code)) : 0;
}

static int list_variable(sv_nc_file *file, int group, int id, const char *prefix, sv_error *error)
{
    char name[NC_MAX_NAME + 1], path[PATH_MAX];
    sv_nc_variable variable = {.group = group, .id = id};
    if (failed(nc_inq_var(group, id, name, &variable.type, &variable.rank, NULL, NULL), error))
        return -1;
    if (!is_numeric(variable.type) || variable.rank > SV_MOST_RANK)
        return 0;
    snprintf(path, sizeof path, "%s%s", prefix, name);
    variable.path = sv_pool_text(&file->pool, path);
    variable.name = sv_pool_text(&file->pool, name);
    file->variables = sv_pool_grow(&file->pool, file->variables, (size_t)file->count, sizeof variable);
    if (file->pool.failed)
        return sv_fail_memory(error);
    int code = nc_inq_vardimid(group, id, variable.dimensions);
    file->variables[file->count++] = variable;
    return failed(code, error);
}

static int list_group(sv_nc_file *file, int group, const char *prefix, int depth, sv_error *error)
{
    int variables, groups;
    if (failed(nc_inq_nvars(group, &variables), error) || failed(nc_inq_grps(group, &groups, NULL), error))
        return -1;
    for (int id = 0; id < variables; id++)
        if (list_variable(file, group, id, prefix, error))
            return -1;
    int *children = SV_NEW(&file->pool, int, groups);
    if (children ? failed(nc_inq_grps(group, NULL, children), error) : sv_fail_memory(error))
        return -1;
    for (int i = 0; i < groups && depth < DEEPEST_GROUP; i++) {
        char name[NC_MAX_NAME + 1], path[PATH_MAX];
        if (failed(nc_inq_grpname(children[i], name), error))
            return -1;
        if (snprintf(path, sizeof path, "%s%s/", prefix, name) < PATH_MAX - NC_MAX_NAME &&
            list_group(file, children[i], path, depth + 1, error))
            return -1;
    }
    return 0;
}

sv_nc_name sv_nc_name_of(int descriptor)
{
    sv_nc_name name;
    snprintf(name.text, sizeof name.text, "/proc/self/fd/%d", descriptor);
    return name;
}

static int open_plain(sv_nc_file *file, const char *path, sv_error *error)
{
    struct stat status;
    FILE *bytes = stat(path, &status) == 0 ? fopen(path, "rb") : NULL;
    if (!bytes)
        return sv_fail(error, "cannot open: %s", strerror(errno));
    const bool refused = sv_classic_check(bytes, status.st_size, error) ||
                         failed(nc_open(sv_nc_name_of(fileno(bytes)).text, NC_NOWRITE, &file->id), error);
    fclose(bytes);
    return -refused;
}

static int open_local(sv_nc_file *file, const char *path, sv_storage *storage, sv_error *error)
{
    sv_plain_file plain;
    if (sv_zarr_recognise(storage, path))
        return sv_zarr_open(&file->store, storage, path, &file->id, error);
    const int status =
        sv_storage_fetch(storage, path, &plain, error) ? -1 : open_plain(file, plain.path, error);
    sv_storage_release(&plain);
    return status;
}

int sv_nc_open(sv_nc_file *file, const char *path, const sv_request *request, sv_error *error)
{
    const bool url = is_url(path);
    if (url && !request->remote)
        return sv_fail(error, "is a URL; download the file, or allow the network with --remote");
    sv_hdf5_filters_register();
    if (url ? failed(nc_open(path, NC_NOWRITE, &file->id), error)
            : open_local(file, path, request->storage, error))
        return -1;
    file->open = true;
    return list_group(file, file->id, "", 0, error);
}

void sv_nc_close(sv_nc_file *file)
{
    if (file->store)
        sv_zarr_close(file->store);
    else if (file->open)
        nc_close(file->id);
    sv_pool_free(&file->pool);
    *file = (sv_nc_file){0};
}

const sv_nc_variable *sv_nc_find(const sv_nc_file *file, const char *name, const sv_nc_variable *near,
                                 sv_error *error)
{
    const sv_nc_variable *exact = NULL, *named = NULL;
    int namesakes = 0;
    for (int i = 0; i < file->count; i++) {
        const sv_nc_variable *v = &file->variables[i];
        if (strcmp(v->path, name + (*name == '/')) == 0)
            exact = v;
        if (strcmp(v->name, name) != 0)
            continue;
        if (near && v->group == near->group)
            return v;
        named = v;
        namesakes++;
    }
    if (exact || namesakes == 1)
        return exact ? exact : named;
    char list[600] = "";
    for (int i = 0; i < file->count; i++)
        if (!named || strcmp(file->variables[i].name, name) == 0)
            snprintf(list + strlen(list), sizeof list - strlen(list), " %s", file->variables[i].path);
    (void)sv_fail(error, "has %s variable '%s'; name one of:%s", named ? "more than one" : "no", name, list);
    return NULL;
}

int sv_nc_read(sv_nc_file *file, const sv_nc_variable *variable, const size_t *start, const size_t *count,
               double *values, sv_error *error)
{
    if (file->store)
        return sv_zarr_read(file->store, variable, start, count, NULL, values, error);
    const int code = nc_get_vara_double(variable->group, variable->id, start, count, values);
    const unsigned filter = code ? sv_hdf5_filter_missing(variable->group, variable->id) : 0;
    if (filter)
        return sv_fail(error,
                       "variable %s is compressed by HDF5's filter %u, which is not installed; set "
                       "HDF5_PLUGIN_PATH to the folder of its plugin",
                       variable->path, filter);
    return code ? sv_fail(error, "cannot read variable %s (%s); is the file whole?", variable->path,
                          nc_strerror(code))
                : 0;
}

bool sv_nc_has_dimension(const sv_nc_variable *variable, int dimension)
{
    for (int i = 0; variable && i < variable->rank; i++)
        if (variable->dimensions[i] == dimension)
            return true;
    return false;
}

sv_nc_dimension sv_nc_describe(const sv_nc_variable *variable, int dimension)
{
    sv_nc_dimension description = {"", 0};
    nc_inq_dim(variable->group, dimension, description.name, &description.length);
    return description;
}

const char *sv_nc_text(sv_nc_file *file, const sv_nc_variable *variable, const char *attribute)
{
    nc_type type;
    size_t length;
    char *text = NULL, *string;
    if (nc_inq_att(variable->group, variable->id, attribute, &type, &length))
        return "";
    if (type == NC_CHAR && (text = SV_NEW(&file->pool, char, length + 1))) {
        nc_get_att_text(variable->group, variable->id, attribute, text);
    } else if (type == NC_STRING && length == 1 &&
               !nc_get_att_string(variable->group, variable->id, attribute, &string)) {
        text = sv_pool_text(&file->pool, string ? string : "");
        nc_free_string(1, &string);
    }
    if (!text)
        return "";
    for (length = strlen(text); length > 0 && isspace((unsigned char)text[length - 1]);)
        text[--length] = '\0';
    return text + strspn(text, " \t");
}

const char *sv_nc_units(sv_nc_file *file, const sv_nc_variable *variable)
{
    static const char *const spellings[] = {"units", "Units", "UNITS", "unit", "Unit"};
    const char *units = "";
    for (int i = 0; i < SV_COUNT(spellings) && !*units; i++)
        units = sv_nc_text(file, variable, spellings[i]);
    return units;
}

/* Numbers between commas or spaces, perhaps with CDL's letter for their type. Returns 0 for any other text.
 */
static int parse_numbers(const char *text, double *values)
{
    int count = 0;
    for (char *end; *text; text = end + strspn(end, ", ")) {
        values[count++] = strtod(text, &end);
        if (end == text || !isfinite(values[count - 1]))
            return 0;
        end += *end && strchr("fFbBsSL", *end);
        if (!strchr(", ", *end))
            return 0;
    }
    return count;
}

sv_nc_numbers sv_nc_attribute(sv_nc_file *file, const sv_nc_variable *variable, const char *attribute)
{
    nc_type type;
    size_t length;
    if (nc_inq_att(variable->group, variable->id, attribute, &type, &length) || length > INT_MAX)
        return (sv_nc_numbers){0};
    const char *text = is_numeric(type) ? NULL : sv_nc_text(file, variable, attribute);
    double *values = SV_NEW(&file->pool, double, (text ? strlen(text) : length) + 1);
    if (values && text)
        return (sv_nc_numbers){parse_numbers(text, values), NC_DOUBLE, values};
    if (!values || nc_get_att_double(variable->group, variable->id, attribute, values))
        return (sv_nc_numbers){0};
    return (sv_nc_numbers){(int)length, type, values};
}
