/* A chain's problem again with longer steps, as a preconditioner for what is smooth in time. Under noise with
 * a memory M is of the fourth order in time, and sweeps alone take hundreds of iterations to cross a gap.
 *
 * The fine field is a quadratic spline in time through the coarse one, and is zero before the first link. */
#ifndef SV_SPDE_COARSE_H
#define SV_SPDE_COARSE_H

#include "spde/chain.h"

typedef struct sv_coarse {
    sv_pool pool;
    sv_prior prior; /* owns nothing */
    sv_chain chain;
} sv_coarse;

/* The links of the coarse chain for one of `links`; 0 if it has none. */
int sv_coarse_links(const sv_prior *prior, int links);

/* For a chain that has some. It is not yet factored. */
sv_coarse *sv_coarse_new(const sv_chain *fine, sv_error *error);
void sv_coarse_free(sv_coarse *coarse);

/* out += the spline at a fine link, for coarse fields of `size` values each. */
void sv_coarse_interpolate(int link, size_t size, const double *coarse, double *out);

/* The transpose: sets `out`, the field of a coarse link, from the fields of `links` fine ones. */
void sv_coarse_gather(int coarse_link, int links, size_t size, const double *fine, double *out);

#endif
