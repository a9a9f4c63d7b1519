#include "io/import/missions.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Days. A track crosses a continent in less than the first, and half an orbit takes less than the second. */
static const double LONGEST_GAP = 20.0 / 1440, LONGEST_PASS = 60.0 / 1440;
/* Degrees. No orbit of an ocean mission turns nearer to the equator. */
static const double LOWEST_TURN = 60;

enum { NAME_SIZE = 128 };

/* The platform, and the sensor since one platform may carry several. */
static bool stated_name(sv_nc_file *file, char name[NAME_SIZE])
{
    static const char *const attributes[] = {"platform", "mission_name",   "mission",      "satellite",
                                             "Platform", "satellite_name", "platform_name"};
    const sv_nc_variable global = sv_nc_global(file);
    const char *platform = "", *sensor = sv_nc_text(file, &global, "sensor");
    for (int i = 0; i < SV_COUNT(attributes) && !*platform; i++)
        platform = sv_nc_text(file, &global, attributes[i]);
    if (!*sensor)
        sensor = sv_nc_text(file, &global, "instrument");
    snprintf(name, NAME_SIZE, "%.60s%s%.60s", platform, *platform && *sensor ? " " : "", sensor);
    return *platform;
}

/* The path without its suffix, dates and serial numbers: saral_2022-04-02.nc and j3p0012c101.nc become saral
 * and j3p, while jason3 and noaa18 keep their digits. */
static void undated(const char *path, char key[PATH_MAX])
{
    const char *slash = strrchr(path, '/'), *base = slash ? slash + 1 : path, *end = strcasestr(base, ".nc");
    if (!end && !(end = strrchr(base, '.')))
        end = base + strlen(base);
    const char *dropped = NULL; /* the end of the last number that was left out */
    size_t length = 0;
    for (const char *at = path; at < end && length + 3 < PATH_MAX;) {
        const size_t digits = strspn(at, "0123456789");
        const bool continues = digits > 0 && dropped && at == dropped + 1 && *dropped != '/';
        if (digits > 2 || continues || (digits == 2 && (at == path || !isalpha((unsigned char)at[-1])))) {
            length -= length > 0 && (continues || strchr("_-. ", key[length - 1]));
            dropped = at += digits;
        } else {
            for (size_t i = 0; i < SV_MAX(digits, 1); i++)
                key[length++] = *at++;
        }
    }
    while (length > 0 && strchr("/_-. ", key[length - 1]))
        length--;
    key[length] = '\0';
}

/* The last part of the key, unless another mission has that name. */
static const char *short_name(const sv_missions *missions, const char *key)
{
    const char *slash = strrchr(key, '/'), *name = slash ? slash + 1 : key;
    name += strspn(name, "_-. ");
    for (int i = 0; i < missions->count; i++)
        if (strcmp(missions->list[i].name, name) == 0)
            return key;
    return *name ? name : "unnamed";
}

int sv_mission_of(sv_missions *missions, sv_nc_file *file, const char *path)
{
    char key[PATH_MAX];
    const bool stated = file && stated_name(file, key);
    if (!stated)
        undated(path, key);
    for (char *comma = key; (comma = strchr(comma, ','));)
        *comma = ' ';
    for (int i = 0; i < missions->count; i++)
        if (strcasecmp(missions->list[i].key, key) == 0)
            return i;
    if (missions->count == SV_MOST_MISSIONS) {
        missions->list[SV_MOST_MISSIONS - 1].name = "others";
        missions->list[SV_MOST_MISSIONS - 1].stated = false;
        return SV_MOST_MISSIONS - 1;
    }
    sv_known_mission mission = {
        .key = sv_pool_text(&missions->pool, key), .stated = stated, .pass.number = -1};
    missions->list = sv_pool_grow(&missions->pool, missions->list, (size_t)missions->count, sizeof mission);
    if (!mission.key || !missions->list)
        return -1;
    mission.name = stated ? mission.key : short_name(missions, mission.key);
    missions->list[missions->count] = mission;
    return missions->count++;
}

const char *sv_mission_names(sv_missions *missions)
{
    size_t size = 1, length = 0;
    for (int i = 0; i < missions->count; i++)
        size += strlen(missions->list[i].name) + 1;
    char *names = SV_NEW(&missions->pool, char, size);
    for (int i = 0; names && i < missions->count; i++)
        length +=
            (size_t)snprintf(names + length, size - length, "%s%s", i ? "," : "", missions->list[i].name);
    return names;
}

/* A pass ends at a gap, where the track turns back from a pole, or after an hour. The pixels of a line of a
 * swath share their time, and so show no turn. */
int sv_pass_of(sv_missions *missions, int mission, const sv_measurement *sample)
{
    sv_known_mission *m = &missions->list[mission];
    const double gap = sample->time - m->pass.time;
    const double poleward = gap > 0 ? fabs(sample->y) - fabs(m->pass.latitude) : 0;
    const bool first = m->pass.number < 0;
    const bool turns = !first && m->pass.poleward > 0 && poleward < 0 &&
                       fabs(m->pass.latitude) > LOWEST_TURN && sample->time - m->pass.last_turn > LONGEST_GAP;
    const bool broken = first || gap > LONGEST_GAP;
    if (broken || turns || sample->time - m->pass.start > LONGEST_PASS) {
        m->pass.number = missions->passes;
        missions->passes += missions->passes <= SV_MOST_PASSES;
        m->pass.start = sample->time;
        m->pass.last_turn = turns && !broken ? sample->time : -INFINITY;
    }
    m->pass.poleward = broken ? 0 : poleward;
    m->pass.time = sample->time;
    m->pass.latitude = sample->y;
    return m->pass.number;
}

void sv_passes_rewind(sv_missions *missions)
{
    missions->passes = 0;
    for (int i = 0; i < missions->count; i++)
        missions->list[i].pass.number = -1;
}
