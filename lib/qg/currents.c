#include "qg/currents.h"

#include <math.h>
#include <string.h>

#include "base/units.h"
#include "qg/geostrophy.h"
#include "stream/field.h"

/* Those from U_ANOMALY on are written only beside an mdt, and have no sd of their own. */
enum { U, V, VORTICITY, EKE, U_ANOMALY, V_ANOMALY, FIELDS };
static const struct {
    const char *name, *sd, *members, *units, *title;
} OUTPUTS[FIELDS] = {
    {"ugos", "ugos_sd", "ugos_members", "m s-1", "eastward geostrophic velocity"},
    {"vgos", "vgos_sd", "vgos_members", "m s-1", "northward geostrophic velocity"},
    {"vorticity", "vorticity_sd", NULL, "s-1", "relative vorticity"},
    {"eke", "eke_sd", NULL, "m2 s-2", "eddy kinetic energy"},
    {"ugosa", NULL, NULL, "m s-1", "eastward geostrophic velocity anomaly"},
    {"vgosa", NULL, NULL, "m s-1", "northward geostrophic velocity anomaly"},
};

typedef struct {
    sv_stage *stage;
    const sv_currents_settings *settings;
    sv_pool pool;
    sv_geostrophy geostrophy;
    size_t cells;
    long members;
    const char *axes;
    double metres, member_metres; /* in a unit of each */
    double sd_metres;             /* likewise if the errors come from sd, and otherwise 0 */
    double *land, *mdt;           /* NaN on land and else 0; in metres, or NULL */
    double *height, *fields[FIELDS];
    double *mean[U_ANOMALY], *squares[U_ANOMALY]; /* over the members so far, about that mean */
} work;

static int metres_in(const sv_variable *variable, double *metres, sv_error *error)
{
    sv_conversion conversion;
    if (!*variable->units)
        return sv_fail(error, "%s has no units; import it with --units m, or whichever it is in",
                       variable->name);
    if (sv_units_convert(variable->units, "m", &conversion, error))
        return sv_fail(error, "%s is in %s, so it is no sea level; name one with --var", variable->name,
                       variable->units);
    *metres = conversion.scale;
    return 0;
}

static int read_statics(work *w, sv_error *error)
{
    const bool masked = sv_header_find(&w->stage->in, "mask");
    double metres;
    if (masked && (!sv_stage_require(w->stage, "mask", "drop it", error) ||
                   sv_stage_get(w->stage, 0, "mask", w->land, error)))
        return -1;
    for (size_t cell = 0; masked && cell < w->cells; cell++)
        w->land[cell] = w->land[cell] > 0 ? 0 : NAN;
    if (!w->mdt)
        return 0;
    const sv_variable *mdt = sv_stage_require(w->stage, "mdt", "import it with nc-import --as mdt", error);
    if (mdt && mdt->per_step)
        return sv_fail(error, "mdt changes with time; import it with nc-import --static");
    if (!mdt || metres_in(mdt, &metres, error) || sv_stage_get(w->stage, 0, "mdt", w->mdt, error))
        return -1;
    for (size_t cell = 0; cell < w->cells; cell++) {
        w->mdt[cell] *= metres;
        w->land[cell] = isfinite(w->mdt[cell]) ? w->land[cell] : NAN;
    }
    return 0;
}

static int find_inputs(work *w, sv_error *error)
{
    const sv_header *in = &w->stage->in;
    const char *name = w->settings->variable;
    const sv_variable *map =
        sv_stage_require(w->stage, name, "map with infer, or name one with --var", error);
    const sv_variable *members = strcmp(name, "estimate") == 0 ? sv_header_find(in, "members") : NULL;
    if (!map || metres_in(map, &w->metres, error) ||
        (members && metres_in(members, &w->member_metres, error)))
        return -1;
    if (members && (strcmp(members->axes, "time,member,y,x") != 0 || members->varying || !map->per_step))
        return sv_fail(error,
                       "members has the axes %s, and is no ensemble of estimate; drop it with svt-select",
                       members->axes);
    if (w->settings->members && !members)
        return sv_fail(error, "--members needs an ensemble around estimate; draw one with condsim");
    w->members = members ? sv_header_length(in, "member") : 0;
    w->axes = map->axes;
    const sv_variable *sd = w->members < 2 && strcmp(name, "estimate") == 0 ? sv_header_find(in, "sd") : NULL;
    return sd && strcmp(sd->axes, map->axes) == 0 ? metres_in(sd, &w->sd_metres, error) : 0;
}

