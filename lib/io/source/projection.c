/* Where on the Earth the grid of a NetCDF variable lies. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "io/netcdf/text_variable.h"
#include "io/source/source.h"
#include "io/values/words.h"

bool sv_nc_source_find_places(sv_nc_source *source, sv_packing places[2])
{
    const sv_nc_variable *found[SV_ROLES];
    sv_error ignored;
    if (source->geographic ||
        sv_coordinates_find(&source->file, source->inputs[0].variable, NULL, found, &ignored))
        return false;
    for (sv_role role = SV_LONGITUDE; role <= SV_LATITUDE; role++) {
        if (!found[role] || found[role]->rank < 2 || !sv_is_geographic(&source->file, found[role], role))
            return false;
        const double degrees = sv_degrees_in(sv_nc_units(&source->file, found[role]), role);
        places[role] = sv_packing_of(&source->file, found[role], false);
        places[role].scale *= degrees;
        places[role].offset *= degrees;
    }
    return true;
}

/* Numbers are written with a space between them. */
static int copy_attribute(sv_nc_file *file, const sv_nc_variable *holder, const char *name, const char *copy,
                          sv_header *header, sv_error *error)
{
    const char *text = sv_nc_text(file, holder, name);
    const sv_nc_numbers numbers = sv_nc_attribute(file, holder, name);
    char list[1024] = "";
    for (int i = 0; !*text && i < numbers.count; i++)
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s", i ? " " : "",
                 sv_format_real(numbers.values[i]).text);
    const char *value = *text ? text : list;
    return *value ? sv_header_set(header, copy, value, error) : 0;
}

int sv_nc_source_copy_projection(sv_nc_source *source, sv_header *header, sv_error *error)
{
    sv_nc_file *file = &source->file;
    const sv_nc_variable *data = source->inputs[0].variable, global = sv_nc_global(file);
    const char *named = sv_nc_text(file, data, "grid_mapping");
    char name[NC_MAX_NAME + 1], copy[2 * NC_MAX_NAME];
    sv_error ignored;
    sv_trim(named, strcspn(named, ": "), name);
    const sv_nc_variable *holder = sv_nc_find(file, name, data, &ignored);
    if (!holder && !(holder = sv_nc_find_text(file, name, data)))
        holder = &global; /* ERDDAP moves the attributes there, under the names that we give them */
    int count = 0;
    nc_inq_varnatts(holder->group, holder->id, &count);
    for (int i = 0; i < count && !nc_inq_attname(holder->group, holder->id, i, name); i++) {
        const bool prefixed = sv_is_like(name, SV_GRID_MAPPING "*");
        snprintf(copy, sizeof copy, "%s%s", prefixed ? "" : SV_GRID_MAPPING, name);
        if ((prefixed || holder != &global) && strlen(copy) < SV_NAME_SIZE &&
            sv_is_like(name, "[a-z]*([a-z0-9_])") && copy_attribute(file, holder, name, copy, header, error))
            return -1;
    }
    return 0;
}
