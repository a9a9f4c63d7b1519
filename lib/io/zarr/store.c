#include "io/zarr/store.h"

#include <netcdf_mem.h>
#include <string.h>

#include "io/zarr/array.h"
#include "io/zarr/attributes.h"

enum { DEEPEST_GROUP = 8 };

#define WAY_OUT "convert it with xarray: open_zarr(STORE).to_netcdf(FILE)"

typedef struct {
    int group, id;
    sv_zarr_array array;
    const char *obstacle; /* to reading it, or NULL */
} variable_entry;

struct sv_zarr {
    sv_pool pool;
    sv_storage *storage;
    bool created;
    int dataset, nodes;
    size_t count;
    variable_entry *variables;
};

/* A folder's metadata. */
typedef struct {
    const char *folder;
    int version; /* 0 if it has none */
    bool is_array;
    json_object *metadata, *attributes;
} node;

static const char *const METADATA[] = {"zarr.json", ".zgroup", ".zarray"};

bool sv_zarr_recognise(sv_storage *storage, const char *path)
{
    for (int i = 0; i < SV_COUNT(METADATA); i++) {
        char inner[2 * PATH_MAX];
        sv_error ignored;
        snprintf(inner, sizeof inner, "%s/%s", path, METADATA[i]);
        if (sv_storage_kind(storage, inner, &ignored) == SV_FILE_ENTRY)
            return true;
    }
    return false;
}

static int load_node(sv_storage *storage, node *n, sv_error *error)
{
    int found = 0, i = 0;
    while (i < SV_COUNT(METADATA) &&
           !(found = sv_json_load(storage, n->folder, METADATA[i], &n->metadata, error)))
        i++;
    if (found <= 0)
        return found;
    json_object *version = sv_json_member(n->metadata, "zarr_format");
    n->version = i == 0 ? 3 : 2;
    if (!json_object_is_type(version, json_type_int) || json_object_get_int(version) != n->version)
        return sv_fail(error, "%s states Zarr version %.60s, and only 2 and 3 are supported; " WAY_OUT,
                       METADATA[i], json_object_to_json_string(version));
    if (n->version == 2) {
        n->is_array = strcmp(METADATA[i], ".zarray") == 0;
        return sv_json_load(storage, n->folder, ".zattrs", &n->attributes, error) < 0 ? -1 : 0;
    }
    n->is_array = strcmp(sv_json_text(sv_json_member(n->metadata, "node_type"), ""), "array") == 0;
    n->attributes = json_object_get(sv_json_member(n->metadata, "attributes"));
    return 0;
}

static void free_node(node *n)
{
    json_object_put(n->metadata);
    json_object_put(n->attributes);
}

static int refused(int code, sv_error *error)
{
    return code ? sv_fail(error, "does not fit NetCDF's model (%s); rename it, or leave it out",
                          nc_strerror(code))
                : 0;
}

/* An axis is shared with the groups above if it has the same name and length there. */
static int declare_axis(int group, const char *name, size_t length, int *id, sv_error *error)
{
    size_t known;
    if (!nc_inq_dimid(group, name, id) && !nc_inq_dimlen(group, *id, &known) && known == length)
        return 0;
    const int code = nc_def_dim(group, name, length, id);
    if (code == NC_ENAMEINUSE)
        return sv_fail(
            error,
            "its axis %s has another length than in the other arrays; is the store still being written?",
            name);
    return refused(code, error);
}

static int declare_axes(const node *n, const sv_zarr_array *array, int group, int *ids, sv_error *error)
{
    const char *key = n->version == 2 ? "_ARRAY_DIMENSIONS" : "dimension_names";
    json_object *names = sv_json_member(n->version == 2 ? n->attributes : n->metadata, key);
    for (int i = 0; i < array->rank; i++) {
        const char *name = sv_json_length(names) == (size_t)array->rank
                               ? sv_json_text(json_object_array_get_idx(names, (size_t)i), "")
                               : "";
        if (!*name || strchr(name, '/'))
            return sv_fail(error, "its axes have no names; add '%s' to its metadata, as xarray does", key);
        if (declare_axis(group, name, array->shape[i], &ids[i], error))
            return -1;
    }
    return 0;
}