static int allocate(work *w, sv_error *error)
{
    const double cell_bytes = 2 * sizeof(sv_derivative) + (3 + FIELDS + 2 * U_ANOMALY) * sizeof(double);
    if (sv_memory_check(cell_bytes * (double)w->cells, "the grid", "cut it with svt-select --box", error))
        return -1;
    w->land = SV_NEW(&w->pool, double, w->cells);
    w->height = SV_NEW(&w->pool, double, w->cells);
    if (sv_header_find(&w->stage->in, "mdt") && strcmp(w->settings->variable, "mdt") != 0)
        w->mdt = SV_NEW(&w->pool, double, w->cells);
    for (int k = 0; k < FIELDS; k++)
        w->fields[k] = SV_NEW(&w->pool, double, w->cells);
    for (int k = 0; k < U_ANOMALY; k++) {
        w->mean[k] = SV_NEW(&w->pool, double, w->cells);
        w->squares[k] = SV_NEW(&w->pool, double, w->cells);
    }
    return w->pool.failed ? sv_fail_memory(error) : 0;
}

static bool is_written(const work *w, int k)
{
    return k < EKE || w->mdt || (k == EKE && !w->settings->absolute);
}

/* Whether the flow holds the mean one, where the stream tells. Kinetic energy is always the anomaly's. */
static const char *kind_of_flow(const work *w, int k)
{
    if (k >= EKE)
        return "";
    if (w->mdt || w->settings->absolute)
        return ", absolute";
    const bool anomaly = sv_is_field(w->settings->variable) && sv_field_height(&w->stage->in) == SV_ANOMALY;
    return anomaly ? " anomaly" : "";
}

static int declare(work *w, sv_error *error)
{
    sv_header *out = &w->stage->out;
    char title[128];
    for (int k = 0; k < FIELDS; k++) {
        const char *const names[] = {OUTPUTS[k].name, OUTPUTS[k].sd, OUTPUTS[k].members};
        const bool wanted[] = {true, w->members > 1 || (w->sd_metres > 0 && k <= V), w->settings->members};
        static const char *const prefixes[] = {"", "standard deviation of ", "members' "};
        for (int i = 0; i < SV_COUNT(names) && names[i]; i++) {
            snprintf(title, sizeof title, "%s%s%s", prefixes[i], OUTPUTS[k].title, kind_of_flow(w, k));
            sv_header_drop(out, names[i]);
            if (wanted[i] && is_written(w, k) &&
                sv_header_declare(out, names[i], SV_FLOAT32, i == 2 ? "time,member,y,x" : w->axes,
                                  OUTPUTS[k].units, title, error))
                return -1;
        }
    }
    return 0;
}

/* From the height as the stream has it, which is overwritten, to all the fields. */
static void derive(work *w, double metres, bool sets_sea)
{
    double *const *f = w->fields;
    const bool absolute = w->settings->absolute;
    for (size_t cell = 0; cell < w->cells; cell++)
        w->height[cell] = metres * w->height[cell] + w->land[cell] + (w->mdt && !absolute ? w->mdt[cell] : 0);
    if (sets_sea)
        sv_geostrophy_set_sea(&w->geostrophy, w->height);
    sv_geostrophy_flow(&w->geostrophy, w->height, f[U], f[V], f[VORTICITY]);
    for (size_t cell = 0; w->mdt && cell < w->cells; cell++)
        w->height[cell] -= w->mdt[cell];
    if (w->mdt)
        sv_geostrophy_flow(&w->geostrophy, w->height, f[U_ANOMALY], f[V_ANOMALY], NULL);
    const double *u = f[w->mdt ? U_ANOMALY : U], *v = f[w->mdt ? V_ANOMALY : V];
    for (size_t cell = 0; cell < w->cells; cell++)
        f[EKE][cell] = (u[cell] * u[cell] + v[cell] * v[cell]) / 2;
}

