#include "nn/kernels.h"

#include "nn/simd.h"

static void combine(long count, const double abc[3], const sv_real *x, const sv_real *y, sv_real *out)
{
    sv_real a = (sv_real)abc[0], b = (sv_real)abc[1], c = (sv_real)abc[2];
    for (long i = 0; i < count; i += LANES) {
        vector sum = a * load(x + i, count - i) + c;
        store(out + i, count - i, y ? b * load(y + i, count - i) + sum : sum);
    }
}

static void multiply(long count, const sv_real *x, const sv_real *y, sv_real *out)
{
    for (long i = 0; i < count; i += LANES)
        store(out + i, count - i, load(x + i, count - i) * load(y + i, count - i));
}

INLINE void logistic_of_degree(int degree, long count, const sv_logistic *f, const sv_real *x,
                               const sv_real *g, sv_real *out)
{
    sv_real rate = (sv_real)f->rate, p[SV_MOST_DEGREE + 1], q[SV_MOST_DEGREE + 1];
    for (int d = 0; d <= degree; d++) {
        p[d] = (sv_real)f->p[d];
        q[d] = (sv_real)f->q[d];
    }
    for (long i = 0; i < count; i += LANES) {
        vector at = load(x + i, count - i), s = sigmoid(rate * at), sum = at * q[degree] + p[degree];
        UNROLLED (int d = degree - 1; d >= 0; d--)
            sum = sum * s + (at * q[d] + p[d]);
        store(out + i, count - i, g ? sum * load(g + i, count - i) : sum);
    }
}

static void logistic(long count, const sv_logistic *f, const sv_real *x, const sv_real *g, sv_real *out)
{
    int degree = SV_MOST_DEGREE;
    while (degree > 0 && f->p[degree] == 0 && f->q[degree] == 0)
        degree--;
    if (degree <= 1)
        logistic_of_degree(1, count, f, x, g, out);
    else if (degree <= 3)
        logistic_of_degree(3, count, f, x, g, out);
    else
        logistic_of_degree(SV_MOST_DEGREE, count, f, x, g, out);
}

static void exponentials(long count, const sv_real *x, sv_real *out)
{
    for (long i = 0; i < count; i += LANES)
        store(out + i, count - i, exponential(load(x + i, count - i), 80));
}

typedef struct {
    vector i, f, o, g, old, c, squashed;
} cell;

INLINE cell open_cell(long width, const sv_real *const *in, long at)
{
    long left = width - at;
    cell v = {.i = sigmoid(load(in[0] + at, left)),
              .f = sigmoid(load(in[0] + width + at, left)),
              .o = sigmoid(load(in[0] + 2 * width + at, left)),
              .g = tangent(load(in[0] + 3 * width + at, left)),
              .old = load(in[1] + at, left)};
    v.c = v.f * v.old + v.i * v.g;
    v.squashed = tangent(v.c);
    return v;
}

static void lstm(long width, const sv_real *const in[2], sv_real *h, sv_real *c)
{
    for (long at = 0; at < width; at += LANES) {
        cell v = open_cell(width, in, at);
        store(c + at, width - at, v.c);
        store(h + at, width - at, v.o * v.squashed);
    }
}

/* The activations are computed again, which is quicker than fetching them from memory. */
static void lstm_pull(long width, const sv_real *const in[4], sv_real *gates, sv_real *c)
{
    for (long at = 0; at < width; at += LANES) {
        long left = width - at;
        cell v = open_cell(width, in, at);
        vector dh = load(in[2] + at, left);
        vector dc = load(in[3] + at, left) + dh * v.o * (1 - v.squashed * v.squashed);
        store(gates + at, left, dc * v.g * v.i * (1 - v.i));
        store(gates + width + at, left, dc * v.old * v.f * (1 - v.f));
        store(gates + 2 * width + at, left, dh * v.squashed * v.o * (1 - v.o));
        store(gates + 3 * width + at, left, dc * v.i * (1 - v.g * v.g));
        store(c + at, left, dc * v.f);
    }
}

/* 1 / (1 + |v|) */
INLINE vector damping(vector v)
{
    const integers sign = (integers)splat(-1) ^ (integers)splat(1);
    return 1 / (1 + (vector)((integers)v & ~sign));
}

static void gate(long count, long width, const sv_real *h, const sv_real *uv, sv_real *out)
{
    for (long at = 0; at < count * width; at += width)
        for (long k = 0; k < width; k += LANES) {
            const long left = width - k;
            const vector u = load(uv + 2 * at + k, left), v = load(uv + 2 * at + width + k, left);
            store(out + at + k, left, load(h + at + k, left) + u * damping(u / 2) * v * damping(v));
        }
}

static void gate_pull(long count, long width, const sv_real *g, const sv_real *uv, sv_real *out)
{
    for (long at = 0; at < count * width; at += width)
        for (long k = 0; k < width; k += LANES) {
            const long left = width - k;
            const vector u = load(uv + 2 * at + k, left), v = load(uv + 2 * at + width + k, left);
            const vector of_u = damping(u / 2), of_v = damping(v),
                         damped = load(g + at + k, left) * of_u * of_v;
            store(out + 2 * at + k, left, damped * v * of_u);
            store(out + 2 * at + width + k, left, damped * u * of_v);
        }
}

static void copy_channels(long count, long width, long length, const sv_real *x, sv_real *out)
{
    for (long at = 0; at < count * width; at += width)
        for (long k = 0; k < length; k += LANES)
            store(out + at + k, length - k, x ? load(x + at + k, length - k) : splat(0));
}

static void filter(long count, int taps, const sv_real *weights, const sv_real *x, long stride, sv_real *out)
{
    enum { ABREAST = 4 };
    long i = 0;
    for (; i + (long)ABREAST * LANES <= count; i += (long)ABREAST * LANES) {
        vector sums[ABREAST] = {0};
        for (long k = 0; k < taps; k++)
            UNROLLED (long j = 0; j < ABREAST; j++)
                sums[j] += weights[k] * load(x + k * stride + i + j * LANES, LANES);
        UNROLLED (long j = 0; j < ABREAST; j++)
            store(out + i + j * LANES, LANES, sums[j]);
    }
    for (; i < count; i += LANES) {
        vector sum = {0};
        for (long k = 0; k < taps; k++)
            sum += weights[k] * load(x + k * stride + i, count - i);
        store(out + i, count - i, sum);
    }
}

const sv_kernels SV_FOR_ISA(sv_kernels) = {combine,   multiply, logistic,  exponentials,  lstm,
                                           lstm_pull, gate,     gate_pull, copy_channels, filter};
