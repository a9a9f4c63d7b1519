/* A step of the SPDE of order 4 with no factorisation: K⁻¹ = (I + dt A²)⁻¹ as a series of Chebyshev's
 * polynomials in A, in single precision. It suits a theta that changes at every step, and a grid of any size.
 *
 * Its fields have a rim of one cell, [ny + 2][nx + 2], and are zero on land. */
#ifndef SV_SPDE_MARCH_H
#define SV_SPDE_MARCH_H

#include "base/real.h"
#include "spde/prior.h"

typedef struct {
    const sv_prior *prior; /* of order 4, with centred advection and white noise */
    size_t width, size;    /* of a field */
    double low, high;      /* between which the real parts of A's eigenvalues lie */
    double *a;             /* [9][ny][nx] */
    sv_real *scaled;       /* [9][size]: twice A, with that range moved to −1 .. 1 */
} sv_march;

/* The arrays belong to `pool`. */
sv_march sv_march_new(const sv_prior *prior, sv_pool *pool);

/* The place of a row's first cell in a field. */
static inline size_t sv_march_row(const sv_march *march, int y)
{
    return (y + 1) * march->width + 1;
}

int sv_march_set(sv_march *march, const double *theta, sv_error *error);

/* x = K⁻¹ x, to about a ten-thousandth of its size. `scratch` has room for two fields. Threads may
 * share the march. */
int sv_march_solve(const sv_march *march, sv_real *x, sv_real *scratch, sv_error *error);

/* The inner loop, for each instruction set: older = scaled newer − older, and sum += weight older. It returns
 * the sum of the squares of `older`. */
typedef sv_real sv_march_term(const sv_march *march, const sv_real *newer, sv_real *older, sv_real weight,
                              sv_real *sum);
sv_march_term sv_march_term_portable, sv_march_term_avx2, sv_march_term_avx512;

#endif
