/* Winograd's F(6x6, 3x3), at the points 0, 1, -1, 2, -2, 1/2, -1/2 and infinity. */
#include "nn/simd.h"

enum { TILE = 6, BLOCK = 42, KERNEL_BLOCK = 100 };

#define NTH(n) ((sv_real)1 / (n))

/* B^T: 8 inputs to 8 points. */
INLINE void input_to_points(const vector d[8], vector v[8])
{
    vector even1 = d[2] + d[6] - 17 * NTH(4) * d[4], odd1 = d[1] + d[5] - 17 * NTH(4) * d[3];
    vector even2 = d[6] + NTH(4) * d[2] - 5 * NTH(4) * d[4], odd2 = d[5] + NTH(4) * d[1] - 5 * NTH(4) * d[3];
    vector even3 = d[6] + 4 * d[2] - 5 * d[4], odd3 = d[5] + 4 * d[1] - 5 * d[3];
    v[0] = d[0] - d[6] + 21 * NTH(4) * (d[4] - d[2]);
    v[1] = even1 + odd1;
    v[2] = even1 - odd1;
    v[3] = even2 + 2 * odd2;
    v[4] = even2 - 2 * odd2;
    v[5] = even3 + NTH(2) * odd3;
    v[6] = even3 - NTH(2) * odd3;
    v[7] = d[7] - d[1] + 21 * NTH(4) * (d[3] - d[5]);
}

/* A^T: 8 points to 6 outputs. */
INLINE void points_to_output(const vector m[8], vector y[6])
{
    vector sum1 = m[1] + m[2], sum2 = m[3] + m[4], sum3 = m[5] + m[6];
    vector difference1 = m[1] - m[2], difference2 = m[3] - m[4], difference3 = m[5] - m[6];
    y[0] = m[0] + sum1 + (sum2 + sum3);
    y[1] = difference1 + 2 * difference2 + NTH(2) * difference3;
    y[2] = sum1 + 4 * sum2 + NTH(4) * sum3;
    y[3] = difference1 + 8 * difference2 + NTH(8) * difference3;
    y[4] = sum1 + 16 * sum2 + NTH(16) * sum3;
    y[5] = difference1 + m[7] + 32 * difference2 + NTH(32) * difference3;
}

/* A: its adjoint. */
INLINE void output_to_points(const vector y[6], vector m[8])
{
    vector even1 = y[0] + y[2] + y[4], odd1 = y[1] + y[3] + y[5];
    vector even2 = y[0] + 4 * y[2] + 16 * y[4], odd2 = y[1] + 4 * y[3] + 16 * y[5];
    vector even3 = y[0] + NTH(4) * y[2] + NTH(16) * y[4], odd3 = y[1] + NTH(4) * y[3] + NTH(16) * y[5];
    m[0] = y[0];
    m[1] = even1 + odd1;
    m[2] = even1 - odd1;
    m[3] = even2 + 2 * odd2;
    m[4] = even2 - 2 * odd2;
    m[5] = even3 + NTH(2) * odd3;
    m[6] = even3 - NTH(2) * odd3;
    m[7] = y[5];
}

/* G: 3 taps to 8 points. */
INLINE void kernel_to_points(const vector w[3], vector u[8])
{
    vector even1 = w[0] + w[2], even2 = w[0] + 4 * w[2], even3 = 4 * w[0] + w[2];
    u[0] = w[0];
    u[1] = (even1 + w[1]) * (2 * NTH(-9));
    u[2] = (even1 - w[1]) * (2 * NTH(-9));
    u[3] = (even2 + 2 * w[1]) * NTH(90);
    u[4] = (even2 - 2 * w[1]) * NTH(90);
    u[5] = (even3 + 2 * w[1]) * (8 * NTH(45));
    u[6] = (even3 - 2 * w[1]) * (8 * NTH(45));
    u[7] = w[2];
}

/* G^T: its adjoint. */
INLINE void points_to_kernel(const vector u[8], vector w[3])
{
    vector sum1 = (u[1] + u[2]) * (2 * NTH(-9)), sum2 = (u[3] + u[4]) * NTH(90),
           sum3 = (u[5] + u[6]) * (8 * NTH(45));
    w[0] = u[0] + sum1 + sum2 + 4 * sum3;
    w[1] = (u[2] - u[1]) * (2 * NTH(9)) + (u[3] - u[4]) * NTH(45) + (u[5] - u[6]) * (16 * NTH(45));
    w[2] = u[7] + sum1 + 4 * sum2 + sum3;
}

#include "nn/winograd_body.h"

const sv_convolver SV_FOR_ISA(sv_winograd6) = {packed_size,       pack,     convolve_scratch, convolve,
                                               correlate_scratch, correlate};
