/* Theta in words that a reader can picture: how far and how long the field is alike, and how it drifts. They
 * are those of an open sea with that theta everywhere. */
#ifndef SV_SPDE_SCALES_H
#define SV_SPDE_SCALES_H

#include "spde/theta.h"
#include "stream/stage.h"

/* With alpha = 4 the correlation is 1 / e at so many times √γ / κ. */
double sv_range_factor(double kappa2);

/* The κ² under which it is 1 / e after so many steps. */
double sv_kappa2_of_lifetime(double steps);

/* The τ under which the variance is 1, if H has the determinant g². */
double sv_unit_tau(double kappa2, double g);

/* Runs an open stage to its end, adding range_long, range_short, range_angle, lifetime, drift_x and drift_y.
 * On a dated globe they are in km and days. */
int sv_scales_write(sv_stage *stage, sv_error *error);

#endif
