#include "io/netcdf/source.h"

#include <math.h>

#include "io/netcdf/text_variable.h"

/* The most that the library may keep of one variable's decompressed chunks. */
static const double MOST_CACHE = 1 << 30;

/* Lets the library keep the chunks that one slice touches, so that none is decompressed twice. */
static void size_cache(const sv_nc_source *source, const sv_nc_variable *variable)
{
    size_t chunks[SV_MOST_RANK], size;
    int storage, across = source->layout == SV_SCATTERED ? SV_ROW : SV_SLICE;
    if (nc_inq_var_chunking(variable->group, variable->id, &storage, chunks) || storage != NC_CHUNKED ||
        nc_inq_type(variable->group, variable->type, NULL, &size))
        return;
    double bytes = (double)size;
    for (int i = 0; i < variable->rank; i++) {
        int dimension = variable->dimensions[i];
        double count = 1;
        for (int axis = across + 1; axis < SV_SOURCE_AXES; axis++)
            if (dimension == source->dimensions[axis])
                count = ceil((double)source->lengths[axis] / (double)chunks[i]);
        bytes *= count * (double)chunks[i];
    }
    nc_set_var_chunk_cache(variable->group, variable->id, (size_t)fmin(1.1 * bytes + 2.5e5, MOST_CACHE),
                           10007, 0.75F);
}

/* A coordinate of each sample beats one of its pass or station. */
static int find_coordinates(sv_nc_source *source, sv_error *error)
{
    sv_nc_file *file = &source->file;
    const sv_nc_variable *data = source->inputs[0].variable, *found[SV_ROLES], *shared[SV_ROLES] = {0};
    const char *names = source->request->coordinates;
    if (sv_coordinates_find(file, data, names, found, error) ||
        sv_ragged_find(&source->ragged, file, data, error))
        return -1;
    sv_ragged_spread(&source->ragged, file, data);
    if (source->ragged.levels > 0 && sv_coordinates_find(file, data, names, shared, error))
        return -1;
    for (sv_role role = 0; role < SV_ROLES; role++)
        if (shared[role] && !sv_nc_has_dimension(found[role], data->dimensions[0]))
            found[role] = shared[role];
    sv_nc_source_find_parts(source, &found[SV_INSTANT]);
    for (sv_role role = 0; role < SV_ROLES; role++)
        if (found[role])
            source->coordinates[role] = sv_packing_of(file, found[role], false);
    return 0;
}

int sv_nc_source_open(sv_nc_source *source, const sv_request *request, const char *path, const char *units,
                      sv_error *error)
{
    source->request = request;
    source->path = path;
    if (sv_nc_open(&source->file, path, request, error) || sv_nc_source_find_inputs(source, units, error) ||
        find_coordinates(source, error))
        return -1;
    if (sv_nc_source_arrange(source, error) || (!source->timeless && sv_nc_source_find_time(source, error)))
        return -1;
    for (int i = 0; i < source->formula.terms.count; i++)
        size_cache(source, source->inputs[i].variable);
    if (source->delay.variable)
        size_cache(source, source->delay.variable);
    return 0;
}

void sv_nc_source_close(sv_nc_source *source)
{
    sv_nc_close(&source->file);
    sv_pool_free(&source->scratch_pool);
    *source = (sv_nc_source){0};
}

/* The part of a variable that a slab needs, and how far apart its values lie along each of our axes. */
typedef struct {
    size_t start[SV_MOST_RANK], count[SV_MOST_RANK], stride[SV_SOURCE_AXES], size;
} hyperslab;

static int plan(const sv_nc_source *source, const sv_nc_variable *variable, const sv_slab *slab,
                hyperslab *part, sv_error *error)
{
    const sv_nc_variable *data = source->inputs[0].variable;
    *part = (hyperslab){.size = 1};
    for (int i = variable->rank - 1; i >= 0; i--) {
        int dimension = variable->dimensions[i];
        if (!sv_nc_has_dimension(data, dimension) && sv_nc_describe(variable, dimension).length != 1)
            return sv_fail(error, "variable %s has the axis %s, which %s lacks", variable->path,
                           sv_nc_describe(variable, dimension).name, data->path);
        part->count[i] = 1;
        for (int k = 0; k < data->rank; k++)
            if (data->dimensions[k] == dimension)
                part->start[i] = source->levels[k];
        for (int axis = 0; axis < SV_SOURCE_AXES; axis++) {
            if (source->dimensions[axis] == dimension) {
                part->start[i] = slab->start[axis];
                part->count[i] = slab->count[axis];
                part->stride[axis] = part->size;
            }
        }
        part->size *= part->count[i];
    }
    return 0;
}

