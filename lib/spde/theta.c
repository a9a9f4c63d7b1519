#include "spde/theta.h"

#include <math.h>

const char *const sv_scheme_names[] = {"centred", "upwind1", "upwind3", NULL};
const char *const sv_start_names[] = {"spin-up", "stationary", "free", NULL};
const char *const sv_theta_names[] = {"theta_kappa", "theta_tau", "theta_m1", "theta_m2", "theta_gamma",
                                      "theta_beta",  "theta_v1",  "theta_v2", NULL};

void sv_theta_coefficients(size_t cells, const double *theta, double *coefficients)
{
    for (size_t cell = 0; cell < cells; cell++) {
        double p[SV_THETA_COUNT], *c = coefficients + cell;
        for (int i = 0; i < SV_THETA_COUNT; i++)
            p[i] = theta[i * cells + cell];
        double gamma = p[SV_THETA_GAMMA], beta = p[SV_THETA_BETA], v1 = p[SV_THETA_V1], v2 = p[SV_THETA_V2];
        c[SV_COEFFICIENT_KAPPA2 * cells] = p[SV_THETA_KAPPA] * p[SV_THETA_KAPPA];
        c[SV_COEFFICIENT_H11 * cells] = gamma + beta * v1 * v1;
        c[SV_COEFFICIENT_H12 * cells] = beta * v1 * v2;
        c[SV_COEFFICIENT_H22 * cells] = gamma + beta * v2 * v2;
        c[SV_COEFFICIENT_M1_PLUS * cells] = fmax(p[SV_THETA_M1], 0);
        c[SV_COEFFICIENT_M1_MINUS * cells] = fmin(p[SV_THETA_M1], 0);
        c[SV_COEFFICIENT_M2_PLUS * cells] = fmax(p[SV_THETA_M2], 0);
        c[SV_COEFFICIENT_M2_MINUS * cells] = fmin(p[SV_THETA_M2], 0);
    }
}
