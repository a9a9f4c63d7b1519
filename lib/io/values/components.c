#include "io/values/components.h"

#include "io/values/words.h"

static const struct {
    const char *word, *standard_name, *names;
} COMPONENTS[] = {
    [SV_EASTWARD] = {"eastward", "?(surface_)?(geostrophic_)eastward_sea_water_velocity",
                     "@(u|ve|uo|ewct|ugos|ucur|u?(_)@(vel|velocity|current|east)|water_u|east?(ward)?([ "
                     "_]velocity)|zonal?([ _]velocity))"},
    [SV_NORTHWARD] = {"northward", "?(surface_)?(geostrophic_)northward_sea_water_velocity",
                      "@(v|vn|vo|nsct|vgos|vcur|v?(_)@(vel|velocity|current|north)|water_v|north?(ward)?([ "
                      "_]velocity)|meridional?([ _]velocity))"},
};

const char *sv_component_name(const sv_catalogue *catalogue, sv_component component, sv_error *error)
{
    void *file = catalogue->terms.file;
    const char *found = NULL, *name;
    int count = 0;
    for (int by_name = 0; by_name < 2 && count == 0; by_name++)
        for (int i = 0; (name = catalogue->name(file, i)); i++) {
            const char *standard_name = catalogue->attribute(file, name, "standard_name");
            if (by_name ? sv_is_like(sv_last_part(name), COMPONENTS[component].names) &&
                              !sv_is_like(standard_name, "*wind*")
                        : sv_is_like(standard_name, COMPONENTS[component].standard_name)) {
                found = name;
                count++;
            }
        }
    if (count == 1)
        return found;
    (void)sv_fail(
        error, "has %s for the %s current; name the two components, as in nc-import --var EASTWARD,NORTHWARD",
        count ? "several variables" : "no variable", COMPONENTS[component].word);
    return NULL;
}
