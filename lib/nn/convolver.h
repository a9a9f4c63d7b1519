/* The ways to convolve. Each cuts the work by its shape alone, and runs the pieces on a team. */
#ifndef SV_NN_CONVOLVER_H
#define SV_NN_CONVOLVER_H

#include "nn/graph.h"

/* Images [batch][ny][nx][in] and [batch][ny][nx][out], and a kernel [size][size][in][out]. */
typedef struct {
    int batch, ny, nx, in, out, size;
} sv_convolution_shape;

typedef struct {
    /* The kernel in the form that `convolve` takes; `pack` is NULL if that is the kernel as it is. */
    size_t (*packed_size)(const sv_convolution_shape *layer);
    void (*pack)(const sv_convolution_shape *layer, const sv_real *kernel, sv_real *packed, sv_team *team);

    /* sv_convolve; bias may be NULL. Each worker has convolve_scratch values of `scratch`. */
    size_t (*convolve_scratch)(const sv_convolution_shape *layer);
    void (*convolve)(const sv_convolution_shape *layer, const sv_real *x, const sv_real *packed,
                     const sv_real *bias, sv_real *out, sv_real *scratch, sv_team *team);

    /* Sets `kernel` to the share of sv_correlate that falls to `part` of `parts`, on one thread. */
    size_t (*correlate_scratch)(const sv_convolution_shape *layer);
    void (*correlate)(const sv_convolution_shape *layer, int part, int parts, const sv_real *x,
                      const sv_real *g, sv_real *kernel, sv_real *scratch);
} sv_convolver;

/* Patches as the rows of a matrix, multiplied by OpenBLAS: any size of kernel. */
extern const sv_convolver sv_patches;

/* For kernels of size 3, Winograd's F(4x4, 3x3) has a quarter of the multiplications, and F(6x6, 3x3) a
 * fifth. */
extern const sv_convolver sv_winograd4_portable, sv_winograd4_avx2, sv_winograd4_avx512;
extern const sv_convolver sv_winograd6_portable, sv_winograd6_avx2, sv_winograd6_avx512;

/* For kernels of size 1, which only mix the channels. */
extern const sv_convolver sv_mixing_portable, sv_mixing_avx2, sv_mixing_avx512;

#endif
