#include "spde/theta.h"

#include <complex.h>
#include <math.h>

const char *const sv_scheme_names[] = {"centred", "upwind1", "upwind3", NULL};
const char *const sv_start_names[] = {"spin-up", "stationary", "free", NULL};
const char *const sv_shores_names[] = {"reflecting", "absorbing", NULL};
const char *const sv_theta_names[] = {"theta_kappa", "theta_tau", "theta_m1", "theta_m2", "theta_gamma",
                                      "theta_beta",  "theta_v1",  "theta_v2", NULL};

const sv_spde sv_spde_defaults = {
    .alpha = 4, .start = SV_START_AUTO, .spin_up = 10, .noise_kappa = 1, .obs_scale = 1};
const double sv_theta_defaults[SV_THETA_COUNT] = {
    [SV_THETA_KAPPA] = 0.33, [SV_THETA_TAU] = 1, [SV_THETA_GAMMA] = 1};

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

int sv_theta_check(const sv_domain *domain, const double *theta, sv_error *error)
{
    size_t cells = sv_domain_cells(domain);
    for (int i = 0; i < SV_THETA_COUNT; i++) {
        bool positive = i == SV_THETA_KAPPA || i == SV_THETA_TAU || i == SV_THETA_GAMMA;
        const char *rule = positive ? "positive" : i == SV_THETA_BETA ? "zero or positive" : "finite";
        for (size_t cell = 0; cell < cells; cell++) {
            double value = theta[i * cells + cell];
            bool valid = isfinite(value) && (positive ? value > 0 : i != SV_THETA_BETA || value >= 0);
            if (domain->sea[cell] && !valid)
                return sv_fail(error, "%s is %g at cell x=%zu, y=%zu; it must be %s at sea",
                               sv_theta_names[i], value, cell % domain->nx, cell / domain->nx, rule);
        }
    }
    return 0;
}

/* What a scheme makes of the derivative along a velocity m, for a wave of `phase` radians a cell. */
static double complex advection_symbol(sv_scheme scheme, double m, double phase)
{
    double complex ahead = cexp(I * (m < 0 ? -phase : phase)), behind = conj(ahead);
    double complex difference = scheme == SV_SCHEME_CENTRED ? (ahead - behind) / 2
                                : scheme == SV_SCHEME_UPWIND1
                                    ? 1 - behind
                                    : (2 * ahead + 3 - 6 * behind + behind * behind) / 6;
    return fabs(m) * difference;
}

double complex sv_symbol(sv_scheme scheme, const double *coefficients, double dx, double dy, double p,
                         double q)
{
    const double *c = coefficients;
    double m1 = c[SV_COEFFICIENT_M1_PLUS] + c[SV_COEFFICIENT_M1_MINUS];
    double m2 = c[SV_COEFFICIENT_M2_PLUS] + c[SV_COEFFICIENT_M2_MINUS];
    return c[SV_COEFFICIENT_KAPPA2] + 2 * c[SV_COEFFICIENT_H11] * (1 - cos(p)) / (dx * dx) +
           2 * c[SV_COEFFICIENT_H22] * (1 - cos(q)) / (dy * dy) +
           2 * c[SV_COEFFICIENT_H12] * sin(p) * sin(q) / (dx * dy) + advection_symbol(scheme, m1 / dx, p) +
           advection_symbol(scheme, m2 / dy, q);
}

/* The least |K| over the waves that run along H^-1 m, where advection is strongest against diffusion. */
static double least_damping(const sv_domain *domain, sv_scheme scheme, int row, const double *theta)
{
    double c[SV_COEFFICIENT_COUNT], dx = domain->dx[row], dy = domain->dy[row], least = 1;
    sv_theta_coefficients(1, theta, c);
    double h11 = c[SV_COEFFICIENT_H11], h12 = c[SV_COEFFICIENT_H12], h22 = c[SV_COEFFICIENT_H22];
    double m1 = theta[SV_THETA_M1], m2 = theta[SV_THETA_M2];
    double along_x = h22 * m1 - h12 * m2, along_y = h11 * m2 - h12 * m1;

    /* No wave grows where m^T H^-1 m <= 4 kappa^2. */
    if (m1 * along_x + m2 * along_y <= 4 * c[SV_COEFFICIENT_KAPPA2] * (h11 * h22 - h12 * h12))
        return 1;

    /* Otherwise scan 16 octaves, from the shortest wave. */
    for (int i = 0; i < 128; i++) {
        double size = M_PI * exp2(-i / 8.0) / fmax(fabs(along_x * dx), fabs(along_y * dy));
        double complex a = sv_symbol(scheme, c, dx, dy, size * along_x * dx, size * along_y * dy);
        least = fmin(least, cabs(1 + domain->dt * a * a));
    }
    return least;
}

int sv_theta_check_growth(const sv_domain *domain, const sv_spde *spde, const double *theta, sv_error *error)
{
    size_t cells = sv_domain_cells(domain);
    for (size_t cell = 0; spde->alpha == 4 && cell < cells; cell++) {
        double here[SV_THETA_COUNT];
        for (int i = 0; i < SV_THETA_COUNT; i++)
            here[i] = theta[i * cells + cell];
        double least = domain->sea[cell] ? least_damping(domain, spde->scheme, cell / domain->nx, here) : 1;
        if (least < 1 - 1e-9)
            return sv_fail(
                error,
                "with alpha 4, the advection (theta_m1, theta_m2) = (%g, %g) at cell x=%zu, y=%zu "
                "makes waves grow by %.2g %% a step; lower m, raise kappa or gamma, or take --alpha 2",
                here[SV_THETA_M1], here[SV_THETA_M2], cell % domain->nx, cell / domain->nx,
                100 * (1 / least - 1));
    }
    return 0;
}

bool sv_theta_allows_stationary(const sv_domain *domain, const sv_spde *spde, const double *theta)
{
    size_t cells = sv_domain_cells(domain);
    double tau = NAN;
    for (size_t cell = 0; cell < cells; cell++) {
        if (!domain->sea[cell])
            continue;
        tau = isnan(tau) ? theta[SV_THETA_TAU * cells + cell] : tau;
        if (theta[SV_THETA_M1 * cells + cell] != 0 || theta[SV_THETA_M2 * cells + cell] != 0 ||
            theta[SV_THETA_TAU * cells + cell] != tau)
            return false;
    }
    return spde->noise_alpha == 0 && spde->noise_memory == 0;
}
