/* Winograd's F(4x4, 3x3), at the points 0, 1, -1, 2, -2 and infinity. */
#include "nn/simd.h"

enum { TILE = 4, BLOCK = 36, KERNEL_BLOCK = 64 };

#define NTH(n) ((sv_real)1 / (n))

/* B^T: 6 inputs to 6 points. */
INLINE void input_to_points(const vector d[6], vector v[6])
{
    vector even = d[4] - 4 * d[2], odd = d[3] - 4 * d[1], near = d[4] - d[2], far = d[3] - d[1];
    v[0] = 4 * d[0] + (d[4] - 5 * d[2]);
    v[1] = even + odd;
    v[2] = even - odd;
    v[3] = near + 2 * far;
    v[4] = near - 2 * far;
    v[5] = 4 * d[1] + (d[5] - 5 * d[3]);
}

/* A^T: 6 points to 4 outputs. */
INLINE void points_to_output(const vector m[6], vector y[4])
{
    vector sum1 = m[1] + m[2], difference1 = m[1] - m[2], sum2 = m[3] + m[4], difference2 = m[3] - m[4];
    y[0] = m[0] + sum1 + sum2;
    y[1] = difference1 + 2 * difference2;
    y[2] = sum1 + 4 * sum2;
    y[3] = difference1 + 8 * difference2 + m[5];
}

/* A: its adjoint. */
INLINE void output_to_points(const vector y[4], vector m[6])
{
    vector even1 = y[0] + y[2], odd1 = y[1] + y[3], even2 = y[0] + 4 * y[2], odd2 = y[1] + 4 * y[3];
    m[0] = y[0];
    m[1] = even1 + odd1;
    m[2] = even1 - odd1;
    m[3] = even2 + 2 * odd2;
    m[4] = even2 - 2 * odd2;
    m[5] = y[3];
}

/* G: 3 taps to 6 points. */
INLINE void kernel_to_points(const vector w[3], vector u[6])
{
    vector even1 = (w[0] + w[2]) * NTH(-6), even2 = w[0] * NTH(24) + w[2] * NTH(6);
    u[0] = w[0] * NTH(4);
    u[1] = even1 - w[1] * NTH(6);
    u[2] = even1 + w[1] * NTH(6);
    u[3] = even2 + w[1] * NTH(12);
    u[4] = even2 - w[1] * NTH(12);
    u[5] = w[2];
}

/* G^T: its adjoint. */
INLINE void points_to_kernel(const vector u[6], vector w[3])
{
    vector sum1 = (u[1] + u[2]) * NTH(6), sum2 = u[3] + u[4];
    w[0] = u[0] * NTH(4) + (sum2 * NTH(24) - sum1);
    w[1] = (u[2] - u[1]) * NTH(6) + (u[3] - u[4]) * NTH(12);
    w[2] = u[5] + (sum2 * NTH(6) - sum1);
}

#include "nn/winograd_body.h"

const sv_convolver SV_FOR_ISA(sv_winograd4) = {packed_size,       pack,     convolve_scratch, convolve,
                                               correlate_scratch, correlate};
