/* Arithmetic on long arrays, in one variant for each instruction set. Sums have one order in all of them. */
#ifndef SV_OPTIM_VECTORS_H
#define SV_OPTIM_VECTORS_H

#include <stddef.h>

#include "base/isa.h"
#include "base/real.h"

typedef struct {
    double (*dot)(size_t count, const sv_real *a, const sv_real *b);
    /* y += scale x */
    void (*add)(size_t count, double scale, const sv_real *x, sv_real *y);
    /* That, and then the dot product of y and z, in one pass. */
    double (*add_and_dot)(size_t count, double scale, const sv_real *x, sv_real *y, const sv_real *z);
    /* out = a + scale b, and out = a b. `out` may be either. */
    void (*combine)(size_t count, const sv_real *a, double scale, const sv_real *b, sv_real *out);
    void (*multiply)(size_t count, const sv_real *a, const sv_real *b, sv_real *out);
} sv_vectors;

extern const sv_vectors sv_vectors_portable, sv_vectors_avx2, sv_vectors_avx512;

static inline const sv_vectors *sv_vectors_best(void)
{
    const sv_isa isa = sv_isa_best();
    return SV_PICK_ISA(sv_vectors, isa);
}

#endif
