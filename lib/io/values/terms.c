#include "io/values/terms.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

#define MINUS_SIGN "\xe2\x88\x92" /* U+2212, as pasted from a paper */

/* Copies the text without its outer spaces. False if it is too long. */
static bool trim(const char *text, size_t length, char copy[SV_ITEM_SIZE])
{
    for (; length > 0 && *text == ' '; length--)
        text++;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    snprintf(copy, SV_ITEM_SIZE, "%.*s", (int)SV_MIN(length, SV_ITEM_SIZE - 1), text);
    return length < SV_ITEM_SIZE;
}

static int add(sv_terms *terms, const char *name, size_t length, double factor, sv_error *error)
{
    if (terms->count == SV_MOST_TERMS)
        return sv_fail_usage(error, "--var, --noise-var and --keep take at most %d names", SV_MOST_TERMS);
    sv_term *term = &terms->list[terms->count++];
    term->factor = factor;
    if (!trim(name, length, term->name) || !*term->name)
        return sv_fail_usage(error, "a name in --var, --noise-var or --keep is empty, or beyond %d bytes",
                             SV_ITEM_SIZE - 1);
    return 0;
}

static size_t sign_length(const char *text, const char *end)
{
    if (end - text >= 3 && strncmp(text, MINUS_SIGN, 3) == 0)
        return 3;
    return text < end && (*text == '+' || *text == '-');
}

int sv_terms_add(sv_terms *terms, const sv_term_source *source, const char *text, size_t length,
                 sv_error *error)
{
    char whole[SV_ITEM_SIZE];
    const char *end = text + length;
    if (trim(text, length, whole) && source->has(source->file, whole))
        return add(terms, text, length, 1, error);
    while (text < end && *text == ' ')
        text++;
    do {
        const double sign = sign_length(text, end) && *text != '+' ? -1 : 1;
        const char *name = text += sign_length(text, end);
        while (text < end && !sign_length(text, end))
            text++;
        if (add(terms, name, (size_t)(text - name), sign, error))
            return -1;
    } while (text < end);
    return 0;
}

double sv_text_code(const char *text, size_t length)
{
    char word[SV_ITEM_SIZE];
    double number;
    trim(text, strnlen(text, length), word);
    if (!*word)
        return NAN;
    if (sv_parse_real(word, &number))
        return number;
    uint64_t hash = 0xcbf29ce484222325U; /* FNV-1a */
    for (const char *at = word; *at && strcmp(at, ".") != 0; at++)
        hash = (hash ^ (uint64_t)tolower((unsigned char)*at)) * 0x100000001b3U;
    return ldexp(1 + ldexp((double)((hash ^ hash >> 52) & 0xfffffffffffffU), -52), 1020);
}
