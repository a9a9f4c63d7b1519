/* The prior in factored form. The innovations  r_t = D_t x_t - E_t x_(t-1)  are white, with
 *
 *     D_t = C K_t / s_t,    E_t = C / s_t,    s_t = tau_t sqrt(dt / (dx dy)),
 *
 * and C = I, or (noise_kappa^2 - Laplacian)^(noise_alpha/2) for coloured noise. So Q is block tridiagonal:
 *
 *     Q(t, t) = D_t^T D_t + E_(t+1)^T E_(t+1),    Q(t, t-1) = -D_t^T E_t.
 *
 * The first step has the precision D^T D - E^T E if the start is stationary, and D^T D otherwise. A spin-up
 * puts hidden steps before it, with its own D and E.
 *
 * If the noise has a memory rho, the innovations are white in space only, and rho is the correlation of each
 * with the one before. Then x.Q x = r.T r with T tridiagonal in time, and Q reaches two steps back. */
#ifndef SV_SPDE_PRIOR_H
#define SV_SPDE_PRIOR_H

#include "spde/operator.h"

typedef struct {
    sv_stencil d, e;
    sv_stencil between; /* Q(t, t-1) */
} sv_transition;

/* What all steps share. Start from {0}; it must not move once made, and threads may share it. */
typedef struct {
    sv_pool pool;
    sv_domain domain;
    sv_spde spde;
    sv_operator op;          /* unset if D and E come ready-made from a stream */
    sv_stencil colour;       /* C, likewise */
    sv_stencil colour_slope; /* its derivative in noise_kappa^2, if the noise is coloured */
    const sv_pattern *d, *e, *within, *between;
    sv_band band;    /* of Q */
    bool ready_made; /* D and E are read from a stream, not built from theta */
    bool fixed;      /* they are the same at every step */
    bool learned;    /* theta is a model's, which bounds its growth in its own way */
} sv_prior;

/* A prior to be built from theta, on a copy of `domain` with the edges of `spde`. */
int sv_prior_init(sv_prior *prior, const sv_domain *domain, const sv_spde *spde, sv_error *error);
void sv_prior_free(sv_prior *prior);

/* Sets the patterns of D and E, which belong to the prior's pool, and derives the others. */
int sv_prior_set_patterns(sv_prior *prior, const sv_pattern *d, const sv_pattern *e, sv_error *error);

static inline int sv_prior_hidden_steps(const sv_prior *prior)
{
    return prior->spde.start == SV_START_SPIN_UP ? prior->spde.spin_up : 0;
}

/* A, with what the shores absorb, as planes on op.a. */
int sv_prior_operator(const sv_prior *prior, const double *theta, double *a, sv_error *error);

/* Room for a transition; check `pool->failed`. */
sv_transition sv_transition_new(const sv_prior *prior, sv_pool *pool);

int sv_transition_build(const sv_prior *prior, const double *theta, sv_transition *step, sv_error *error);

/* Cotangents of what a transition is built from. The arrays are the caller's. */
typedef struct {
    double *coefficients; /* [SV_COEFFICIENT_COUNT][ny][nx] */
    double *log_tau;      /* [ny][nx] */
    double noise_kappa2;
} sv_prior_bar;

/* Sets `bar` from the cotangents of D and E in `step_bar`, which are overwritten. Shores must reflect. */
int sv_transition_adjoint(const sv_prior *prior, const double *theta, const sv_transition *step,
                          sv_transition *step_bar, sv_prior_bar *bar, sv_error *error);

/* Sets `between` from D and E. */
void sv_transition_couple(const sv_prior *prior, sv_transition *step);

/* Sets `block`, planes on prior->within, to Q(t, t) as if the noise had no memory. `next` is NULL at the last
 * step. */
void sv_prior_block(const sv_prior *prior, const sv_transition *step, const sv_transition *next,
                    bool is_first, double *block);

/* T(t, t) and T(t, t-1). */
double sv_noise_diagonal(const sv_prior *prior, bool is_first, bool is_last);
double sv_noise_coupling(const sv_prior *prior);

/* Step t and its neighbours, which are NULL beyond the ends. */
typedef struct {
    const sv_transition *before, *step, *next;
    bool is_first; /* the prior's start applies to it */
    bool next_is_last;
} sv_row;

/* Sets `block`, planes on prior->band.patterns[lag], to Q(t, t - lag). */
void sv_prior_row(const sv_prior *prior, const sv_row *row, int lag, double *block);

/* Adds the way out to the message of a factorisation that failed, and returns -1. */
int sv_prior_explain(sv_error *error);

#endif
