#include "base/isa.h"

#include <stdlib.h>

#include "base/text.h"

const char *const sv_isa_names[] = {"portable", "avx2", "avx512", NULL};

static sv_isa widest(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        return SV_ISA_AVX512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return SV_ISA_AVX2;
#endif
    return SV_ISA_PORTABLE;
}

sv_isa sv_isa_best(void)
{
    const char *name = getenv("SPDEVAR_ISA");
    int wanted = name ? sv_word_index(sv_isa_names, name) : -1;
    return wanted >= 0 && wanted < (int)widest() ? (sv_isa)wanted : widest();
}