static int declare_array(sv_zarr *store, const node *n, int group, const char *name, sv_error *error)
{
    variable_entry entry = {.group = group, .array = {.storage = store->storage, .folder = n->folder}};
    sv_zarr_array *array = &entry.array;
    sv_error obstacle;
    int axes[SV_MOST_RANK], axis;
    const int usable = sv_zarr_array_shape(array, n->metadata, n->version, error);
    if (usable <= 0)
        return usable;
    const nc_type type = array->text.form ? NC_STRING : sv_zarr_netcdf_type(array->type);
    if (declare_axes(n, array, group, axes, error) ||
        refused(nc_def_var(group, name, type, array->rank, axes, &entry.id), error))
        return -1;

    /* In version 2 the fill value also marks what is missing, which no value of an axis is: there it is
     * most often a default of 0. */
    if (n->version == 2 && nc_inq_dimid(group, name, &axis) != NC_NOERR)
        sv_fill_from_json(group, entry.id, sv_json_member(n->metadata, "fill_value"));
    sv_attributes_from_json(group, entry.id, n->attributes);
    if (array->type.time_units) {
        nc_put_att_text(group, entry.id, "units", strlen(array->type.time_units), array->type.time_units);
        nc_put_att_longlong(group, entry.id, "_FillValue", NC_INT64, 1, &(long long){INT64_MIN});
    }
    if (sv_zarr_array_encoding(array, n->metadata, n->version, &obstacle))
        entry.obstacle = sv_pool_text(&store->pool, obstacle.message);
    variable_entry *variables = sv_pool_grow(&store->pool, store->variables, store->count, sizeof entry);
    if (store->pool.failed)
        return sv_fail_memory(error);
    store->variables = variables;
    store->variables[store->count++] = entry;
    return 0;
}

static int declare_group(sv_zarr *store, const node *n, int group, int depth, sv_error *error);

/* Declares what is at `path` if it is an array or, without `arrays`, if it is a group. */
static int declare_child(sv_zarr *store, const char *path, bool arrays, int parent, int depth,
                         sv_error *error)
{
    const char *name = strrchr(path, '/') + 1;
    node n = {.folder = path};
    int group, status = sv_storage_kind(store->storage, path, error);
    if (status != SV_FOLDER_ENTRY || *name == '.')
        return status < 0 ? -1 : 0;
    status = load_node(store->storage, &n, error);
    if (!status && n.version && n.is_array == arrays) {
        if (++store->nodes > SV_MOST_NODES || depth == DEEPEST_GROUP)
            status = sv_fail(
                error,
                "is beyond the limit of %d arrays and groups, %d deep; name one group, as in STORE/GROUP",
                SV_MOST_NODES, DEEPEST_GROUP);
        else if (arrays)
            status = declare_array(store, &n, parent, name, error);
        else
            status = refused(nc_def_grp(parent, name, &group), error)
                         ? -1
                         : declare_group(store, &n, group, depth + 1, error);
    }
    free_node(&n);
    return status ? sv_fail_within(error, "%s", name) : 0;
}

/* Arrays come first, so that the groups below find their axes. */
static int declare_group(sv_zarr *store, const node *n, int group, int depth, sv_error *error)
{
    const char **paths;
    const long count = sv_storage_list(store->storage, n->folder, &paths, &store->pool, error);
    sv_attributes_from_json(group, NC_GLOBAL, n->attributes);
    for (long i = 0; i < 2 * count; i++)
        if (declare_child(store, paths[i % count], i < count, group, depth, error))
            return -1;
    return count < 0 ? -1 : 0;
}

static int declare_root(sv_zarr *store, node *root, sv_error *error)
{
    if (load_node(store->storage, root, error))
        return -1;
    if (root->is_array)
        return sv_fail(error,
                       "is one array, without its coordinates; name the store that holds it, and give --var");
    /* Closing removes whatever has the dataset's name, so that is one which no file can have. */
    const int code = nc_create_mem("/dev/null/zarr", NC_NETCDF4, 0, &store->dataset);
    if (code)
        return sv_fail(error, "cannot open (%s)", nc_strerror(code));
    store->created = true;
    return declare_group(store, root, store->dataset, 0, error);
}

int sv_zarr_open(sv_zarr **store, sv_storage *storage, const char *path, int *dataset, sv_error *error)
{
    sv_pool pool = {0};
    node root = {.folder = path};
    if (!(*store = SV_NEW(&pool, sv_zarr, 1)))
        return sv_fail_memory(error);
    **store = (sv_zarr){.pool = pool, .storage = storage};
    const int status = declare_root(*store, &root, error);
    *dataset = (*store)->dataset;
    free_node(&root);
    return status;
}

void sv_zarr_close(sv_zarr *store)
{
    if (!store)
        return;
    for (size_t i = 0; i < store->count; i++)
        sv_zarr_array_free(&store->variables[i].array);
    if (store->created)
        nc_abort(store->dataset);
    sv_pool_free(&store->pool);
}

int sv_zarr_read(sv_zarr *store, const sv_nc_variable *variable, const size_t *start, const size_t *count,
                 const sv_text_reader *reader, double *values, sv_error *error)
{
    variable_entry *entry = store->variables;
    while (entry->group != variable->group || entry->id != variable->id)
        entry++;
    if (entry->obstacle)
        return sv_fail(error, "variable %s: %s; " WAY_OUT, variable->path, entry->obstacle);
    return sv_zarr_array_read(&entry->array, start, count, reader, values, error)
               ? sv_fail_within(error, "variable %s", variable->path)
               : 0;
}
