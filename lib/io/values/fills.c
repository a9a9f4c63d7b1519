#include "io/values/fills.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

int sv_fills_parse(sv_fills *fills, const sv_request *request, const char *path, sv_error *error)
{
    char item[SV_ITEM_SIZE];
    *fills = (sv_fills){.guess = !request->fill && !request->raw, .notes = request->notes, .path = path};
    if (request->fill && strcmp(request->fill, "none") == 0)
        return 0;
    for (const char *list = request->fill; sv_next_item(&list, item);)
        if (fills->count == SV_MOST_FILLS || !sv_parse_real(item, &fills->numbers[fills->count++]))
            return sv_fail_usage(error, "--fill takes none, or up to %d numbers between commas, not '%s'",
                                 SV_MOST_FILLS, request->fill);
    return 0;
}

/* Seven digits count, as in a float32. */
bool sv_is_fill_number(double value)
{
    static const double ends[] = {0x1p15, 0x1p16, 0x1p31, 0x1p32};
    static const char *const large[] = {"9.969210e+36", "3.402823e+38", "1.797693e+308", NULL};
    const double size = fabs(value);
    char digits[32];
    for (int i = 0; i < SV_COUNT(ends); i++)
        if (size == ends[i] || size == ends[i] - 1)
            return true;
    if (!(size > 9.8 && size <= DBL_MAX))
        return false;
    snprintf(digits, sizeof digits, "%.6e", size);
    const char *rest = digits + strspn(digits, (const char[]){digits[0], '.', '\0'});
    const bool row = digits[0] >= '7' && rest - digits >= (digits[0] == '9' ? 3 : 4);
    return (row && rest[strspn(rest, "0")] == 'e') || sv_word_index(large, digits) >= 0 ||
           (size >= 1e7 && strncmp(digits, "1.000000", 8) == 0);
}

static bool is_among(const double *numbers, int count, double value)
{
    for (int i = 0; i < count; i++)
        if (numbers[i] == value)
            return true;
    return false;
}

/* Takes customary numbers off both ends of the values' range until it ends at others. */
static int peel(const double *values, size_t count, double *suspects, double *low, double *high)
{
    for (int found = 0;;) {
        double least = INFINITY, most = -INFINITY;
        for (size_t i = 0; i < count; i++) {
            if (found > 0 && is_among(suspects, found, values[i]))
                continue;
            least = values[i] < least ? values[i] : least;
            most = values[i] > most ? values[i] : most;
        }
        *low = least;
        *high = most;
        if (found == SV_MOST_FILLS || !(sv_is_fill_number(least) || sv_is_fill_number(most)))
            return found;
        suspects[found++] = sv_is_fill_number(least) ? least : most;
    }
}

/* By twice the width of the range, and by half the size of its nearer end. Alone, 999 may be a pressure. */
static bool is_far(double value, double low, double high)
{
    if (low > high)
        return value < 0 || value > 1000;
    const double end = value < low ? low : high;
    return fabs(value - end) > fmax(2 * (high - low), fabs(end) / 2);
}

static void mark(double number, double *values, size_t count)
{
    const double rounded = fabs(number) <= FLT_MAX ? (float)number : number;
    for (size_t i = 0; i < count; i++)
        values[i] = values[i] == number || values[i] == rounded ? INFINITY : values[i];
}

void sv_fills_mark(const sv_fills *fills, const char *name, double *values, size_t count)
{
    double suspects[SV_MOST_FILLS], low = 0, high = 0;
    const int found = fills->guess ? peel(values, count, suspects, &low, &high) : 0;
    for (int k = 0; k < fills->count; k++)
        mark(fills->numbers[k], values, count);
    for (int k = 0; k < found; k++) {
        if (!is_far(suspects[k], low, high))
            continue;
        mark(suspects[k], values, count);
        sv_note(fills->notes, fills->path,
                "warning: %.7g lies far from the other values of %s, and is taken as missing; --fill none "
                "keeps it",
                suspects[k], name);
    }
}
