/* Products with the M of a chain, taken through its innovations: M = L^T T L + diag(weights), where (L x)(t)
 * = D x(t) - E x(t-1). `work` holds SV_PRODUCT_FIELDS fields of one link, and no output may alias an input.
 */
#ifndef SV_SPDE_PRODUCT_H
#define SV_SPDE_PRODUCT_H

#include "spde/chain.h"

enum { SV_PRODUCT_FIELDS = 4 };

/* r = (L x)(link), from that link's field and the one before; either may be NULL, for zeros. */
void sv_chain_innovation(const sv_chain *chain, int link, int width, const double *x, const double *before,
                         double *r);

/* y = M x on the links first .. end - 1. Each column's x.y is added to `products`, unless that is NULL. */
void sv_chain_multiply(const sv_chain *chain, int first, int end, int width, const double *x, double *y,
                       double *products, double *work);

/* The fields of the links around one, by their distance from it; NULL for those left out, as the centre is.
 */
typedef const double *sv_neighbours[2 * SV_MOST_LAGS + 1];

/* out += scale * the sum of M(link, neighbour) x(neighbour). */
void sv_chain_couple(const sv_chain *chain, int link, double scale, int width, const sv_neighbours x,
                     double *out, double *work);

/* Adds to the right-hand side b of a chain that continues what the past gives: the field of the step before
 * the first link, and that step's innovation, which counts only if the noise has a memory. */
void sv_chain_add_past(const sv_chain *chain, int width, const double *before, const double *innovation,
                       double *b, double *work);

/* Sets b = Q x - sqrt(weights) e, for the members' prior draws x and pseudo-observation noise e. Then M^-1 b
 * is x minus its own map: an exact draw of the posterior's error. */
void sv_chain_noise(const sv_chain *chain, sv_members batch, double *b, double *work);

/* sums[k] += the sum of a[i][k] b[i][k], over `size` values in all. */
void sv_add_column_products(size_t size, int width, const double *a, const double *b, double *sums);

#endif
