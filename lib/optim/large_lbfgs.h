/* Limited-memory BFGS for very many variables, which have no bounds. */
#ifndef SV_OPTIM_LARGE_LBFGS_H
#define SV_OPTIM_LARGE_LBFGS_H

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"
#include "base/real.h"

typedef struct {
    size_t count;
    double (*objective)(void *context, const sv_real *v, sv_real *gradient);
    void *context;
    const sv_real *metric; /* a guess of the inverse curvature in each variable */
    int iterations;        /* at most */
    double tolerance;      /* it stops when its last few gain less than this share of the value each */
    bool quadratic;        /* the steps are then exact, and are those of conjugate gradients */
} sv_large_lbfgs;

/* Moves v downhill, and returns the number of iterations, or -1. Unless it is quadratic, the objective's last
 * call is at the v that is left. */
int sv_large_lbfgs_minimise(const sv_large_lbfgs *search, sv_real *v, sv_error *error);

#endif
