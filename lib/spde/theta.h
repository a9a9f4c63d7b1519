/* The parameters of the SPDE  dx/dt + A^(alpha/2) x = tau z,  A = kappa^2 + m.grad - div(H grad),
 * H = gamma I + beta v v^T, and the choices that turn it into matrices (docs/spde.md). */
#ifndef SV_SPDE_THETA_H
#define SV_SPDE_THETA_H

#include "grid/domain.h"

typedef enum { SV_SCHEME_CENTRED, SV_SCHEME_UPWIND1, SV_SCHEME_UPWIND3 } sv_scheme;
extern const char *const sv_scheme_names[];

/* The law of the first step. SV_START_AUTO is stationary where that is exact, and spin-up otherwise. */
typedef enum { SV_START_AUTO = -1, SV_START_SPIN_UP, SV_START_STATIONARY, SV_START_FREE } sv_start;
extern const char *const sv_start_names[];

/* What a coast or a closed edge does to the field that reaches it (shores.h). */
typedef enum { SV_SHORES_REFLECTING, SV_SHORES_ABSORBING } sv_shores;
extern const char *const sv_shores_names[];

/* The theta of one step is [SV_THETA_COUNT][ny][nx], in this order. */
enum {
    SV_THETA_KAPPA,
    SV_THETA_TAU,
    SV_THETA_M1,
    SV_THETA_M2,
    SV_THETA_GAMMA,
    SV_THETA_BETA,
    SV_THETA_V1,
    SV_THETA_V2,
    SV_THETA_COUNT
};
extern const char *const sv_theta_names[]; /* of the variables in a stream: "theta_kappa" and so on */

/* The fields in which A is linear, [SV_COEFFICIENT_COUNT][ny][nx]. The parts of a velocity m are
 * PLUS = max(m, 0) and MINUS = min(m, 0), so that m is their sum. */
enum {
    SV_COEFFICIENT_KAPPA2,
    SV_COEFFICIENT_H11,
    SV_COEFFICIENT_H12,
    SV_COEFFICIENT_H22,
    SV_COEFFICIENT_M1_PLUS,
    SV_COEFFICIENT_M1_MINUS,
    SV_COEFFICIENT_M2_PLUS,
    SV_COEFFICIENT_M2_MINUS,
    SV_COEFFICIENT_COUNT
};

void sv_theta_coefficients(size_t cells, const double *theta, double *coefficients);

/* What A multiplies a wave by, of p and q radians a cell along x and y, if one cell's coefficients held
 * everywhere. */
double _Complex sv_symbol(sv_scheme scheme, const double *coefficients, double dx, double dy, double p,
                          double q);

/* Everything that defines the prior besides theta. */
typedef struct {
    int alpha; /* 2 or 4 */
    sv_scheme scheme;
    sv_edges edges;
    sv_shores shores;
    sv_start start;
    int spin_up;     /* hidden steps, if that is the start */
    int noise_alpha; /* 0 for white noise z; 2 or 4 for (noise_kappa^2 - Laplacian)^(noise_alpha/2) z white */
    double noise_kappa;
    double noise_memory;      /* the correlation of the noise with that of the step before, 0 for white */
    double obs_scale, nugget; /* the error variance of an observation is (obs_scale obs_sd)^2 + nugget^2 */
} sv_spde;

enum { SV_MOST_SPIN_UP = 100000 };
#define SV_MOST_NOISE_MEMORY 0.99
extern const sv_spde sv_spde_defaults;
extern const double sv_theta_defaults[SV_THETA_COUNT];

/* Refuses values at sea that are not finite, kappa, tau or gamma <= 0 and beta < 0, naming the cell. */
int sv_theta_check(const sv_domain *domain, const double *theta, sv_error *error);

/* With alpha = 4, advection can make waves grow. None does where m^T H^-1 m <= 4 kappa^2. This refuses a
 * theta that has a cell whose values, if they held everywhere, would make one grow. */
int sv_theta_check_growth(const sv_domain *domain, const sv_spde *spde, const double *theta, sv_error *error);

/* True when the stationary start is exact: no advection, one tau and white noise. */
bool sv_theta_allows_stationary(const sv_domain *domain, const sv_spde *spde, const double *theta);

/* The variance of the error of an observation whose obs_sd is `sd`. */
static inline double sv_spde_error_variance(const sv_spde *spde, double sd)
{
    return spde->obs_scale * spde->obs_scale * sd * sd + spde->nugget * spde->nugget;
}

#endif