/* Into the scratch array. */
static int read_part(sv_nc_source *source, const sv_packing *packing, const hyperslab *part, sv_error *error)
{
    const sv_nc_variable *variable = packing->variable;
    if (part->size > source->scratch_size || !source->scratch) {
        sv_pool_free(&source->scratch_pool);
        if (!(source->scratch = SV_NEW(&source->scratch_pool, double, source->scratch_size = part->size)))
            return sv_fail_memory(error);
    }
    if (sv_nc_is_text(variable))
        return sv_nc_read_text(&source->file, variable, part->start, part->count,
                               packing == &source->coordinates[SV_INSTANT] ? &source->time_units.calendar
                                                                           : NULL,
                               source->scratch, error);
    if (sv_nc_read(&source->file, variable, part->start, part->count, source->scratch, error))
        return -1;
    sv_packing_apply(packing, part->size, source->scratch);
    return 0;
}

/* Gives each of `count` samples the value of its owner. */
static int fetch_owned(sv_nc_source *source, const sv_packing *packing, const double *owners, size_t count,
                       double *values, sv_error *error)
{
    double first = INFINITY, last = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        first = fmin(first, owners[i]);
        last = fmax(last, owners[i]);
    }
    if (first <= last) {
        const size_t span = (size_t)(last - first) + 1;
        if (read_part(source, packing, &(hyperslab){{(size_t)first}, {span}, .size = span}, error))
            return -1;
    }
    for (size_t i = 0; i < count; i++)
        values[i] = isnan(owners[i]) ? NAN : source->scratch[(size_t)(owners[i] - first)];
    return 0;
}

int sv_nc_source_fetch(sv_nc_source *source, const sv_packing *packing, const sv_slab *slab, double *values,
                       sv_error *error)
{
    const sv_nc_variable *variable = packing->variable;
    const double *owners = sv_ragged_owners(&source->ragged, variable);
    hyperslab part;
    if (owners)
        return fetch_owned(source, packing, owners + slab->start[SV_ROW] + slab->start[SV_SLICE],
                           sv_slab_size(slab), values, error);
    if (plan(source, variable, slab, &part, error) || read_part(source, packing, &part, error))
        return -1;
    for (size_t slice = 0; slice < slab->count[SV_SLICE]; slice++) {
        for (size_t row = 0; row < slab->count[SV_ROW]; row++) {
            const double *line = source->scratch + slice * part.stride[SV_SLICE] + row * part.stride[SV_ROW];
            for (size_t column = 0; column < slab->count[SV_COLUMN]; column++)
                *values++ = line[column * part.stride[SV_COLUMN]];
        }
    }
    return 0;
}

int sv_nc_source_locate(sv_nc_source *source, sv_role role, const sv_slab *slab, double *values,
                        sv_error *error)
{
    return role == SV_INSTANT ? sv_nc_source_read_times(source, slab, values, error)
                              : sv_nc_source_fetch(source, &source->coordinates[role], slab, values, error);
}

typedef struct {
    sv_nc_source *source;
    const sv_slab *slab;
} slab_at_hand;

static int fetch_term(void *file, int term, double *values, sv_error *error)
{
    const slab_at_hand *at = file;
    return sv_nc_source_fetch(at->source, &at->source->inputs[term], at->slab, values, error);
}

int sv_nc_source_read(sv_nc_source *source, const sv_slab *slab, double *work, sv_readings *readings,
                      sv_error *error)
{
    slab_at_hand at = {source, slab};
    readings->count = sv_slab_size(slab);
    return sv_formula_evaluate(&source->formula, &(sv_term_source){&at, NULL, fetch_term}, work, readings,
                               error);
}
