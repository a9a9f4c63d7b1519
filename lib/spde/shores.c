#include "spde/shores.h"

#include <math.h>

#include "sparse/stencil.h"

enum { WAVES = 16 };

/* Waves of 0 to pi radians a cell, closer together among the long ones, which hold most of the variance. */
typedef struct {
    double weight[WAVES], slope[WAVES], curvature[WAVES]; /* the last two are what the differences give */
} waves;

static waves waves_along(double spacing)
{
    waves w;
    for (int i = 0; i < WAVES; i++) {
        double phase = M_PI * pow((i + 0.5) / WAVES, 3);
        w.weight[i] = (3.0 * i * (i + 1) + 1) / (WAVES * WAVES * WAVES);
        w.slope[i] = sin(phase) / spacing;
        w.curvature[i] = (2 - 2 * cos(phase)) / (spacing * spacing);
    }
    return w;
}

static bool is_closed(const sv_domain *domain, int x, int y)
{
    long cell = sv_domain_cell(domain, x, y);
    return cell < 0 ? domain->edges == SV_EDGES_CLOSED : !domain->sea[cell];
}

/* Of a cell's four sides, each weighted by how far the field reaches through it. */
static double closed_share(const sv_domain *domain, size_t cell, double h11, double h22)
{
    int x = (int)(cell % domain->nx), y = (int)(cell / domain->nx);
    double across = sqrt(h11) / domain->dx[y], up = sqrt(h22) / domain->dy[y];
    return (across * (is_closed(domain, x - 1, y) + is_closed(domain, x + 1, y)) +
            up * (is_closed(domain, x, y - 1) + is_closed(domain, x, y + 1))) /
           (2 * (across + up));
}

/* A side absorbs as if a lake were to have this many times its variance. At the lake's own rate, a straight
 * coast would have too little. */
static double leniency(double share)
{
    return exp2(1 - share * share);
}

/* The variance of the noise in a wave, from what the Laplacian gives it. */
static double noise_power(const sv_spde *spde, double curvature)
{
    double power = 1, base = spde->noise_kappa * spde->noise_kappa + curvature;
    for (int i = 0; i < spde->noise_alpha; i += 2)
        power /= base * base;
    return power;
}

static double lake_noise_variance(const sv_spde *spde, double share, const waves *x, const waves *y)
{
    double sum = 0;
    for (int j = 0; j < WAVES; j++)
        for (int i = 0; i < WAVES; i++)
            sum += x->weight[i] * y->weight[j] * noise_power(spde, x->curvature[i] + y->curvature[j]);
    return fmin(leniency(share) * sum, noise_power(spde, 0));
}

/* The stationary variance, under noise of variance 1, of a wave that A multiplies by re + i im. */
static double response(const sv_spde *spde, double dt, double re, double im)
{
    double b = dt * re, c = dt * im, memory = spde->noise_memory; /* K = 1 + b + i c */
    if (spde->alpha == 4) {
        b = dt * (re * re - im * im);
        c = dt * 2 * re * im;
    }
    double loss = b * (2 + b) + c * c;
    return (1 + loss - memory * memory) / (loss * ((1 + b - memory) * (1 + b - memory) + c * c));
}

static double open_variance(const sv_spde *spde, double dt, const double *c, const waves *x, const waves *y)
{
    double m1 = c[SV_COEFFICIENT_M1_PLUS] + c[SV_COEFFICIENT_M1_MINUS];
    double m2 = c[SV_COEFFICIENT_M2_PLUS] + c[SV_COEFFICIENT_M2_MINUS], sum = 0;
    for (int j = 0; j < WAVES; j++)
        for (int i = 0; i < WAVES; i++) {
            double re = c[SV_COEFFICIENT_KAPPA2] + c[SV_COEFFICIENT_H11] * x->curvature[i] +
                        c[SV_COEFFICIENT_H22] * y->curvature[j];
            double mixed = 2 * c[SV_COEFFICIENT_H12] * x->slope[i] * y->slope[j];
            double both = response(spde, dt, re + mixed, m1 * x->slope[i] + m2 * y->slope[j]) +
                          response(spde, dt, re - mixed, m1 * x->slope[i] - m2 * y->slope[j]);
            sum +=
                x->weight[i] * y->weight[j] * noise_power(spde, x->curvature[i] + y->curvature[j]) * both / 2;
        }
    return sum;
}

double sv_shore_damping(const sv_domain *domain, const sv_spde *spde, size_t cell, const double *theta,
                        size_t stride, double excess)
{
    double own[SV_THETA_COUNT], c[SV_COEFFICIENT_COUNT];
    const int column = (int)(cell % domain->nx), row = (int)(cell / domain->nx);
    if (!is_closed(domain, column - 1, row) && !is_closed(domain, column + 1, row) &&
        !is_closed(domain, column, row - 1) && !is_closed(domain, column, row + 1))
        return 0;
    for (int i = 0; i < SV_THETA_COUNT; i++)
        own[i] = theta[i * stride];
    sv_theta_coefficients(1, own, c);
    double share = closed_share(domain, cell, c[SV_COEFFICIENT_H11], c[SV_COEFFICIENT_H22]);

    /* A lake has one wave. Bisect for the kappa^2 that gives it the variance. */
    const waves x = waves_along(domain->dx[cell / domain->nx]),
                y = waves_along(domain->dy[cell / domain->nx]);
    double wanted = excess * leniency(share) * open_variance(spde, domain->dt, c, &x, &y) /
                    lake_noise_variance(spde, share, &x, &y);
    double low = c[SV_COEFFICIENT_KAPPA2], high = 1e12 * low;
    while (high > 1.001 * low) {
        double middle = sqrt(low * high);
        *(response(spde, domain->dt, middle, 0) > wanted ? &low : &high) = middle;
    }
    return share * (low - c[SV_COEFFICIENT_KAPPA2]);
}

double sv_shore_noise_damping(const sv_domain *domain, const sv_spde *spde, size_t cell)
{
    double share = closed_share(domain, cell, 1, 1);
    if (share == 0)
        return 0;
    const waves x = waves_along(domain->dx[cell / domain->nx]),
                y = waves_along(domain->dy[cell / domain->nx]);
    return share * (pow(lake_noise_variance(spde, share, &x, &y), -1.0 / spde->noise_alpha) -
                    pow(spde->noise_kappa, 2));
}
