/* The diagonal preconditioner of qg's problem. */
#ifndef SV_METHODS_QG_METRIC_H
#define SV_METHODS_QG_METRIC_H

#include "methods/qg/problem.h"

/* An estimate of the inverse of the cost's curvature in each of v. That of each field is multiplied by its
 * `stiffness`, so that a descent moves it less. */
void sv_qg_precondition(const sv_qg_problem *problem, const double stiffness[SV_QG_FIELDS], sv_real *metric);

#endif
