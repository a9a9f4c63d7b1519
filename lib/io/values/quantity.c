#include "io/values/quantity.h"

#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "io/values/angles.h"
#include "io/values/words.h"

/* A height is a sum of the anomaly, the mean dynamic topography and the geoid. */
typedef struct {
    int anomaly, mean, geoid;
} surfaces;

static const surfaces HOLDS[] = {
    [SV_ANOMALY] = {1, 0, 0}, [SV_TOPOGRAPHY] = {1, 1, 0}, [SV_ELLIPSOIDAL] = {1, 1, 1}};

/* The first that fits a name or a title decides. A sure one beats the standard name, which is the
 * ellipsoid's on SWOT's anomalies. */
static const struct {
    const char *pattern;
    bool sure;
    surfaces holds;
} HEIGHTS[] = {
    {SV_WORD("sla|ssha|msla"), true, {1, 0, 0}},
    {SV_WORD("ssh|zos|adt|sea?level|sea?surface?height") "anom*", true, {1, 0, 0}},
    {SV_WORD("adt|madt|absolute?dynamic?topography"), true, {1, 1, 0}},
    {SV_WORD("mdt|mean?dynamic?topography|mean?topography"), true, {0, 1, 0}},
    {"@(mss|mssh|mean?sea?surface|mean?ssh|ssh?mean|mean?zos|zos?mean)?([!a-z]*)", true, {0, 1, 1}},
    {"geoid?([!a-z]*)", true, {0, 0, 1}},
    {SV_WORD("ssh|sea?surface?height") "above?@(sea?level|mean?sea)*", false, {1, 0, 0}},
    {SV_WORD("ssh|zos|sossheig|sea?surface?height|dynamic?topography|absolute?sea?level"), false, {1, 1, 0}},
    {"?(+([a-z])[ _])sea?level?([!a-z]*)", false, {1, 0, 0}},
};

static const char *attribute(const sv_catalogue *catalogue, const char *name, const char *which)
{
    return catalogue->attribute(catalogue->terms.file, name, which);
}

/* The scale from one unit to another; 0 if there is none. */
static double scale_of(const char *from, const char *to)
{
    sv_conversion conversion;
    sv_error ignored;
    return sv_units_convert(from, to, &conversion, &ignored) ? 0 : conversion.scale;
}

static int find_height(const char *text)
{
    for (int i = 0; i < SV_COUNT(HEIGHTS); i++)
        if (sv_is_like(text, HEIGHTS[i].pattern))
            return i;
    return SV_COUNT(HEIGHTS);
}

static bool is_sure(int row)
{
    return row < SV_COUNT(HEIGHTS) && HEIGHTS[row].sure;
}

static surfaces surfaces_of(const sv_catalogue *catalogue, const char *path, bool first)
{
    char standard_name[SV_ITEM_SIZE];
    const char *name = sv_last_part(path), *title = attribute(catalogue, path, "long_name");
    if (sv_has_part(name, "err error uncert uncertainty sd std rms qc qual flag trend bias") ||
        (!first && sv_has_part(name, "cor corr correction")))
        return (surfaces){0};
    const int by_name = find_height(name);
    if (is_sure(by_name))
        return HEIGHTS[by_name].holds;
    if (sv_is_like(title, SV_WORD("error|uncertainty|deviation|pressure")))
        return (surfaces){0};
    const int row = SV_MIN(by_name, find_height(title));
    if (is_sure(row))
        return HEIGHTS[row].holds;

    /* The standard name, which some write with spaces, beats a vague name. */
    snprintf(standard_name, sizeof standard_name, "%s", attribute(catalogue, path, "standard_name"));
    for (char *space; (space = strchr(standard_name, ' '));)
        *space = '_';
    if (sv_height_named(standard_name))
        return HOLDS[sv_height_named(standard_name)];
    if (row == SV_COUNT(HEIGHTS))
        return (surfaces){0};
    if (sv_is_like(title, "*ellipsoid*") || sv_is_like(standard_name, "*ellipsoid*"))
        return HOLDS[SV_ELLIPSOIDAL];
    const bool other = *standard_name &&
                       !sv_is_like(standard_name, "*@(_surface_height|_surface_elevation|sea_level_anom)*");
    return other ? (surfaces){0} : HEIGHTS[row].holds;
}