static int put_usual_errors(work *w, long t, sv_error *error)
{
    if (sv_stage_get(w->stage, t, "sd", w->height, error))
        return -1;
    for (size_t cell = 0; cell < w->cells; cell++)
        w->height[cell] *= w->sd_metres;
    sv_geostrophy_errors(&w->geostrophy, w->height, w->fields[U], w->fields[V]);
    return -(sv_stage_put(w->stage, t, OUTPUTS[U].sd, w->fields[U], error) ||
             sv_stage_put(w->stage, t, OUTPUTS[V].sd, w->fields[V], error));
}

static int put_map(work *w, long t, sv_error *error)
{
    if (sv_stage_get(w->stage, t, w->settings->variable, w->height, error))
        return -1;
    derive(w, w->metres, true);
    for (int k = 0; k < FIELDS; k++)
        if (is_written(w, k) && sv_stage_put(w->stage, t, OUTPUTS[k].name, w->fields[k], error))
            return -1;
    return w->sd_metres > 0 ? put_usual_errors(w, t, error) : 0;
}

/* Welford's update. */
static void add_member(work *w, long member)
{
    for (int k = 0; k < U_ANOMALY; k++)
        for (size_t cell = 0; cell < w->cells; cell++) {
            const double value = w->fields[k][cell], before = member ? w->mean[k][cell] : value;
            w->mean[k][cell] = before + (value - before) / (double)(member + 1);
            w->squares[k][cell] =
                (member ? w->squares[k][cell] : 0) + (value - before) * (value - w->mean[k][cell]);
        }
}

static int put_members(work *w, long t, sv_error *error)
{
    for (long member = 0; member < w->members; member++) {
        const size_t first = (size_t)member * w->cells;
        const sv_frame *frame = sv_stage_frame(w->stage, t, error);
        if (!frame)
            return -1;
        sv_array_get(sv_frame_find(frame, "members"), first, w->cells, w->height);
        derive(w, w->member_metres, false);
        add_member(w, member);
        for (int k = U; k <= V && w->settings->members; k++) {
            sv_array *array = sv_stage_reserve(w->stage, t, OUTPUTS[k].members, error);
            if (!array)
                return -1;
            sv_array_set(array, first, w->cells, w->fields[k]);
        }
    }
    for (int k = 0; k < U_ANOMALY && w->members > 1; k++) {
        for (size_t cell = 0; cell < w->cells; cell++)
            w->height[cell] = sqrt(w->squares[k][cell] / (double)(w->members - 1));
        if (is_written(w, k) && sv_stage_put(w->stage, t, OUTPUTS[k].sd, w->height, error))
            return -1;
    }
    /* The map is smoother than the ocean and has less energy; eke is the mean that eke_sd is about. */
    return w->members > 1 && is_written(w, EKE)
               ? sv_stage_put(w->stage, t, OUTPUTS[EKE].name, w->mean[EKE], error)
               : 0;
}

static int run(work *w, sv_error *error)
{
    sv_stage *stage = w->stage;
    if (find_inputs(w, error) || allocate(w, error) ||
        sv_geostrophy_init(&w->geostrophy, &stage->in, w->settings->equator, w->settings->latitude, &w->pool,
                           error) ||
        read_statics(w, error) || declare(w, error))
        return -1;
    const bool per_step = sv_header_find(&stage->in, w->settings->variable)->per_step;
    if ((!per_step && put_map(w, 0, error)) || sv_stage_begin(stage, error))
        return -1;
    for (long t = 0; per_step && t < stage->in.time.count; t++)
        if (put_map(w, t, error) || put_members(w, t, error) || sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    return sv_stage_finish(stage, error);
}

int sv_currents(sv_stage *stage, const sv_currents_settings *settings, long *equatorial_rows, sv_error *error)
{
    const sv_height height = sv_is_field(settings->variable) ? sv_field_height(&stage->in) : SV_NO_HEIGHT;
    if (height == SV_ELLIPSOIDAL && !settings->absolute)
        return sv_fail(error,
                       "%s is a height above the ellipsoid, whose slope is the geoid's; import it less the "
                       "mean sea surface, as in --var ssh-mss, or give --absolute if it holds no geoid",
                       settings->variable);
    sv_currents_settings own = *settings;
    own.absolute |= height == SV_TOPOGRAPHY;
    work w = {.stage = stage, .settings = &own, .cells = sv_header_cells(&stage->in)};
    const int status = run(&w, error);
    *equatorial_rows = w.geostrophy.equatorial_rows;
    sv_pool_free(&w.pool);
    return status;
}
