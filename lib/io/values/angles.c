#include "io/values/angles.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "io/values/words.h"

#define DEGREE_SIGN "\xc2\xb0"

/* Of two words that start alike, the longer comes first. */
static const struct {
    const char *word;
    double degrees;
} ANGLES[] = {
    {"decimal degree", 1}, {"decimal_degree", 1}, {"degree", 1},           {"deg", 1},
    {DEGREE_SIGN, 1},      {"\xb0", 1},           {"radian", 180 / M_PI},  {"rad", 180 / M_PI},
    {"microdegree", 1e-6}, {"millidegree", 1e-3}, {"arcminute", 1 / 60.0}, {"arcsecond", 1 / 3600.0}};

static char direction_of(const char *text)
{
    static const char *const words[] = {"e east eastward", "w west westward", "n north northward",
                                        "s south southward"};
    char word[16] = "";
    text += strspn(text, " _.-([");
    for (size_t i = 0; i + 1 < sizeof word && isalpha((unsigned char)text[i]); i++)
        word[i] = text[i];
    for (int i = 0; i < SV_COUNT(words); i++)
        if (sv_is_among(word, words[i]) && text[strlen(word)] != '/')
            return "EWNS"[i];
    return 0;
}

sv_angle_unit sv_angle_unit_of(const char *units)
{
    char *rest;
    const double factor = strtod(units, &rest), scale = rest > units && isfinite(factor) ? factor : 1;
    rest += strspn(rest, " *");
    for (int i = 0; i < SV_COUNT(ANGLES); i++) {
        const size_t length = strlen(ANGLES[i].word);
        if (strncasecmp(rest, ANGLES[i].word, length) != 0)
            continue;
        /* The S of degreeS and of DEG_S is south, and that of degrees and of DEGREES is a plural. */
        const char *end = rest + length;
        const bool plural = isalpha((unsigned char)end[-1]) && strncasecmp(end, "south", 5) != 0 &&
                            (*end == 's' || (*end == 'S' && isupper((unsigned char)end[-1])));
        return (sv_angle_unit){scale * ANGLES[i].degrees, direction_of(end + plural)};
    }
    return (sv_angle_unit){0};
}

char sv_direction_in_name(const char *name)
{
    const char *last = name + strlen(name);
    while (last > name && !strchr("_ ", last[-1]))
        last--;
    if (last == name)
        return 0;
    return direction_of(last);
}

void sv_resultant_add(sv_resultant *sum, double direction, double weight, double turn)
{
    const double angle = 2 * M_PI * direction / turn;
    sum->sine += weight * sin(angle);
    sum->cosine += weight * cos(angle);
    sum->weight += weight;
    sum->negative |= direction < 0;
}

double sv_resultant_direction(const sv_resultant *sum, double turn)
{
    const double rounding = 1e-9, turns = atan2(sum->sine, sum->cosine) / (2 * M_PI);
    if (hypot(sum->sine, sum->cosine) <= 1e3 * rounding * sum->weight)
        return NAN;
    if (sum->negative)
        return turn * turns;
    return turn * (turns < -rounding ? turns + 1 : fmax(turns, 0));
}

double sv_unwrap(double value, double near, double turn)
{
    return turn > 0 ? near + remainder(value - near, turn) : value;
}