static sv_height height_of(const sv_formula *formula, const sv_catalogue *catalogue, const char *units)
{
    surfaces sum = {0};
    bool any = false;
    for (const sv_term *term = formula->terms.list; term < formula->terms.list + formula->summands; term++) {
        const surfaces own = surfaces_of(catalogue, term->name, term == formula->terms.list);
        const int sign = term->factor > 0 ? 1 : -1;
        any |= own.anomaly || own.mean;
        sum.mean += sign * own.mean;
        sum.geoid += sign * own.geoid;
    }
    if (!any || scale_of(units, "m") == 0)
        return SV_NO_HEIGHT;
    if (sum.geoid > 0)
        return SV_ELLIPSOIDAL;
    return sum.mean > 0 ? SV_TOPOGRAPHY : SV_ANOMALY;
}

static double turn_of(const sv_catalogue *catalogue, const char *path, const char *units)
{
    static const char *const direction =
        SV_WORD("direction|dir|heading|bearing|azimuth|course|phase|mwd|wdir|drct|vmdr|mdts|mdww");
    enum {
        TITLE = 2
    }; /* may speak of the direction of anything, so it counts only beside an angle's units */
    const char *texts[] = {sv_last_part(path), attribute(catalogue, path, "standard_name"),
                           attribute(catalogue, path, "long_name")};
    const sv_angle_unit unit = sv_angle_unit_of(units);
    bool named = sv_is_like(units, "deg*[ _]@(true|t)");
    for (int i = 0; i < SV_COUNT(texts); i++) {
        if (sv_is_like(texts[i], SV_WORD("spread|width|error|deviation|sd|std")))
            return 0;
        named |= sv_is_like(texts[i], direction) && (*units || i < TITLE);
    }
    if (!named || (*units && (unit.degrees <= 0 ||
                              sv_is_like(units, "@(*[/-]*|deg*[ _]@(c|k|celsius|kelvin)|degc|degk)"))))
        return 0;
    return *units ? 360 / unit.degrees : 360;
}

void sv_quantity_describe(sv_quantity *quantity, const sv_formula *formula, const sv_catalogue *catalogue,
                          bool plain)
{
    const char *first = formula->terms.list[0].name;
    quantity->standard_name = plain ? attribute(catalogue, first, "standard_name") : "";
    quantity->height = height_of(formula, catalogue, quantity->units);
    if (quantity->height && quantity->height != sv_height_named(quantity->standard_name))
        quantity->standard_name = sv_height_name(quantity->height);
    quantity->turn = turn_of(catalogue, first, quantity->units);
    quantity->low = -INFINITY;
    quantity->high = INFINITY;
}

double sv_depth_unit(const sv_catalogue *catalogue, const char *name, bool *sure)
{
    const char *standard_name = attribute(catalogue, name, "standard_name");
    const bool named = sv_is_like(
        sv_last_part(name),
        "@(depth?([tuvw])|deph|pres|?(sea_water_)pressure|?(ctd)prs|z)?([_ ]@(m|db|dbar|adjusted))");
    const bool pressure = sv_is_like(standard_name, "sea_water_pressure*");
    const bool stated = pressure || sv_is_among(standard_name, "depth") ||
                        sv_is_among(attribute(catalogue, name, "axis"), "z");
    const bool directed = sv_is_among(attribute(catalogue, name, "positive"), "up down");
    if (!stated &&
        (*standard_name || !(named || (directed && sv_is_like(sv_last_part(name), "@(*lev*|z_*|*_ocean)")))))
        return 0;
    const char *units = attribute(catalogue, name, "units");
    const bool decibars = sv_is_among(units, "db dbar dbars decibar decibars");
    *sure = stated || directed || decibars;
    if (decibars || sv_is_among(units, "m meter meters metre metres"))
        return 1;
    if (!*units)
        return named || *standard_name;
    return scale_of(units, pressure ? "dbar" : "m");
}
