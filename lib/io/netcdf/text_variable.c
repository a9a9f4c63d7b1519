#include "io/netcdf/text_variable.h"

#include <stdio.h>
#include <string.h>

#include "io/zarr/store.h"

static bool locate(const sv_nc_file *file, const char *path, const sv_nc_variable *near,
                   sv_nc_variable *found)
{
    char group[PATH_MAX];
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    found->group = near && !slash ? near->group : file->id;
    snprintf(group, sizeof group, "%.*s", slash ? (int)(slash - path) : 0, path);
    if (*group && nc_inq_grp_full_ncid(file->id, group, &found->group))
        return false;
    return !nc_inq_varid(found->group, name, &found->id) ||
           (!slash && !nc_inq_varid(found->group = file->id, name, &found->id));
}

const sv_nc_variable *sv_nc_find_text(sv_nc_file *file, const char *name, const sv_nc_variable *near)
{
    sv_nc_variable v = {0};
    if (!locate(file, name, near, &v) || nc_inq_var(v.group, v.id, NULL, &v.type, &v.rank, NULL, NULL) ||
        !sv_nc_is_text(&v) || v.rank > SV_MOST_RANK || nc_inq_vardimid(v.group, v.id, v.dimensions))
        return NULL;
    bool strings = v.type == NC_CHAR && v.rank > 0;
    for (int i = 0; strings && i < file->count; i++)
        strings = !sv_nc_has_dimension(&file->variables[i], v.dimensions[v.rank - 1]);
    v.rank -= strings;
    v.path = v.name = sv_pool_text(&file->pool, name);
    return v.path ? sv_pool_copy(&file->pool, &v, 1, sizeof v) : NULL;
}

typedef struct {
    const sv_nc_variable *variable;
    size_t start[SV_MOST_RANK + 1], count[SV_MOST_RANK + 1], size, width;
    const sv_text_reader *reader;
} reading;

static int read_strings(const reading *r, sv_pool *pool, double *values)
{
    char **strings = SV_NEW(pool, char *, r->size);
    const int code =
        strings ? nc_get_vara_string(r->variable->group, r->variable->id, r->start, r->count, strings)
                : NC_ENOMEM;
    for (size_t i = 0; !code && i < r->size; i++)
        values[i] = r->reader->convert(strings[i] ? strings[i] : "", r->reader->context);
    return code ? code : nc_free_string(r->size, strings);
}

static int read_characters(const reading *r, sv_pool *pool, double *values)
{
    char *all = sv_pool_alloc(pool, r->size, r->width), *one = SV_NEW(pool, char, r->width + 1);
    const int code = all && one
                         ? nc_get_vara_text(r->variable->group, r->variable->id, r->start, r->count, all)
                         : NC_ENOMEM;
    for (size_t i = 0; !code && i < r->size; i++)
        values[i] = r->reader->convert(memcpy(one, all + i * r->width, r->width), r->reader->context);
    return code;
}

int sv_nc_read_text(sv_nc_file *file, const sv_nc_variable *variable, const size_t *start,
                    const size_t *count, const sv_text_reader *reader, double *values, sv_error *error)
{
    if (file->store)
        return sv_zarr_read(file->store, variable, start, count, reader, values, error);
    reading r = {variable, .size = 1, .width = 1, .reader = reader};
    sv_pool pool = {0};
    int rank = 0;
    for (int i = 0; i < variable->rank; i++) {
        r.start[i] = start[i];
        r.size *= r.count[i] = count[i];
    }
    if (!nc_inq_varndims(variable->group, variable->id, &rank) && rank > variable->rank)
        r.width = r.count[rank - 1] = sv_nc_describe(variable, variable->dimensions[rank - 1]).length;
    if (r.width > SV_LONGEST_TEXT)
        return sv_fail(error, "variable %s has texts beyond the limit of %d characters", variable->path,
                       SV_LONGEST_TEXT);
    const int code = (variable->type == NC_STRING ? read_strings : read_characters)(&r, &pool, values);
    sv_pool_free(&pool);
    return code ? sv_fail(error, "cannot read variable %s (%s)", variable->path, nc_strerror(code)) : 0;
}
