#include "io/netcdf/flags.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "io/values/words.h"

#define BETWEEN " ,;\t\n"

/* Some write plain values as flag_masks: 0, and numbers that are no single bit. */
static bool are_values(sv_nc_numbers masks)
{
    bool zero = false, compound = false;
    for (int i = 0; i < masks.count; i++) {
        const uint64_t bits = sv_as_bits(fabs(masks.values[i]));
        zero |= bits == 0;
        compound |= (bits & (bits - 1)) != 0;
    }
    return zero && compound;
}

sv_flags sv_flags_of(sv_nc_file *file, const sv_nc_variable *variable)
{
    sv_flags flags = {.meanings = sv_nc_text(file, variable, "flag_meanings"),
                      .masks = sv_nc_attribute(file, variable, "flag_masks"),
                      .values = sv_nc_attribute(file, variable, "flag_values")};
    int commas = 0;
    for (const char *at = flags.meanings; (at = strchr(at, ',')); at++)
        commas++;
    flags.phrases = commas > 0 && commas + 1 == SV_MAX(flags.values.count, flags.masks.count);
    if (flags.values.count == 0 && are_values(flags.masks)) {
        flags.values = flags.masks;
        flags.masks.count = 0;
    }
    return flags;
}

/* The length of the "2=" or "2: " that an entry of a legend starts with; 0 for any other text. */
static size_t key_length(const char *text)
{
    const size_t digits = strspn(text, "-0123456789"), sign = digits + strspn(text + digits, " ");
    if (digits == 0 || !text[sign] || !strchr("=:", text[sign]))
        return 0;
    return sign + 1 + strspn(text + sign + 1, " ");
}

/* From a legend such as "1=open-sea, 2=land, 9=open-sea with ice". */
static void read_entry(sv_flags *flags, char meaning[SV_ITEM_SIZE], sv_flag *flag)
{
    const char *start = flags->meanings + key_length(flags->meanings), *end = start;
    *flag = (sv_flag){0, strtod(flags->meanings, NULL)};
    while (*end && !(strchr(BETWEEN, *end) && key_length(end + strspn(end, BETWEEN))))
        end++;
    flags->meanings = end;
    sv_trim(start, (size_t)(end - start), meaning);
}

bool sv_flags_next(sv_flags *flags, char meaning[SV_ITEM_SIZE], sv_flag *flag)
{
    const int i = flags->index++;
    flags->meanings += strspn(flags->meanings, BETWEEN);
    if (key_length(flags->meanings) > 0) {
        read_entry(flags, meaning, flag);
        return true;
    }
    const bool masked = i < flags->masks.count, valued = i < flags->values.count;
    *flag = (sv_flag){masked ? sv_as_bits(flags->masks.values[i]) : 0, NAN};
    if (valued)
        flag->value = flags->values.values[i];
    else if (!flag->bits)
        flag->value = 0;
    const size_t length = strcspn(flags->meanings, flags->phrases ? "," : BETWEEN);
    sv_trim(flags->meanings, length, meaning);
    flags->meanings += length;
    return length > 0 && (masked || valued);
}

bool sv_flag_says_bad(const char *meaning)
{
#define BAD "bad|fail?(s|ed|ure)|reject?(ed)|invalid|erroneous|corrupt?(ed)|unusable|unreliable"
    const char *bad = SV_WORD(BAD "|not?@(usable|valid|good)|do?not?use");
    const char *denied = SV_WORD("no|not|non|without") "@(" BAD ")*";
    const char *mended = SV_WORD("corrected|replaced|recovered|applied");
    const char *alone = "@(wrong|missing|no?data|spike|outlier)?([!a-z]@(data|value|values|pixel))";
#undef BAD
    if (sv_is_like(meaning, bad))
        return !sv_is_like(meaning, denied) && !sv_is_like(meaning, mended);
    return sv_is_like(meaning, alone);
}

bool sv_flags_are_codes(sv_nc_file *file, const sv_nc_variable *variable)
{
    const char *standard_name = sv_nc_text(file, variable, "standard_name");
    sv_flags flags = sv_flags_of(file, variable);
    double least = INFINITY;
    sv_flag flag;
    for (int i = 0; i < flags.values.count; i++)
        least = fmin(least, fabs(flags.values.values[i]));
    for (char meaning[SV_ITEM_SIZE]; sv_flags_next(&flags, meaning, &flag);)
        least = fmin(least, fabs(flag.value));
    if (flags.masks.count > 0 || isinf(least) ||
        sv_has_part(standard_name, "flag mask type classification quality") ||
        sv_has_part(variable->name, "flag flags mask type qc qual quality"))
        return false;
    const sv_nc_numbers scale = sv_nc_attribute(file, variable, "scale_factor");
    const char *units = sv_nc_units(file, variable);
    return least > 1 || *standard_name || (scale.count > 0 && scale.values[0] != 1) ||
           (*units && !sv_is_among(units, "1 none n/a"));
}
