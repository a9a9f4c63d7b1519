#include "stream/field.h"

#include <string.h>

#include "base/text.h"

static const struct {
    const char *name;
    sv_height height;
} HEIGHTS[] = {
    {"sea_surface_height_above_sea_level", SV_ANOMALY},
    {"sea_surface_height_above_mean_sea_level", SV_ANOMALY},
    {"sea_surface_height_above_geoid", SV_TOPOGRAPHY},
    {"sea_surface_height_above_reference_ellipsoid", SV_ELLIPSOIDAL},
};

const char *sv_height_name(sv_height height)
{
    for (int i = 0; i < SV_COUNT(HEIGHTS); i++)
        if (HEIGHTS[i].height == height)
            return HEIGHTS[i].name;
    return NULL;
}

const char *sv_height_words(sv_height height)
{
    static const char *const words[] = {[SV_ANOMALY] = "sea level anomaly",
                                        [SV_TOPOGRAPHY] = "absolute dynamic topography",
                                        [SV_ELLIPSOIDAL] = "height above the ellipsoid"};
    return words[height];
}

sv_height sv_height_named(const char *standard_name)
{
    for (int i = 0; standard_name && i < SV_COUNT(HEIGHTS); i++)
        if (strcmp(HEIGHTS[i].name, standard_name) == 0)
            return HEIGHTS[i].height;
    return SV_NO_HEIGHT;
}

bool sv_is_field(const char *name)
{
    static const char *const names[] = {"truth",   "obs",          "background", "estimate",
                                        "members", "points_value", NULL};
    return sv_word_index(names, name) >= 0;
}

bool sv_background_is_given(const sv_header *header)
{
    const sv_variable *background = sv_header_find(header, "background");
    return background &&
           (sv_header_get(header, SV_BACKGROUND_ATTRIBUTE) || !sv_header_find(header, "estimate") ||
            strcmp(background->title, SV_OWN_MEAN_TITLE) != 0);
}

bool sv_is_of_grid(const char *name)
{
    static const char *const names[] = {"mask", "longitude", "latitude", NULL};
    return sv_word_index(names, name) >= 0;
}
