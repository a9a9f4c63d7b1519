/* Convolution as a product with the matrix of patches, a block of pixels at a time. */
#include <cblas.h>
#include <string.h>

#include "nn/convolver.h"

#ifdef SV_REAL_IS_DOUBLE
#define gemm cblas_dgemm
#else
#define gemm cblas_sgemm
#endif

enum { BLOCK = 256 }; /* pixels */

static long pixels(const sv_convolution_shape *layer)
{
    return (long)layer->batch * layer->ny * layer->nx;
}

static int patch_size(const sv_convolution_shape *layer)
{
    return layer->size * layer->size * layer->in;
}

static size_t scratch_size(const sv_convolution_shape *layer)
{
    return layer->size == 1 ? 0 : (size_t)BLOCK * (size_t)patch_size(layer);
}

/* [count][patch_size]: the patches around pixels first .. first + count - 1. */
static const sv_real *gather(const sv_convolution_shape *layer, const sv_real *x, long first, int count,
                             sv_real *scratch)
{
    int r = layer->size / 2;
    size_t bytes = (size_t)layer->in * sizeof *x;
    if (r == 0)
        return x + first * layer->in;
    sv_real *to = scratch;
    for (long pixel = first; pixel < first + count; pixel++) {
        long row = pixel / layer->nx % layer->ny, column = pixel % layer->nx;
        for (long i = -r; i <= r; i++) {
            for (long j = -r; j <= r; j++, to += layer->in) {
                if (row + i < 0 || row + i >= layer->ny || column + j < 0 || column + j >= layer->nx)
                    memset(to, 0, bytes);
                else
                    memcpy(to, x + (pixel + i * layer->nx + j) * layer->in, bytes);
            }
        }
    }
    return scratch;
}

typedef struct {
    const sv_convolution_shape *layer;
    const sv_real *x, *kernel, *bias;
    sv_real *out, *scratch;
} job;

static void convolve_block(void *context, long block, int worker)
{
    const job *j = context;
    long first = block * BLOCK;
    int count = (int)SV_MIN(BLOCK, pixels(j->layer) - first), size = patch_size(j->layer),
        width = j->layer->out;
    const sv_real *patches =
        gather(j->layer, j->x, first, count, j->scratch + worker * scratch_size(j->layer));
    sv_real *out = j->out + first * width;
    for (long pixel = 0; j->bias && pixel < count; pixel++)
        memcpy(out + pixel * width, j->bias, (size_t)width * sizeof *out);
    gemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, count, width, size, 1, patches, size, j->kernel, width,
         j->bias ? 1 : 0, out, width);
}

static void convolve(const sv_convolution_shape *layer, const sv_real *x, const sv_real *kernel,
                     const sv_real *bias, sv_real *out, sv_real *scratch, sv_team *team)
{
    job j = {layer, x, kernel, bias, out, scratch};
    sv_team_run(team, (pixels(layer) + BLOCK - 1) / BLOCK, convolve_block, &j);
}

static void correlate(const sv_convolution_shape *layer, int part, int parts, const sv_real *x,
                      const sv_real *g, sv_real *kernel, sv_real *scratch)
{
    long start = pixels(layer) * part / parts, end = pixels(layer) * (part + 1) / parts;
    int size = patch_size(layer), width = layer->out;
    for (long first = start; first < end; first += BLOCK) {
        int count = (int)SV_MIN(BLOCK, end - first);
        gemm(CblasRowMajor, CblasTrans, CblasNoTrans, size, width, count, 1,
             gather(layer, x, first, count, scratch), size, g + first * width, width, first > start, kernel,
             width);
    }
}

const sv_convolver sv_patches = {.convolve_scratch = scratch_size,
                                 .convolve = convolve,
                                 .correlate_scratch = scratch_size,
                                 .correlate = correlate};
