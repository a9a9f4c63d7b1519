/* The inner loops of the pointwise operations, in one variant for each instruction set. */
#ifndef SV_NN_KERNELS_H
#define SV_NN_KERNELS_H

#include "nn/graph.h"

/* f(x) = p(s) + x q(s) with s = sigmoid(rate x). Sigmoid, tanh and SiLU have this form, and so have all
 * their derivatives, each with polynomials of one degree more. */
enum { SV_MOST_DEGREE = 6 };
typedef struct {
    double rate, p[SV_MOST_DEGREE + 1], q[SV_MOST_DEGREE + 1];
} sv_logistic;

/* `out` may be any input. A factor g or a term y that is NULL is left out. */
typedef struct {
    /* out = a x + b y + c */
    void (*combine)(long count, const double abc[3], const sv_real *x, const sv_real *y, sv_real *out);
    /* out = x y */
    void (*multiply)(long count, const sv_real *x, const sv_real *y, sv_real *out);
    /* out = g f(x) */
    void (*logistic)(long count, const sv_logistic *f, const sv_real *x, const sv_real *g, sv_real *out);
    /* out = exp(x) */
    void (*exponential)(long count, const sv_real *x, sv_real *out);
    /* One pixel of sv_lstm with `width` channels: in = {gates, c}. */
    void (*lstm)(long width, const sv_real *const in[2], sv_real *h, sv_real *c);
    /* Its backward rule: in = {gates, c, cotangent of h', cotangent of c'}. */
    void (*lstm_pull)(long width, const sv_real *const in[4], sv_real *gates, sv_real *c);
    /* `count` pixels of sv_gate, and of its backward rule, for which `g` is the cotangent. */
    void (*gate)(long count, long width, const sv_real *h, const sv_real *uv, sv_real *out);
    void (*gate_pull)(long count, long width, const sv_real *g, const sv_real *uv, sv_real *out);
    /* `length` values in each of `count` pixels: out = x, or 0 if x is NULL. */
    void (*copy_channels)(long count, long width, long length, const sv_real *x, sv_real *out);
    /* out[i] = the sum over k < taps of weights[k] x[i + k stride]; `out` is apart from x. */
    void (*filter)(long count, int taps, const sv_real *weights, const sv_real *x, long stride, sv_real *out);
} sv_kernels;

extern const sv_kernels sv_kernels_portable, sv_kernels_avx2, sv_kernels_avx512;

static inline const sv_kernels *sv_kernels_for(const sv_call *call)
{
    return SV_PICK_ISA(sv_kernels, call->node->graph->isa);
}

/* Runs `work` on the call's team over items 0 .. count - 1, in stretches of about SV_GRAIN values. */
enum { SV_GRAIN = 1 << 15 };
typedef void sv_stretch(const sv_call *call, long first, long count);
int sv_parallel_for(const sv_call *call, long count, long values_per_item, sv_stretch *work);

#endif
