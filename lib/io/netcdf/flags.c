#include "io/netcdf/flags.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

sv_flags sv_flags_of(sv_nc_file *file, const sv_nc_variable *variable)
{
    return (sv_flags){sv_nc_text(file, variable, "flag_meanings"), 0,
                      sv_nc_attribute(file, variable, "flag_masks"),
                      sv_nc_attribute(file, variable, "flag_values")};
}

bool sv_flags_next(sv_flags *flags, char meaning[SV_ITEM_SIZE], sv_flag *flag)
{
    static const char *const between = " ,\t\n";
    const int i = flags->index++;
    const char *word = flags->meanings + strspn(flags->meanings, between);
    const size_t length = strcspn(word, between);
    flags->meanings = word + length;
    snprintf(meaning, SV_ITEM_SIZE, "%.*s", (int)SV_MIN(length, SV_ITEM_SIZE - 1), word);
    const bool masked = i < flags->masks.count, valued = i < flags->values.count;
    *flag =
        (sv_flag){masked ? sv_as_bits(flags->masks.values[i]) : 0, valued ? flags->values.values[i] : NAN};
    if (!flag->bits && !valued)
        flag->value = 0;
    return length > 0 && (masked || valued);
}
