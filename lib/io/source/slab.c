/* A slab of one variable, whichever of the source's axes it has. */
#include <math.h>

#include "io/netcdf/text_variable.h"
#include "io/source/source.h"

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
        return sv_nc_read_text(&source->file, variable, part->start, part->count, &packing->text,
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
