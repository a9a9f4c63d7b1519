/* Nothing diffuses through a coast or a closed edge, so under one theta the variance doubles beside them, and
 * grows many times in a bay. Shores that absorb take that excess away (docs/spde.md): each closed side of a
 * cell adds to its kappa^2, so much that a lake of one cell has the variance of the open sea. */
#ifndef SV_SPDE_SHORES_H
#define SV_SPDE_SHORES_H

#include "spde/theta.h"

/* What is added to kappa^2 at a cell of the sea whose parameters are theta[i * stride]. A lake is left with
 * `excess` times the open sea's variance. */
double sv_shore_damping(const sv_domain *domain, const sv_spde *spde, size_t cell, const double *theta,
                        size_t stride, double excess);

/* Likewise to noise_kappa^2, for coloured noise. */
double sv_shore_noise_damping(const sv_domain *domain, const sv_spde *spde, size_t cell);

#endif
