#include "io/netcdf/ragged.h"

#include <math.h>
#include <string.h>

static double *read_whole(sv_nc_file *file, const sv_nc_variable *variable, size_t length, sv_error *error)
{
    const size_t start = 0;
    double *values = SV_NEW(&file->pool, double, length + 1);
    if (!values)
        (void)sv_fail_memory(error);
    return values && !sv_nc_read(file, variable, &start, &length, values, error) ? values : NULL;
}

/* Sets `owners`, [length], from the number of members that each owner has in turn. A fill counts none. */
static int from_counts(sv_nc_file *file, const sv_nc_variable *counts, size_t length, double *owners,
                       sv_error *error)
{
    const size_t count = sv_nc_describe(counts, counts->dimensions[0]).length;
    const double *sizes = read_whole(file, counts, count, error);
    size_t member = 0;
    for (size_t owner = 0; sizes && owner < count; owner++) {
        if (sizes[owner] > (double)(length - member))
            return sv_fail(error, "variable %s counts more samples than there are; is the file whole?",
                           counts->path);
        for (size_t i = 0; (double)(i + 1) <= sizes[owner]; i++)
            owners[member++] = (double)owner;
    }
    while (member < length)
        owners[member++] = NAN;
    return sizes ? 0 : -1;
}

static int from_indices(sv_nc_file *file, const sv_nc_variable *indices, int above, size_t length,
                        double *owners, sv_error *error)
{
    const double count = (double)sv_nc_describe(indices, above).length;
    const double *values = read_whole(file, indices, length, error);
    for (size_t i = 0; values && i < length; i++)
        owners[i] = values[i] >= 0 && values[i] < count ? floor(values[i]) : NAN;
    return values ? 0 : -1;
}

/* The variable that ties a dimension to the one `above` it, or NULL. */
static const sv_nc_variable *find_tie(sv_nc_file *file, const char *name, int dimension, int *above)
{
    for (const sv_nc_variable *v = file->variables; v < file->variables + file->count; v++) {
        *above = v->dimensions[0];
        if (v->rank == 1 &&
            (*above == dimension ? !nc_inq_dimid(v->group, sv_nc_text(file, v, "instance_dimension"), above)
                                 : strcmp(sv_nc_text(file, v, "sample_dimension"), name) == 0) &&
            *above != dimension)
            return v;
    }
    return NULL;
}

int sv_ragged_find(sv_ragged *ragged, sv_nc_file *file, const sv_nc_variable *data, sv_error *error)
{
    for (int level = 0; data->rank == 1 && level < SV_RAGGED_LEVELS; level++) {
        const int dimension = level ? ragged->dimensions[level - 1] : data->dimensions[0];
        const sv_nc_dimension members = sv_nc_describe(data, dimension);
        const size_t samples = sv_nc_describe(data, data->dimensions[0]).length;
        int above;
        const sv_nc_variable *tie = find_tie(file, members.name, dimension, &above);
        if (!tie || above == data->dimensions[0])
            return 0;
        const double values = 2 * (double)members.length + (double)sv_nc_describe(tie, above).length;
        if (sv_memory_check(8 * (values + (double)samples), "its ragged array", "split the file", error))
            return -1;
        double *owners = SV_NEW(&file->pool, double, members.length + 1);
        double *of_samples = level ? SV_NEW(&file->pool, double, samples + 1) : owners;
        if (!owners || !of_samples)
            return sv_fail_memory(error);
        if (tie->dimensions[0] == above ? from_counts(file, tie, members.length, owners, error)
                                        : from_indices(file, tie, above, members.length, owners, error))
            return -1;
        for (size_t i = 0; level && i < samples; i++) {
            const double member = ragged->owners[level - 1][i];
            of_samples[i] = isnan(member) ? NAN : owners[(size_t)member];
        }
        ragged->dimensions[level] = above;
        ragged->owners[ragged->levels++] = of_samples;
    }
    return 0;
}

const double *sv_ragged_owners(const sv_ragged *ragged, const sv_nc_variable *variable)
{
    int stored[SV_MOST_RANK]; /* which sv_ragged_spread does not change */
    if (ragged->levels == 0 || variable->rank != 1 || nc_inq_vardimid(variable->group, variable->id, stored))
        return NULL;
    for (int level = 0; level < ragged->levels; level++)
        if (stored[0] == ragged->dimensions[level])
            return ragged->owners[level];
    return NULL;
}

void sv_ragged_spread(const sv_ragged *ragged, sv_nc_file *file, const sv_nc_variable *data)
{
    for (sv_nc_variable *v = file->variables; v < file->variables + file->count; v++)
        if (sv_ragged_owners(ragged, v))
            v->dimensions[0] = data->dimensions[0];
}
