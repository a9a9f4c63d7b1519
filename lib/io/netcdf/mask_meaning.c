#include "io/netcdf/mask_meaning.h"

#include <ctype.h>
#include <string.h>

#include "base/text.h"

typedef enum { OTHER, SEA, LAND } surface;

/* Names and standard names, the most telling first, and what a 1 stands for. */
static const struct {
    const char *name;
    surface one;
} MASKS[] = {
    {"sea_binary_mask", SEA},
    {"land_binary_mask", LAND},
    {"sea_mask", SEA},
    {"ocean_mask", SEA},
    {"water_mask", SEA},
    {"land_mask", LAND},
    {"landmask", LAND},
    {"lsm", LAND},
    {"land", LAND},
    {"land_sea_mask", LAND},
    {"land_flag", LAND},
    {"mask", SEA},
    {"tmask", SEA},
    {"mask_rho", SEA},
    {"seamask", SEA},
    {"lsmask", SEA},
    {"wet", SEA},
    {"sea_area_fraction", SEA},
    {"land_area_fraction", LAND},
    {"sftof", SEA},
    {"sftlf", LAND},
    {"ocean_fraction", SEA},
    {"sea_fraction", SEA},
    {"ocnfrac", SEA},
    {"land_fraction", LAND},
    {"landfrac", LAND},
};

static surface opposite(surface one)
{
    static const surface opposites[] = {[OTHER] = OTHER, [SEA] = LAND, [LAND] = SEA};
    return opposites[one];
}

/* Copies the next run of letters or of digits, in lower case. False at the end. */
static bool next_word(const char **text, char word[32])
{
    size_t length = 0;
    while (**text && !isalnum((unsigned char)**text))
        ++*text;
    for (const bool digits = isdigit((unsigned char)**text);
         digits ? isdigit((unsigned char)**text) : isalpha((unsigned char)**text); ++*text)
        if (length < 31)
            word[length++] = (char)tolower((unsigned char)**text);
    word[length] = '\0';
    return length > 0;
}

static surface surface_of_word(const char *word)
{
    static const char *const sea[] = {"sea", "ocean", "water", "wet", "marine", NULL};
    static const char *const land[] = {"land",   "continent", "continental", "terrestrial",
                                       "ground", "dry",       NULL};
    if (sv_word_index(sea, word) >= 0)
        return SEA;
    return sv_word_index(land, word) >= 0 ? LAND : OTHER;
}

/* "not_ocean" and "continental_ice" are land, "open_sea" is sea, and "land_contamination" is neither. */
static surface surface_of_meaning(const char *meaning)
{
    static const char *const negations[] = {"not", "non", "no", NULL};
    static const char *const harmless[] = {"open",    "over", "is",    "on",   "only", "surface", "point",
                                           "points",  "cell", "pixel", "ice",  "snow", "deep",    "shallow",
                                           "coastal", "mass", "flag",  "mask", "like", NULL};
    surface found = OTHER;
    bool negated = false;
    for (char word[32]; next_word(&meaning, word);) {
        const surface own = surface_of_word(word);
        if (sv_word_index(negations, word) >= 0)
            negated = true;
        else if (own == OTHER && sv_word_index(harmless, word) < 0)
            return OTHER;
        else if (found == OTHER)
            found = own;
    }
    return negated ? opposite(found) : found;
}

/* Takes the flags for land, or else those for the sea. Returns whether there are any. */
static bool read_flags(sv_nc_file *file, const sv_nc_variable *variable, sv_mask_meaning *meaning)
{
    for (surface wanted = LAND; wanted != OTHER && meaning->flag_count == 0; wanted--) {
        sv_flags flags = sv_flags_of(file, variable);
        sv_flag flag;
        for (char word[SV_ITEM_SIZE]; sv_flags_next(&flags, word, &flag);) {
            if (surface_of_meaning(word) == wanted && meaning->flag_count < SV_MOST_SURFACES) {
                meaning->flags[meaning->flag_count++] = flag;
                meaning->marks_land = wanted == LAND;
            }
        }
    }
    return meaning->flag_count > 0;
}

/* What 1 stands for in a legend such as "0 = sea, 1 = land" or "land: 1". */
static surface read_legend(const char *text)
{
    surface before = OTHER, by_word_before = OTHER, by_word_after = OTHER;
    int digit = -1;
    for (char word[32]; next_word(&text, word);) {
        const surface own = surface_of_word(word);
        if (strcmp(word, "0") == 0 || strcmp(word, "1") == 0) {
            digit = *word - '0';
            by_word_before = digit ? before : opposite(before);
            by_word_after = OTHER;
        } else if (own != OTHER) {
            if (digit >= 0 && by_word_after == OTHER)
                by_word_after = digit ? own : opposite(own);
            before = own;
        }
    }
    return by_word_after != OTHER ? by_word_after : by_word_before;
}

static void read_threshold(sv_nc_file *file, const sv_nc_variable *variable, surface one,
                           sv_mask_meaning *meaning)
{
    static const char *const legends[] = {"long_name", "description", "comment", "units"};
    const char *units = sv_nc_units(file, variable);
    surface stated = surface_of_word(sv_nc_text(file, variable, "option_1"));
    for (int i = 0; i < SV_COUNT(legends) && stated == OTHER; i++)
        stated = read_legend(sv_nc_text(file, variable, legends[i]));
    meaning->marks_land = (stated == OTHER ? one : stated) == LAND;
    meaning->threshold = strcmp(units, "%") == 0 || strncasecmp(units, "percent", 7) == 0 ? 50 : 0.5;
}

bool sv_mask_meaning_find(sv_nc_file *file, sv_mask_meaning *meaning)
{
    for (int k = 0; k <= SV_COUNT(MASKS); k++) {
        for (const sv_nc_variable *v = file->variables; v < file->variables + file->count; v++) {
            const bool named = k < SV_COUNT(MASKS);
            if (v->rank < 2 || (named && strcasecmp(v->name, MASKS[k].name) != 0 &&
                                strcmp(sv_nc_text(file, v, "standard_name"), MASKS[k].name) != 0))
                continue;
            *meaning = (sv_mask_meaning){.path = v->path, .named = named};
            if (read_flags(file, v, meaning))
                return true;
            if (!named)
                continue;
            /* A standard name is surer than a name. */
            surface one = MASKS[k].one;
            for (int i = 0; i < SV_COUNT(MASKS); i++)
                if (strcmp(sv_nc_text(file, v, "standard_name"), MASKS[i].name) == 0)
                    one = MASKS[i].one;
            read_threshold(file, v, one, meaning);
            return true;
        }
    }
    return false;
}

bool sv_mask_means_sea(const sv_mask_meaning *meaning, double value)
{
    bool picked = meaning->flag_count == 0 && value >= meaning->threshold;
    for (int i = 0; i < meaning->flag_count; i++)
        picked |= sv_flag_is_raised(meaning->flags[i], value);
    return picked != meaning->marks_land;
}
