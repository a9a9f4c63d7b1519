#include "io/values/terms.h"

#include <string.h>

#define MINUS_SIGN "\xe2\x88\x92" /* U+2212, as pasted from a paper */

static int add(sv_terms *terms, const char *name, size_t length, double factor, sv_error *error)
{
    if (terms->count == SV_MOST_TERMS)
        return sv_fail_usage(error, "--var, --noise-var and --keep take at most %d names", SV_MOST_TERMS);
    sv_term *term = &terms->list[terms->count++];
    *term = (sv_term){.factor = factor};
    if (!sv_trim(name, length, term->name) || !*term->name)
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
    if (sv_trim(text, length, whole) && source->has(source->file, whole))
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
