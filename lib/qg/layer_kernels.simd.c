#include "qg/layer_kernels.h"

#include <math.h>

#include "base/isa.h"

static inline float difference(const float *f, long i, long stride)
{
    return 2.0F / 3 * (f[i + stride] - f[i - stride]) - 1.0F / 12 * (f[i + 2 * stride] - f[i - 2 * stride]);
}

static inline float product(const float *a, const float *f, long i)
{
    return a[i] * f[i];
}

static inline float difference_of_product(const float *a, const float *f, long i, long stride)
{
    return 2.0F / 3 * (product(a, f, i + stride) - product(a, f, i - stride)) -
           1.0F / 12 * (product(a, f, i + 2 * stride) - product(a, f, i - 2 * stride));
}

static inline float fourth(const float *f, long i, long stride)
{
    return f[i + 2 * stride] + f[i - 2 * stride] - 4 * (f[i + stride] + f[i - stride]) + 6 * f[i];
}

/* Of |a| f. */
static inline float fourth_of_product(const float *a, const float *f, long i, long stride)
{
    float around[5];
    for (long k = 0; k < 5; k++)
        around[k] = fabsf(a[i + (k - 2) * stride]) * f[i + (k - 2) * stride];
    return fourth(around, 2, 1);
}

static inline float curvature(const float *along_x, float along_y, const float *f, long i, long nx)
{
    return along_x[i] * (f[i + 1] + f[i - 1] - 2 * f[i]) + along_y * (f[i + nx] + f[i - nx] - 2 * f[i]);
}

static void laplacian(const sv_layer *layer, const float *restrict in, float *restrict out)
{
    const long nx = layer->nx, end = nx * (layer->ny - 1);
    const float *along_x = layer->curvature_x, along_y = layer->curvature_y;
    for (long i = nx; i < end; i++)
        out[i] = curvature(along_x, along_y, in, i, nx);
}

static void rotate(const sv_layer *layer, const float *in, float factor, const float *offset,
                   float *restrict along_x, float *restrict along_y)
{
    const long nx = layer->nx, end = nx * (layer->ny - SV_LAYER_RIM);
    const float *jacobian = layer->jacobian;
    for (long i = SV_LAYER_RIM * nx; i < end; i++) {
        along_x[i] = factor * jacobian[i] * difference(in, i, nx) + offset[i];
        along_y[i] = -factor * jacobian[i] * difference(in, i, 1);
    }
}

static void advect(const sv_layer *layer, const sv_layer_flow *flow, const float *eta, float direction,
                   float *restrict out)
{
    const long nx = layer->nx, end = nx * (layer->ny - SV_LAYER_RIM);
    const sv_layer_flow f = *flow;
    const float *zeta = layer->zeta, damping = layer->damping;
    for (long i = SV_LAYER_RIM * nx; i < end; i++)
        out[i] =
            direction * (f.zeta_x[i] * difference(zeta, i, 1) + f.zeta_y[i] * difference(zeta, i, nx) +
                         f.eta_x[i] * difference(eta, i, 1) + f.eta_y[i] * difference(eta, i, nx)) -
            damping * (fabsf(f.zeta_x[i]) * fourth(zeta, i, 1) + fabsf(f.zeta_y[i]) * fourth(zeta, i, nx));
}

/* A difference is antisymmetric, and the other stencils are symmetric. */
static void advect_transposed(const sv_layer *layer, const sv_layer_flow *flow, float *restrict out)
{
    const long nx = layer->nx, cells = nx * layer->ny;
    const sv_layer_flow f = *flow;
    const float *in = layer->forcing, *along_x = layer->curvature_x, along_y = layer->curvature_y;
    float *zeta = layer->zeta, damping = layer->damping;
#pragma GCC ivdep
    for (long i = 0; i < cells; i++)
        zeta[i] = -difference_of_product(f.zeta_x, in, i, 1) - difference_of_product(f.zeta_y, in, i, nx) -
                  damping * (fourth_of_product(f.zeta_x, in, i, 1) + fourth_of_product(f.zeta_y, in, i, nx));
    for (long i = 0; i < cells; i++)
        out[i] = curvature(along_x, along_y, zeta, i, nx) - difference_of_product(f.eta_x, in, i, 1) -
                 difference_of_product(f.eta_y, in, i, nx);
}

static void eliminate(const sv_layer *layer)
{
    const long nx = layer->nx, ny = layer->ny;
    const float coupling = layer->curvature_y;
    for (long y = 0; y < ny; y++) {
        float *restrict row = layer->spectrum + y * nx;
        const float *below = row - nx, *pivots = layer->pivots + y * nx;
        for (long x = 0; x < nx; x++)
            row[x] = (row[x] - coupling * below[x]) * pivots[x];
    }
    for (long y = ny - 2; y >= 0; y--) {
        float *restrict row = layer->spectrum + y * nx;
        const float *above = row + nx, *pivots = layer->pivots + y * nx;
        for (long x = 0; x < nx; x++)
            row[x] -= coupling * pivots[x] * above[x];
    }
}

const sv_layer_kernels SV_FOR_ISA(sv_layer_kernels) = {laplacian, rotate, advect, advect_transposed,
                                                       eliminate};
