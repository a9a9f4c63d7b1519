/* The operations of a graph. Each can be differentiated as often as training and its checks need. */
#ifndef SV_NN_OPS_H
#define SV_NN_OPS_H

#include "nn/graph.h"

/* Value by value (pointwise.c). Where two shapes differ, an axis of length 1 is repeated. */

sv_node *sv_fill(sv_graph *graph, sv_shape shape, double value);
sv_node *sv_affine(sv_node *x, double a, double b);              /* a x + b */
sv_node *sv_combine(double a, sv_node *x, double b, sv_node *y); /* a x + b y */
sv_node *sv_add(sv_node *x, sv_node *y);
sv_node *sv_subtract(sv_node *x, sv_node *y);
sv_node *sv_multiply(sv_node *x, sv_node *y);
sv_node *sv_square(sv_node *x);

/* Functions of one value (function.c). */

sv_node *sv_sigmoid(sv_node *x);
sv_node *sv_tanh(sv_node *x);
sv_node *sv_silu(sv_node *x); /* x sigmoid(x) */
sv_node *sv_exp(sv_node *x);
sv_node *sv_log(sv_node *x);
sv_node *sv_power(sv_node *x, double exponent);
sv_node *sv_step(sv_node *x);                /* 1 where x > 0, else 0 */
sv_node *sv_positive_part(sv_node *x);       /* max(x, 0) */
sv_node *sv_bound(sv_node *x, double limit); /* limit tanh(x / limit) */

/* Rearrangements and sums (layout.c). */

sv_node *sv_reshape(sv_node *x, sv_shape shape);
sv_node *sv_slice(sv_node *x, int axis, int first, int count);
sv_node *sv_pad(sv_node *x, int axis, int first, int length); /* x at `first` of an axis of zeros */
sv_node *sv_concat(int axis, int count, sv_node *const *parts);
sv_node *sv_swap_axes(sv_node *x, int a, int b);
sv_node *sv_expand(sv_node *x, sv_shape shape); /* repeats the axes of length 1 */
sv_node *sv_sum_to(sv_node *x, sv_shape shape); /* sums the axes that have length 1 in `shape` */
sv_node *sv_sum(sv_node *x);

/* [n][y][x][c] to [n][y/s][x/s][s s c], each block of s by s pixels becoming channels, and back. */
sv_node *sv_space_to_depth(sv_node *x, int s);
sv_node *sv_depth_to_space(sv_node *x, int s);

sv_node *sv_pool_mean(sv_node *x); /* over blocks of 2 by 2 pixels */
sv_node *sv_upsample(sv_node *x);  /* each pixel to a block of 2 by 2 */

/* The kernel of the transposed convolution: mirrored in y and x, with `in` and `out` swapped. */
sv_node *sv_mirror_kernel(sv_node *kernel);

/* Convolutions (convolution.c), with an odd square kernel of radius r and zeros beyond the edges. */

/* out[n][y][x][k] = bias[k] + sum of x[n][y + i - r][x + j - r][c] kernel[i][j][c][k]; bias may be NULL. */
sv_node *sv_convolve(sv_node *x, sv_node *kernel, sv_node *bias);

/* out[i][j][c][k] = sum of x[n][y + i - r][x + j - r][c] g[n][y][x][k]: the gradient in the kernel. */
sv_node *sv_correlate(sv_node *x, sv_node *g, int size);

/* A gated residual layer over time (gate.c). These can be differentiated once. */

/* h + u v / ((1 + |u| / 2) (1 + |v|)), with the channels of `uv` in the two blocks u and v. What it adds is
 * bounded, so that no input can make a deep stack of them blow up. */
sv_node *sv_gate(sv_node *h, sv_node *uv);

/* x, but that a quarter of the channels come from `lag` images before and a quarter from as many after, or
 * are zero where there is none. A convolution of that reaches through time. */
sv_node *sv_shift_images(sv_node *x, int lag);

/* The cell of an LSTM (lstm.c). */

typedef struct {
    sv_node *h, *c;
} sv_lstm_state;

/* With the channels of `gates` in four blocks i, f, o, g:
 * c' = sigmoid(f) c + sigmoid(i) tanh(g) and h' = sigmoid(o) tanh(c'). */
sv_lstm_state sv_lstm(sv_node *gates, sv_node *c);

#endif
