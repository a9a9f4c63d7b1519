/* The vertical coordinate of a NetCDF variable. */
#include <math.h>

#include "io/source/source.h"

sv_vertical sv_nc_source_find_vertical(sv_nc_source *source, bool gridded)
{
    sv_nc_file *file = &source->file;
    const sv_nc_variable *data = source->inputs[0].variable;
    sv_vertical best = {0};
    for (const sv_nc_variable *v = file->variables; v < file->variables + file->count && !best.sure; v++) {
        bool sure = false;
        if (v == data || sv_shared_axes(data, v) < 1 || (gridded && v->rank > 1))
            continue;
        const double metres = sv_depth_unit(&source->catalogue, v->path, &sure);
        if (metres > 0 && (sure || !best.packing.variable) && !sv_nc_is_empty(file, v))
            best = (sv_vertical){sv_packing_of(file, v, false), metres, sure};
    }
    return best;
}

long sv_nc_source_nearest_level(sv_nc_source *source, const sv_vertical *vertical, sv_error *error)
{
    const sv_request *request = source->request;
    const sv_nc_variable *variable = vertical->packing.variable;
    const size_t start = 0, count = sv_nc_describe(variable, variable->dimensions[0]).length;
    const double wanted = isnan(request->depth) ? 0 : request->depth;
    double *depths = SV_NEW(&source->file.pool, double, count), deepest = 0;
    if (!depths)
        return sv_fail_memory(error);
    if (sv_nc_read(&source->file, variable, &start, &count, depths, error))
        return -1;
    sv_packing_apply(&vertical->packing, count, depths);
    size_t nearest = 0;
    for (size_t i = 0; i < count; i++) {
        depths[i] = isnan(depths[i]) ? INFINITY : fabs(vertical->metres * depths[i]);
        if (isfinite(depths[i]))
            deepest = fmax(deepest, depths[i]);
        if (fabs(depths[i] - wanted) < fabs(depths[nearest] - wanted))
            nearest = i;
    }
    if (wanted > deepest + sv_depth_reach(wanted))
        return sv_fail(error, "variable %s ends at %g m, above --depth %g; give a smaller one",
                       variable->path, deepest, wanted);
    if (count > 1)
        sv_note(request->notes, source->path,
                "of %zu levels, the one at %g m is read; --depth or --level chooses another", count,
                depths[nearest]);
    return (long)nearest;
}
