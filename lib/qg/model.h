/* Two-layer quasi-geostrophic flow on a doubly periodic beta plane, driven by a mean flow U in the top layer:
 *
 *     q₁ = ∇²ψ₁ + F₁(ψ₂ − ψ₁)     (∂t + U∂x) q₁ + J(ψ₁, q₁) + (β + F₁U) ∂xψ₁ = 0
 *     q₂ = ∇²ψ₂ + F₂(ψ₁ − ψ₂)      ∂t q₂        + J(ψ₂, q₂) + (β − F₂U) ∂xψ₂ = −r∇²ψ₂
 *
 * with F₁ = 1 / ((1 + δ) R²) and F₂ = δF₁. The top layer may also stir a tracer, whose departure c from a
 * uniform gradient of 1 along y obeys
 *
 *     (∂t + U∂x) c + J(ψ₁, c) + ∂xψ₁ = −λc
 *
 * It is pseudo-spectral, in float32, with third-order Adams-Bashforth steps. */
#ifndef SV_QG_MODEL_H
#define SV_QG_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#include "base/team.h"

enum { SV_QG_LAYERS = 2 };

/* In metres and seconds. */
typedef struct {
    int nx, ny; /* even */
    double cell, time_step;
    double radius;      /* R, of deformation */
    double depth_ratio; /* δ = H₁ / H₂ */
    double shear, beta; /* U and β */
    double drag;        /* r */
    double tracer_rate; /* λ; 0 for no tracer */
    bool filtered;      /* damp the waves above 0.65 of the Nyquist wavenumber */
} sv_qg_physics;

typedef struct sv_qg sv_qg;

/* A fluid at rest. */
sv_qg *sv_qg_new(const sv_qg_physics *physics, sv_error *error);
void sv_qg_free(sv_qg *model);

/* Starts again from psi[layer][ny][nx], less its means. */
void sv_qg_set(sv_qg *model, const double *psi);

/* Starts again from random eddies in the top layer, a few R across, with ψ₁ of `amplitude` rms. */
void sv_qg_stir(sv_qg *model, uint64_t seed, double amplitude);

/* Adds psi[ny], less its mean, to every column of ψ₁. From then on the zonal mean of q relaxes, at `rate` per
 * second, to that of this flow over a bottom layer at rest. Waves and eddies are not damped by it. */
void sv_qg_maintain(sv_qg *model, const double *psi, double rate);

void sv_qg_advance(sv_qg *model, long steps, sv_team *team);

/* The streamfunction psi[ny][nx] of layer 0 (the top) or 1. */
void sv_qg_get(sv_qg *model, int layer, double *psi);

/* The tracer c[ny][nx], in metres: how far from the north the water has come. */
void sv_qg_get_tracer(sv_qg *model, double *c);

#endif
