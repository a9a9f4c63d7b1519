#include "qg/layer.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/isa.h"
#include "grid/place.h"
#include "qg/layer_kernels.h"

#define GRAVITY (9.81e-6 * 86400 * 86400) /* km² / day², for a metre of height */
#define ROTATION (7.2921e-5 * 86400)      /* of the Earth, in radians a day */

/* Geostrophy fails near the equator: w rises from 0 to 1 between these latitudes. */
#define UNBALANCED 5.0
#define BALANCED 10.0

/* The largest factor by which the first difference multiplies a wave. Full upwinding shortens the stable
 * Runge-Kutta step as if this were 0.25 more. */
#define STEEPEST 1.373

/* A field with rows of zeros on both sides, which the kernels may read. */
static float *field_new(const sv_layer *layer, sv_pool *pool)
{
    float *field = SV_NEW(pool, float, (size_t)layer->nx *(size_t)(layer->ny + 4));
    return field ? field + 2L * layer->nx : NULL;
}

sv_layer_flow sv_layer_flow_new(const sv_layer *layer, sv_pool *pool)
{
    return (sv_layer_flow){field_new(layer, pool), field_new(layer, pool), field_new(layer, pool),
                           field_new(layer, pool)};
}

static void set_row(const sv_layer *layer, const sv_layer_physics *p, int y)
{
    double latitude = p->latitude[y] * M_PI / 180, dx = p->dx[y];
    double balance = fmin(fmax((fabs(p->latitude[y]) - UNBALANCED) / (BALANCED - UNBALANCED), 0), 1);
    for (int x = 0; x < p->nx; x++) {
        long i = (long)y * p->nx + x;
        bool inner = SV_MIN(SV_MIN(x, p->nx - 1 - x), SV_MIN(y, p->ny - 1 - y)) >= SV_LAYER_RIM;
        double w = inner ? balance * p->weight[i] : 0;
        layer->curvature_x[i] = (float)(1 / (dx * dx));
        layer->weight[i] = (float)w;
        layer->jacobian[i] = w > 0 ? (float)(w * GRAVITY / (2 * ROTATION * sin(latitude) * dx * p->dy)) : 0;
        layer->drift[i] = (float)(-w * p->drift / dx);
        layer->beta[i] = (float)(-w * 2 * ROTATION * cos(latitude) / SV_EARTH_RADIUS / dx);
    }
}

/* Sines diagonalise the second difference in x, and leave a tridiagonal system in y for each of them. */
static void factor(const sv_layer *layer, const sv_layer_physics *p)
{
    double angle = M_PI / (p->nx + 1), coupling = layer->curvature_y;
    for (int k = 0; k < p->nx; k++) {
        double eigenvalue = 2 * cos(angle * (k + 1)) - 2, pivot = 0;
        for (int x = 0; x < p->nx; x++)
            layer->sines[(long)k * p->nx + x] =
                (float)(sqrt(2.0 / (p->nx + 1)) * sin(angle * (k + 1) * (x + 1)));
        for (int y = 0; y < p->ny; y++) {
            double diagonal = eigenvalue / pow(p->dx[y], 2) - 2 * coupling - 1 / pow(p->radius[y], 2);
            pivot = 1 / (diagonal - coupling * coupling * pivot);
            layer->pivots[(long)y * p->nx + k] = (float)pivot;
        }
    }
}

sv_layer sv_layer_new(const sv_layer_physics *p, sv_pool *pool)
{
    sv_isa isa = sv_isa_best();
    sv_layer layer = {.nx = p->nx,
                      .ny = p->ny,
                      .damping = (float)(p->damping / 12),
                      .curvature_y = (float)(1 / (p->dy * p->dy))};
    float **fields[] = {&layer.weight, &layer.jacobian, &layer.drift,   &layer.beta,    &layer.curvature_x,
                        &layer.pivots, &layer.zeta,     &layer.forcing, &layer.spectrum};
    for (int i = 0; i < SV_COUNT(fields); i++)
        *fields[i] = field_new(&layer, pool);
    layer.sines = SV_NEW(pool, float, (long)p->nx * p->nx);
    layer.flow = sv_layer_flow_new(&layer, pool);
    layer.kernels = SV_PICK_ISA(sv_layer_kernels, isa);
    if (pool->failed)
        return layer;
    for (int y = 0; y < p->ny; y++)
        set_row(&layer, p, y);
    factor(&layer, p);
    /* The tendency has no other term in Dx η or Dy η. */
    memcpy(layer.flow.eta_x, layer.beta, sizeof(float) * (size_t)p->nx * (size_t)p->ny);
    return layer;
}

static void transform_rows(const sv_layer *layer, const float *in, float *out)
{
    int nx = layer->nx;
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, layer->ny, nx, nx, 1, in, nx, layer->sines, nx, 0,
                out, nx);
}

void sv_layer_invert(sv_layer *layer, const float *in, float *out)
{
    transform_rows(layer, in, layer->spectrum);
    layer->kernels->eliminate(layer);
    transform_rows(layer, layer->spectrum, out);
}

static void advance(sv_layer *layer, const sv_layer_flow *flow, const float *eta, int direction, float *rate)
{
    size_t rim = (size_t)SV_LAYER_RIM * (size_t)layer->nx;
    memset(layer->forcing, 0, rim * sizeof(float));
    memset(layer->forcing + (long)layer->nx * layer->ny - rim, 0, rim * sizeof(float));
    layer->kernels->laplacian(layer, eta, layer->zeta);
    layer->kernels->advect(layer, flow, eta, (float)direction, layer->forcing);
    sv_layer_invert(layer, layer->forcing, rate);
}

void sv_layer_tendency(sv_layer *layer, const float *eta, int direction, float *rate)
{
    layer->kernels->rotate(layer, eta, 1, layer->drift, layer->flow.zeta_x, layer->flow.zeta_y);
    advance(layer, &layer->flow, eta, direction, rate);
}

double sv_layer_frequency(sv_layer *layer, const float *eta)
{
    const sv_layer_flow *flow = &layer->flow;
    layer->kernels->rotate(layer, eta, 1, layer->drift, flow->zeta_x, flow->zeta_y);
    float most = 0;
    for (long i = 0; i < (long)layer->nx * layer->ny; i++)
        most = SV_MAX(most, fabsf(flow->zeta_x[i]) + fabsf(flow->zeta_y[i]));
    return (STEEPEST + 3 * layer->damping) * most;
}

void sv_layer_linearise(sv_layer *layer, const float *eta, float feedback, const sv_layer_flow *flow)
{
    layer->kernels->laplacian(layer, eta, layer->zeta);
    layer->kernels->rotate(layer, eta, 1, layer->drift, flow->zeta_x, flow->zeta_y);
    layer->kernels->rotate(layer, layer->zeta, -feedback, layer->beta, flow->eta_x, flow->eta_y);
}

void sv_layer_tangent(sv_layer *layer, const sv_layer_flow *flow, const float *in, float *out)
{
    advance(layer, flow, in, 1, out);
}

void sv_layer_adjoint(sv_layer *layer, const sv_layer_flow *flow, const float *in, float *out)
{
    sv_layer_invert(layer, in, layer->forcing);
    layer->kernels->advect_transposed(layer, flow, out);
}
