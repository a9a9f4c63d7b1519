#include "io/export/duacs.h"

#include <string.h>

#include "base/units.h"

#define ANOMALY "sea_surface_height_above_sea_level"
#define TOPOGRAPHY "sea_surface_height_above_geoid"
#define EASTWARD "surface_geostrophic_eastward_sea_water_velocity"
#define NORTHWARD "surface_geostrophic_northward_sea_water_velocity"
#define OF_ANOMALY "_assuming_sea_level_for_geoid"
#define ERROR " standard_error"

/* A row holds always, or by what estimate is, or by whether the flow includes the mean one. */
typedef enum { ALWAYS, IF_SLA, IF_ADT, IF_MEAN_FLOW } condition;
static const struct {
    const char *variable;
    condition holds;
    sv_file_name file;
} NAMES[] = {
    {"estimate", IF_SLA, {"sla", ANOMALY, "sea level anomaly"}},
    {"estimate", IF_ADT, {"adt", TOPOGRAPHY, "absolute dynamic topography"}},
    {"members", IF_SLA, {"sla_members", ANOMALY, "members' sea level anomaly"}},
    {"members", IF_ADT, {"adt_members", TOPOGRAPHY, "members' absolute dynamic topography"}},
    {"sd", ALWAYS, {"err_sla", ANOMALY ERROR, "mapping error"}},
    {"sla", ALWAYS, {"sla", ANOMALY, NULL}},
    {"adt", ALWAYS, {"adt", TOPOGRAPHY, NULL}},
    {"ugos", IF_MEAN_FLOW, {"ugos", EASTWARD, NULL}},
    {"vgos", IF_MEAN_FLOW, {"vgos", NORTHWARD, NULL}},
    {"ugos", ALWAYS, {"ugos", EASTWARD OF_ANOMALY, "eastward geostrophic velocity, without the mean flow"}},
    {"vgos", ALWAYS, {"vgos", NORTHWARD OF_ANOMALY, "northward geostrophic velocity, without the mean flow"}},
    {"ugosa", ALWAYS, {"ugosa", EASTWARD OF_ANOMALY, NULL}},
    {"vgosa", ALWAYS, {"vgosa", NORTHWARD OF_ANOMALY, NULL}},
    {"ugos_sd", ALWAYS, {"err_ugosa", EASTWARD OF_ANOMALY ERROR, NULL}},
    {"vgos_sd", ALWAYS, {"err_vgosa", NORTHWARD OF_ANOMALY ERROR, NULL}},
    {"vorticity", ALWAYS, {"vorticity", "ocean_relative_vorticity", NULL}},
};

sv_file_name sv_duacs_name(const sv_header *header, bool absolute, const char *variable)
{
    const bool holds[] = {true, !absolute, absolute, absolute || sv_header_find(header, "mdt")};
    for (int i = 0; i < SV_COUNT(NAMES); i++)
        if (holds[NAMES[i].holds] && strcmp(NAMES[i].variable, variable) == 0)
            return NAMES[i].file;
    return (sv_file_name){variable, NULL, NULL};
}

/* A variable that is another's values, plus a multiple of mdt. */
typedef struct {
    const char *name, *from, *title;
    double mdt;
} derived;

static int list_derived(const sv_header *in, bool absolute, derived list[2])
{
    if (sv_header_find(in, "mdt")) {
        list[0] = absolute ? (derived){"sla", "estimate", "sea level anomaly", -1}
                           : (derived){"adt", "estimate", "absolute dynamic topography", 1};
        return 1;
    }
    list[0] = (derived){"ugosa", "ugos", "eastward geostrophic velocity anomaly", 0};
    list[1] = (derived){"vgosa", "vgos", "northward geostrophic velocity anomaly", 0};
    return !absolute && sv_header_find(in, "ugos") && sv_header_find(in, "vgos") &&
                   !sv_header_find(in, "ugosa")
               ? 2
               : 0;
}

static int require_metres(const sv_stage *stage, const char *name, const char *axes, sv_error *error)
{
    const sv_variable *variable =
        sv_stage_require(stage, name, "--names duacs is for maps from infer", error);
    if (!variable)
        return -1;
    if (strcmp(variable->axes, axes) != 0)
        return sv_fail(error, "%s has the axes %s, and --names duacs needs %s", name, variable->axes, axes);
    if (!*variable->units || !sv_units_agree(variable->units, "m"))
        return sv_fail(error,
                       "%s is in '%s', and --names duacs is for sea level in metres; import with --units m",
                       name, variable->units);
    return 0;
}

int sv_duacs_declare(sv_stage *stage, bool absolute, sv_error *error)
{
    derived list[2];
    if (!stage->in.geographic)
        return sv_fail(error, "--names duacs needs longitudes and latitudes, and this grid is a plane");
    if (require_metres(stage, "estimate", "time,y,x", error) ||
        (sv_header_find(&stage->in, "mdt") && require_metres(stage, "mdt", "y,x", error)))
        return -1;
    for (int i = 0, count = list_derived(&stage->in, absolute, list); i < count; i++) {
        const sv_variable *from = sv_stage_require(stage, list[i].from, "make it with currents", error);
        if (!from || sv_header_declare(&stage->out, list[i].name, from->type, "time,y,x", from->units,
                                       list[i].title, error))
            return -1;
    }
    return 0;
}

static int put_derived(sv_stage *stage, const derived *d, long t, double *values, sv_error *error)
{
    const size_t cells = sv_header_cells(&stage->in);
    if (sv_stage_get(stage, t, d->from, values, error) ||
        (d->mdt != 0 && sv_stage_get(stage, t, "mdt", values + cells, error)))
        return -1;
    for (size_t cell = 0; d->mdt != 0 && cell < cells; cell++)
        values[cell] += d->mdt * values[cells + cell];
    return sv_stage_put(stage, t, d->name, values, error);
}

int sv_duacs_put(sv_stage *stage, bool absolute, long t, sv_error *error)
{
    derived list[2];
    sv_pool pool = {0};
    double *values = SV_NEW(&pool, double, 2 * sv_header_cells(&stage->in));
    int status = values ? 0 : sv_fail_memory(error);
    for (int i = 0, count = list_derived(&stage->in, absolute, list); i < count && !status; i++)
        status = put_derived(stage, &list[i], t, values, error);
    sv_pool_free(&pool);
    return status;
}
