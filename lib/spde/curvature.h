/* The second derivative of log|det K|. */
#ifndef SV_SPDE_CURVATURE_H
#define SV_SPDE_CURVATURE_H

#include "spde/operator.h"

/* Sets `out` to the change in sv_operator_log_determinant's gradient when A moves along `direction`. */
int sv_operator_curvature(const sv_operator *op, const double *a, const double *direction, double *out,
                          sv_error *error);

#endif
