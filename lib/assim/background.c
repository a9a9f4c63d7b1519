#include "assim/background.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/units.h"

static const char GIVEN[] = "given", OFF[] = "taken off";

static int check(const sv_stage *stage, sv_error *error)
{
    const sv_header *in = &stage->in;
    const sv_variable *background =
        sv_stage_require(stage, "background", "drop it with svt-select --drop", error);
    const sv_variable *obs = sv_header_find(in, "obs");
    const sv_height own = sv_height_named(sv_header_get(in, "background_" SV_STANDARD_NAME));
    if (!background)
        return -1;
    if (obs && !sv_units_agree(background->units, obs->units))
        return sv_fail(error, "background is in '%s' and obs in '%s'; import it with --units",
                       background->units, obs->units);
    if (own && sv_field_height(in) && own != sv_field_height(in))
        return sv_fail(
            error,
            "background is a %s, and obs a %s; add the mean topography to the anomaly, as in --var sla+mdt",
            sv_height_name(own), sv_height_name(sv_field_height(in)));
    return 0;
}

int sv_background_open(sv_stage *stage, const sv_header *model, sv_error *error)
{
    const char *state = sv_background_is_given(&stage->in) ? GIVEN : NULL;
    if (!state && model && sv_has_background(model))
        return sv_fail(error,
                       "the model maps departures from a background, and the stream has none; add it with "
                       "nc-import --as background, or train without it");
    return -((state && check(stage, error)) ||
             sv_header_set(&stage->in, SV_BACKGROUND_ATTRIBUTE, state, error) ||
             sv_header_set(&stage->out, SV_BACKGROUND_ATTRIBUTE, state, error));
}

int sv_background_is_off(sv_header *stream, sv_error *error)
{
    return sv_has_background(stream) ? sv_header_set(stream, SV_BACKGROUND_ATTRIBUTE, OFF, error) : 0;
}

int sv_background_add(const sv_series *series, long t, sv_box box, double sign, double *values,
                      sv_error *error)
{
    const char *state = sv_header_get(&series->stage->in, SV_BACKGROUND_ATTRIBUTE);
    if (!state || strcmp(state, OFF) == 0)
        return 0;
    double *background = malloc(sv_box_cells(box) * sizeof *background);
    int status =
        background ? sv_series_get(series, t, "background", box, background, error) : sv_fail_memory(error);
    for (size_t cell = 0; !status && cell < sv_box_cells(box); cell++) {
        if (!isnan(values[cell]) && !isfinite(background[cell]))
            status = sv_fail(error,
                             "background is %g at step %ld, cell x=%zu, y=%zu; fill it, as nc-import --like "
                             "does, or mark the cell as land in mask",
                             background[cell], t, box.x + cell % box.nx, box.y + cell / box.nx);
        values[cell] += sign * background[cell];
    }
    free(background);
    return status;
}
