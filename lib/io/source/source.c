#include "io/source/source.h"

#include <math.h>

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
    /* Currents are taken from a sea level on a grid of degrees. */
    const sv_nc_variable *x = sv_projected_axis(file, data, SV_LONGITUDE),
                         *y = sv_projected_axis(file, data, SV_LATITUDE);
    if (source->keeps_projection && !names && x && y && found[SV_LONGITUDE] &&
        found[SV_LONGITUDE]->rank > 1 &&
        (source->timeless || (*sv_nc_text(file, data, "grid_mapping") && !source->quantity.height))) {
        found[SV_LONGITUDE] = x;
        found[SV_LATITUDE] = y;
    }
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
    if (!source->timeless && sv_nc_source_find_screens(source, error))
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
