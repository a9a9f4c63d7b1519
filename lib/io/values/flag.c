#include "io/values/flag.h"

#include <math.h>

uint64_t sv_as_bits(double number)
{
    if (number < 0 && number >= -0x1p63)
        return (uint64_t)(int64_t)number;
    return number >= 0 && number < 0x1p64 ? (uint64_t)number : 0;
}

double sv_bits_of(double number, uint64_t bits)
{
    return !bits || isnan(number) ? number : (double)(sv_as_bits(number) & bits);
}

bool sv_flag_is_raised(sv_flag flag, double number)
{
    const double part = sv_bits_of(number, flag.bits);
    return isnan(flag.value) ? part > 0 : part == sv_bits_of(flag.value, flag.bits);
}
